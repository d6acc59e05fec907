//! Reads the meshes that groups lack, and keeps them within a budget.
//!
//! Groups come in spatial order, so that the mesh that was read first is the first to go.

use std::collections::VecDeque;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use st3d_prepared::{Closedness, PreparedMesh, StoredError, Summary, with_interior};
use st3d_query::{Store, read_prefix};

use super::mesh::LoadedMesh;
use super::targets::Targets;

/// A longer mesh is first read as an outline and single blocks.
const PAGED_LENGTH: usize = 256 << 10;

/// About what one probe reads of a paged mesh.
const PAGED_FOR_PROBE: usize = 16 << 10;

pub(super) struct Loader {
    budget: usize,
    held: usize,
    /// The targets that are in memory, the earliest first.
    arrivals: VecDeque<u32>,
    /// For long meshes: how many probes have been on their way there.
    demand: HashMap<u32, usize>,
    pub bytes_read: u64,
    /// Meshes of format version 1 that have proved to be open.
    pub found_open: HashSet<u32>,
}

impl Loader {
    pub fn new(budget: usize) -> Self {
        let (arrivals, demand, found_open) = Default::default();
        Self { budget, held: 0, arrivals, demand, bytes_read: 0, found_open }
    }

    pub fn budget(&self) -> usize {
        self.budget
    }

    /// Whether the target's mesh can be had without dropping another.
    pub fn has_room_for(&self, targets: &Targets, target: u32) -> bool {
        self.held + targets.objects[target as usize].exact_length as usize <= self.budget
            || targets.mesh(target).is_some_and(|mesh| mesh.is_whole)
    }

    /// The mesh or its outline, for a group that has so many probes left.
    pub fn mesh(
        &mut self,
        targets: &Targets,
        store: &mut dyn Store,
        target: u32,
        probes: usize,
    ) -> Result<Arc<LoadedMesh>, StoredError> {
        let object = &targets.objects[target as usize];
        let is_prepared_anew =
            object.closedness == Closedness::NotStored && targets.asked.uses_interiors();
        let is_whole =
            is_prepared_anew || self.is_worth_reading(target, object.exact_length, probes);
        if let Some(mesh) = targets.mesh(target).filter(|mesh| mesh.is_whole || !is_whole) {
            return Ok(mesh);
        }
        let length = if is_whole { object.exact_length } else { object.outline_length } as usize;
        self.make_room(targets, length);
        let mut bytes = match store.resident(target).as_ref().and_then(|kept| kept.get(..length)) {
            Some(kept) => PreparedMesh::open(kept).map(|_| kept.to_vec())?,
            None => read_prefix(store, target, length)?,
        };
        self.bytes_read += length as u64;
        if is_prepared_anew {
            bytes = with_interior(&PreparedMesh::reopen(&bytes)?)?;
            let is_open = Summary::read(&bytes)?.closedness == Closedness::Open;
            self.found_open.extend(is_open.then_some(target));
        }
        let mesh = Arc::new(LoadedMesh::new(bytes, targets.asked.uses_interiors())?);
        self.held += mesh.memory();
        match targets.replace_mesh(target, Some(Arc::clone(&mesh))) {
            Some(outline) => self.held -= outline.memory(),
            None => self.arrivals.push_back(target),
        }
        Ok(mesh)
    }

    fn is_worth_reading(&mut self, target: u32, length: u32, probes: usize) -> bool {
        let length = length as usize;
        length <= PAGED_LENGTH || {
            let demand = self.demand.entry(target).or_default();
            *demand += probes;
            length <= (PAGED_LENGTH + *demand * PAGED_FOR_PROBE).min(self.budget / 2)
        }
    }

    fn make_room(&mut self, targets: &Targets, length: usize) {
        while self.held + length > self.budget
            && let Some(earliest) = self.arrivals.pop_front()
        {
            self.held -= targets.replace_mesh(earliest, None).map_or(0, |mesh| mesh.memory());
        }
    }
}
