//! The aggregate `st3d_collect`.

use pgrx::Internal;
use pgrx::prelude::*;
use st3d_formats::native;
use st3d_geometry::interrupt::checkpoint_at;
use st3d_geometry::memory::make_room;
use st3d_geometry::{MAX_FACETS, Mesh, MeshBuilder, MeshError};

use super::{stored, within_value_limit};
use crate::backend::call::Call;
use crate::backend::value::Polyhedron;
use crate::error::{OrRaise, check_same_srid};

#[derive(Default)]
struct Collection {
    /// None of them is empty.
    parts: Vec<Mesh>,
    facet_count: usize,
    /// That of the parts. Until there is one, the greatest of the empty meshes', in any order of rows.
    srid: i32,
}

impl Collection {
    fn add(&mut self, mesh: Mesh) {
        match (self.parts.is_empty(), mesh.is_empty()) {
            (true, true) => return self.srid = self.srid.max(mesh.srid()),
            (false, true) => return,
            (true, false) => self.srid = mesh.srid(),
            (false, false) => check_same_srid(self.srid, mesh.srid()),
        }
        self.facet_count += mesh.corners().len();
        (self.facet_count <= MAX_FACETS).then_some(()).ok_or(MeshError::TooManyFacets).or_raise();
        make_room(&mut self.parts, 1);
        self.parts.push(mesh);
    }

    /// It leaves the collection as it is, since a window goes on adding to it.
    fn merged(&self) -> Mesh {
        let mut builder = MeshBuilder::default();
        for (step, part) in self.parts.iter().enumerate() {
            checkpoint_at(step);
            builder.append(part).or_raise();
        }
        builder.finish().with_srid(self.srid.into()).or_raise()
    }
}

#[pg_extern(sql = false)]
fn st3d_collect_add(mut state: Internal, mesh: Option<Polyhedron>, call: Call) -> Internal {
    if let Some(mesh) = mesh {
        call.aggregate_state::<Collection>(&mut state).add(mesh.mesh());
    }
    state
}

#[pg_extern(sql = false)]
fn st3d_collect_combine(mut state: Internal, mut other: Internal, call: Call) -> Internal {
    if other.initialized() {
        let mesh = call.aggregate_state::<Collection>(&mut other).merged();
        call.aggregate_state::<Collection>(&mut state).add(mesh);
    }
    state
}

#[pg_extern(sql = false)]
fn st3d_collect_serialize(mut state: Internal, call: Call) -> Vec<u8> {
    let mesh = call.aggregate_state::<Collection>(&mut state).merged();
    within_value_limit(native::write_binary(&mesh))
}

/// The state goes with the current row's memory, once it has been combined.
#[pg_extern(sql = false)]
fn st3d_collect_deserialize(bytes: &[u8]) -> Internal {
    let mut collection = Collection::default();
    collection.add(native::read_binary(bytes).or_raise());
    Internal::new(collection)
}

#[pg_extern(sql = false)]
fn st3d_collect_finish(mut state: Internal, call: Call) -> Vec<u8> {
    stored(&call.aggregate_state::<Collection>(&mut state).merged())
}
