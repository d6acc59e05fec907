//! A candidate pair on its way through the stages.

use std::fmt;

use st3d_prepared::layout::MAX_LEVELS;
use st3d_query::distance::{Bounds, Detail};

use crate::object::Object;
use crate::terms::Terms;

/// In the order in which they run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    /// Reading the rows' keys and boxes.
    Gather,
    Filter,
    /// Is one mesh inside the other?
    Solids,
    Voxels,
    /// Counted from 0 for the coarsest.
    Level(u8),
    Facets,
    /// Double precision for what a single-precision device left open.
    Settle,
    /// All the work for pairs with a point or a segment, which pass no other stage but the first.
    Points,
}

impl Stage {
    pub(crate) const COUNT: usize = MAX_LEVELS + 7;

    pub(crate) fn all() -> impl Iterator<Item = Self> {
        let first = [Self::Gather, Self::Filter, Self::Solids, Self::Voxels];
        first.into_iter().chain((0..MAX_LEVELS as u8).map(Self::Level)).chain([
            Self::Facets,
            Self::Settle,
            Self::Points,
        ])
    }

    /// How far down it searches for the distance of two surfaces, if that is what it does.
    #[inline]
    pub(crate) fn detail(self) -> Option<Detail> {
        match self {
            Self::Gather | Self::Filter | Self::Solids | Self::Points => None,
            Self::Voxels => Some(Detail::Voxels),
            Self::Level(number) => Some(Detail::Level(number)),
            Self::Facets | Self::Settle => Some(Detail::Facets),
        }
    }

    pub fn index(self) -> usize {
        match self {
            Self::Gather => 0,
            Self::Filter => 1,
            Self::Solids => 2,
            Self::Voxels => 3,
            Self::Level(number) => 4 + usize::from(number),
            Self::Facets => MAX_LEVELS + 4,
            Self::Settle => MAX_LEVELS + 5,
            Self::Points => MAX_LEVELS + 6,
        }
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Gather => "gather",
            Self::Filter => "filter",
            Self::Solids => "solids",
            Self::Voxels => "voxels",
            Self::Level(number) => return write!(f, "level {}", number + 1),
            Self::Facets => "facets",
            Self::Settle => "settle",
            Self::Points => "points",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Open,
    Confirmed,
    Removed,
}

#[derive(Clone, Copy, Debug)]
pub struct Pair {
    pub left: u32,
    pub right: u32,
    pub bounds: Bounds,
    /// Among equally distant neighbours the lowest wins. No two of a left object's are equal.
    pub tie: u32,
    pub verdict: Verdict,
    /// The index of the last stage that it went through.
    done: u8,
    /// The index of the last stage for which its meshes are in memory.
    reach: u8,
    /// Whether its need for facets has been counted.
    pub(crate) has_asked: bool,
}

impl Pair {
    pub fn new(left: u32, right: u32, bounds: Bounds, tie: u32) -> Self {
        let (done, reach) = (Stage::Filter.index() as u8, Stage::Settle.index() as u8);
        Self { left, right, bounds, tie, verdict: Verdict::Open, done, reach, has_asked: false }
    }

    pub fn is_open(&self) -> bool {
        self.verdict == Verdict::Open
    }

    /// In a join with this limit.
    #[inline(always)]
    pub(crate) fn limit(&self, of_join: f64, objects: &[Object]) -> f64 {
        Terms::limit_of_pair(of_join, || {
            [self.left, self.right].map(|at| objects[at as usize].terms)
        })
    }

    /// Whether a part of one mesh can be inside the other: their boxes overlap, and one may be closed.
    #[inline]
    pub(crate) fn may_nest(&self, objects: &[Object]) -> bool {
        let may_be_closed = |object: u32| objects[object as usize].closedness.may_be_closed();
        self.bounds.lower == 0.0 && (may_be_closed(self.left) || may_be_closed(self.right))
    }

    /// Whether a device has to take this pair through `stage` now.
    #[inline]
    pub fn awaits(&self, stage: Stage) -> bool {
        self.is_open() && !self.has_passed(stage) && stage.index() as u8 <= self.reach
    }

    #[inline]
    pub(crate) fn has_passed(&self, stage: Stage) -> bool {
        self.done >= stage.index() as u8
    }

    pub(crate) fn pass(&mut self, stage: Stage) {
        self.done = stage.index() as u8;
    }

    pub(crate) fn last_stage_index(&self) -> usize {
        self.done.into()
    }

    /// The CPU alone has no stage of settling: its search of the facets gives the distance.
    pub(crate) fn give_to_cpu(&mut self) {
        if self.is_open() {
            self.done = self.done.min(Stage::Facets.index() as u8 - 1);
        }
        self.allow_up_to(Stage::Settle);
    }

    pub(crate) fn allow_up_to(&mut self, stage: Stage) {
        self.reach = stage.index() as u8;
    }
}
