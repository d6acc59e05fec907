//! What a join is asked, and how it may go about it.

use st3d_geometry::simd::InstructionSet;
use st3d_prepared::StoredError;
use st3d_query::distance::Searcher;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// Pairs at most `limit` apart, and their distances if `measured`.
    Within { limit: f64, measured: bool },
    /// Each left object's `k` nearest, and their order and distances if `ranked`.
    Nearest { k: usize, ranked: bool },
}

impl Kind {
    pub fn needs_distances(self) -> bool {
        matches!(self, Self::Within { measured: true, .. } | Self::Nearest { ranked: true, .. })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Query {
    pub kind: Kind,
    /// Skip pairs of equal keys.
    pub exclude_self: bool,
    /// A closed mesh also holds its interior.
    pub solid: bool,
}

/// These change speed, and never an answer.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Whether to go through the levels of detail. `None` skips them, since they lose on both devices.
    pub levels: Option<bool>,
    /// Bytes for boxes, pairs and meshes.
    pub memory: usize,
    pub instructions: InstructionSet,
    /// Off only to measure what they are worth.
    pub direction_bounds: bool,
    /// Whether points and segments take their own path.
    pub probes: bool,
    /// Makes a worker thread panic, to test that this is survived.
    pub worker_panics: bool,
}

impl Settings {
    pub fn searcher(&self) -> Searcher {
        Searcher::new(self.instructions, self.direction_bounds)
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            levels: None,
            memory: 1 << 30,
            instructions: InstructionSet::Best,
            direction_bounds: true,
            probes: true,
            worker_panics: false,
        }
    }
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum JoinError {
    #[error(transparent)]
    Stored(#[from] StoredError),
    #[error("the GPU cannot be used: {0}")]
    Device(String, Harm),
}

impl JoinError {
    pub fn of_device(cause: impl Into<String>) -> Self {
        Self::Device(cause.into(), Harm::ToContext)
    }
}

/// What a failure of the GPU leaves beyond use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Harm {
    /// Nothing: it lacked memory, and may have some for the next join.
    Passing,
    ToContext,
    /// The driver refuses all further work until the process ends.
    ToProcess,
}
