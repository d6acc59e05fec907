//! What a join needs of a coprocessor. No call waits for it.

use std::sync::atomic::{AtomicU64, Ordering};

use st3d_prepared::PreparedMesh;

use super::records::{Finding, Lead, PointRun, Request, Tally};
use crate::query::{JoinError, Kind};

/// Tells apart the meshes of all joins of a process. A numbering's objects count from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct MeshKey {
    pub numbering: u64,
    pub object: u32,
}

impl MeshKey {
    pub fn new_numbering() -> u64 {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        NEXT.fetch_add(1, Ordering::Relaxed)
    }
}

/// How much of a stored value is needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Extent {
    Outline,
    Blocks,
    Levels,
}

/// The most that a chunk can hold.
#[derive(Clone, Copy, Debug)]
pub struct Room {
    pub pairs: usize,
    pub points: usize,
    /// Of all runs of points together.
    pub targets: usize,
    /// In each list that goes from kernel to kernel.
    pub leads: usize,
    /// Of the meshes that it brings.
    pub stored_bytes: usize,
}

#[derive(Default)]
pub struct PairChunk {
    pub requests: Vec<Request>,
    /// For k-NN, where each left object's requests start, and where the last ends.
    pub starts: Vec<u32>,
}

#[derive(Default)]
pub struct PointChunk {
    pub runs: Vec<PointRun>,
    pub points: Vec<[f64; 3]>,
    pub targets: Vec<u32>,
}

#[derive(Clone, Copy)]
pub struct Brief {
    pub kind: Kind,
    /// How many levels of detail pairs go through.
    pub levels: u8,
    pub direction_bounds: bool,
}

/// Of one chunk, by pair or by point.
pub struct Results {
    /// None for points.
    pub findings: Vec<Finding>,
    pub tallies: Vec<Tally>,
    pub finalists: Vec<Lead>,
    /// How long its longest list would have been, given the room.
    pub most_leads: usize,
}

impl Results {
    /// `None` if the coprocessor gave up on it.
    #[inline]
    pub fn finalists_of(&self, owner: usize) -> Option<&[Lead]> {
        let Tally { count, end, .. } = *self.tallies.get(owner)?;
        self.finalists.get(end.checked_sub(count)? as usize..end as usize)
    }
}

/// Chunks are filled one at a time, and come back in the order of their launches. It must not be
/// used again after an error.
pub trait Coprocessor {
    fn room(&self) -> Room;

    /// The parts of a join take turns, each under a [new numbering](MeshKey::new_numbering). False if
    /// another has been its last user. No chunk from before will then come back.
    fn claim(&mut self, user: u64) -> bool;

    /// Starts to fill a chunk. False while it has as many as it can hold.
    fn begin_chunk(&mut self) -> Result<bool, JoinError>;

    /// Where a mesh is, if that much of it has been sent. It stays there for this chunk.
    fn find(&mut self, key: MeshKey, extent: Extent) -> Option<u32>;

    /// As [`Self::find`], for one that was not found. `None` if there is no room for it.
    fn send(
        &mut self,
        key: MeshKey,
        extent: Extent,
        mesh: &PreparedMesh,
    ) -> Result<Option<u32>, JoinError>;

    /// Whether this chunk has so many meshes that more might find no room.
    fn has_enough_meshes(&self) -> bool;

    fn launch_pairs(&mut self, brief: Brief, chunk: &PairChunk) -> Result<(), JoinError>;

    fn launch_points(&mut self, kind: Kind, chunk: &PointChunk) -> Result<(), JoinError>;

    /// The earliest chunk, if it is done.
    fn collect(&mut self) -> Result<Option<Results>, JoinError>;
}
