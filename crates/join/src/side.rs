//! The rows of one side, as meshes and as probes, and the numbers by which a store knows them.

use std::ops::Range;
use std::sync::Arc;

use st3d_geometry::interrupt::checkpoint_at;
use st3d_geometry::memory::with_capacity;
use st3d_prepared::{Summary, prepare_lone_facet};
use st3d_query::{SharedStore, Store, ThreadReader};

use crate::object::Object;
use crate::probes::ProbeRow;

/// Rows are numbered from 0 as they come, and meshes among themselves too.
#[derive(Default)]
pub(crate) struct Side {
    pub meshes: Vec<Object>,
    pub rows_of_meshes: Vec<u32>,
    /// Those that have not been handed on.
    pub probes: Vec<ProbeRow>,
    pub row_count: u32,
}

impl Side {
    pub fn probe_count(&self) -> usize {
        self.row_count as usize - self.rows_of_meshes.len()
    }
}

/// The meshes, and then the probes as if they were meshes.
pub(crate) fn as_objects(meshes: &[Object], probes: &[ProbeRow]) -> Vec<Object> {
    let mut objects = with_capacity(meshes.len() + probes.len());
    objects.extend(meshes);
    // All points are prepared alike, and so are all segments.
    let mut patterns: [Option<Summary>; 2] = [None; 2];
    for (step, row @ ProbeRow { probe, key, .. }) in probes.iter().enumerate() {
        checkpoint_at(step);
        let pattern = patterns[usize::from(probe.is_point())].get_or_insert_with(|| {
            Summary::read(&prepare_lone_facet(&probe.facet(), 0)).expect("it has just been made")
        });
        objects.push(Object {
            bounds: probe.bounds(),
            anchor: probe.0[0],
            terms: row.terms(),
            ..Object::new(pattern, *key)
        });
    }
    objects
}

/// A store of the right meshes and then the left ones, with some probes put in between.
pub(crate) struct WithProbes<'a> {
    pub meshes: &'a mut dyn Store,
    pub first_probe: u32,
    pub probes: &'a [ProbeRow],
}

/// The number of a mesh in the store beneath, or else the probe.
fn mesh_or_probe(first_probe: u32, probes: &[ProbeRow], object: u32) -> Result<u32, &ProbeRow> {
    let Some(at) = object.checked_sub(first_probe) else { return Ok(object) };
    probes.get(at as usize).map_or_else(|| Ok(object - probes.len() as u32), Err)
}

fn read_probe(row: &ProbeRow, range: Range<usize>, into: &mut Vec<u8>) {
    into.extend(prepare_lone_facet(&row.probe.facet(), 0).get(range).unwrap_or_default());
}

impl Store for WithProbes<'_> {
    fn read(&mut self, object: u32, range: Range<usize>, into: &mut Vec<u8>) {
        match mesh_or_probe(self.first_probe, self.probes, object) {
            Ok(mesh) => self.meshes.read(mesh, range, into),
            Err(row) => read_probe(row, range, into),
        }
    }

    fn resident(&self, object: u32) -> Option<Arc<[u8]>> {
        self.meshes.resident(mesh_or_probe(self.first_probe, self.probes, object).ok()?)
    }

    fn shared(&self) -> Option<Box<dyn SharedStore + '_>> {
        let (meshes, first_probe, probes) = (self.meshes.shared()?, self.first_probe, self.probes);
        Some(match probes {
            [] => meshes,
            _ => Box::new(SharedWithProbes { meshes, first_probe, probes }),
        })
    }
}

struct SharedWithProbes<'a> {
    meshes: Box<dyn SharedStore + 'a>,
    first_probe: u32,
    probes: &'a [ProbeRow],
}

impl SharedStore for SharedWithProbes<'_> {
    fn resident(&self, object: u32) -> Option<&[u8]> {
        self.meshes.resident(mesh_or_probe(self.first_probe, self.probes, object).ok()?)
    }

    fn reader(&self) -> ThreadReader<'_> {
        let mut read_mesh = self.meshes.reader();
        Box::new(move |object, range, into| {
            match mesh_or_probe(self.first_probe, self.probes, object) {
                Ok(mesh) => return read_mesh(mesh, range, into),
                Err(row) => read_probe(row, range, into),
            }
            true
        })
    }
}

/// A store's meshes from one on, numbered from 0.
pub(crate) struct MeshesFrom<'a>(pub u32, pub &'a mut dyn Store);

impl Store for MeshesFrom<'_> {
    fn read(&mut self, object: u32, range: Range<usize>, into: &mut Vec<u8>) {
        self.1.read(self.0 + object, range, into);
    }

    fn resident(&self, object: u32) -> Option<Arc<[u8]>> {
        self.1.resident(self.0 + object)
    }
}
