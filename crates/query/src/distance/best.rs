//! The least distance that a search has found so far, and so what is still within its reach.

use st3d_geometry::Vec3;
use st3d_geometry::interrupt::checkpoint;
use st3d_prepared::layout::MAX_DEPTH;
use st3d_prepared::{Frame, StoredError};

use super::bluntness::Waste;
use super::bounds::Goal;

/// More than any distance in a shared frame.
const FRAME_SPAN: f32 = 4.0;

/// A step can lead to thousands of exact tests.
const STEPS_TO_CHECKPOINT: usize = 64;

/// Why a search ends before it has seen everything within reach.
pub(super) enum Halt {
    Enough,
    /// The method rules out too little, and another must take over.
    Blunt,
    Damaged(StoredError),
}

impl From<StoredError> for Halt {
    fn from(error: StoredError) -> Self {
        Self::Damaged(error)
    }
}

pub(super) type Flow = Result<(), Halt>;

/// Lengths in `f32` are in the frame that the two meshes share, and those in `f64` are the world's.
pub(super) struct Best {
    pub frame: Frame,
    pub goal: Goal,
    /// A lower bound above this puts things surely past the cutoff or the upper bound.
    pub reach: f32,
    pub upper: f64,
    /// The least lower bound of what was within reach, but is not followed down to facets.
    pub least_left: f32,
    /// The square of the shortest way between facets so far, and its direction from left to right.
    pub least_square: f32,
    pub line: Vec3<f32>,
    pub waste: Waste,
    /// Facets read, and pairs of them tested exactly.
    pub other_work: usize,
    steps: usize,
}

impl Best {
    #[inline(always)]
    pub fn new(frame: Frame, goal: Goal) -> Self {
        Self {
            frame,
            goal,
            reach: frame.local_length(goal.cutoff + frame.slack()).min(FRAME_SPAN),
            upper: f64::INFINITY,
            least_left: f32::INFINITY,
            least_square: f32::INFINITY,
            line: Vec3::default(),
            waste: Waste::default(),
            other_work: 0,
            steps: 0,
        }
    }

    /// Nothing farther than this is of interest.
    #[inline(always)]
    pub fn limit(&self) -> f64 {
        if self.upper < self.goal.cutoff { self.upper } else { self.goal.cutoff }
    }

    #[inline(always)]
    pub fn work(&self) -> usize {
        self.steps + self.waste.leaf_pairs + self.other_work
    }

    /// Takes note of a distance that the meshes surely do not exceed.
    #[inline(always)]
    pub fn witness(&mut self, upper: f64) -> Flow {
        if upper < self.upper {
            self.upper = upper;
            self.reach = self.reach.min(self.frame.local_length(upper + self.frame.slack()));
        }
        if upper <= self.goal.enough { Err(Halt::Enough) } else { Ok(()) }
    }

    /// A distance that single precision has found between two actual points.
    #[inline(always)]
    pub fn rough_witness(&mut self, length: f32) -> Flow {
        self.witness(f64::from(length) * self.frame.unit + self.frame.slack())
    }

    #[inline(always)]
    pub fn step(&mut self, depth: usize) -> Result<(), StoredError> {
        self.steps += 1;
        if self.steps.is_multiple_of(STEPS_TO_CHECKPOINT) {
            checkpoint();
        }
        if depth > 2 * MAX_DEPTH { Err(StoredError::Damaged("hierarchy")) } else { Ok(()) }
    }
}
