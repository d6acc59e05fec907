//! Filling a fixed buffer with tasks and the geometry that they need, each run of it once.

use std::marker::PhantomData;

use foldhash::HashMap;
use st3d_prepared::StoredError;

use crate::cuda::{Pinned, Place, Placer};
use crate::records::{Record, Run, Task};

/// An object, and the number of a voxel.
pub type RunKey = (u32, u32);

/// `G` is the geometry's record, and `O` tells where a task came from.
pub struct Chunk<G, O> {
    buffer: Pinned,
    geometry_count: usize,
    runs: HashMap<RunKey, Run>,
    pub tasks: Vec<Task>,
    pub origins: Vec<O>,
    geometry: PhantomData<G>,
}

/// Where the parts of an uploaded chunk are.
pub struct Sealed<G, O> {
    pub geometry: Place<G>,
    pub tasks: Place<Task>,
    pub origins: Vec<O>,
}

impl<G: Record, O> Chunk<G, O> {
    pub fn new(buffer: Pinned) -> Self {
        let (runs, tasks, origins) = Default::default();
        Self { buffer, geometry_count: 0, runs, tasks, origins, geometry: PhantomData }
    }

    /// Whether one more task fits, with runs of these lengths.
    pub fn has_room(&self, runs: [(RunKey, usize); 2]) -> bool {
        let new: usize = runs
            .iter()
            .filter(|(key, _)| !self.runs.contains_key(key))
            .map(|(_, count)| count)
            .sum();
        let length = (self.geometry_count + new) * size_of::<G>()
            + (self.tasks.len() + 1) * size_of::<Task>();
        length + Placer::PADDING <= self.buffer.capacity()
    }

    /// Takes `items` unless the run is already here.
    pub fn run(
        &mut self,
        key: RunKey,
        items: impl Iterator<Item = Result<G, StoredError>>,
    ) -> Result<Run, StoredError> {
        if let Some(&run) = self.runs.get(&key) {
            return Ok(run);
        }
        let first = self.geometry_count;
        for item in items {
            self.buffer.bytes()[self.geometry_count * size_of::<G>()..][..size_of::<G>()]
                .copy_from_slice(item?.as_bytes());
            self.geometry_count += 1;
        }
        Ok(*self
            .runs
            .entry(key)
            .or_insert(Run { first: first as u32, count: (self.geometry_count - first) as u32 }))
    }

    pub fn seal(mut self) -> (Pinned, Sealed<G, O>) {
        let mut placer = Placer::default();
        let (geometry, tasks) =
            (placer.place(self.geometry_count), self.buffer.put(&mut placer, &self.tasks));
        (self.buffer, Sealed { geometry, tasks, origins: self.origins })
    }
}
