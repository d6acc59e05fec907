//! The aggregate `st3d_collect`.

use pgrx::Internal;
use pgrx::prelude::*;
use st3d_formats::native;
use st3d_geometry::memory::make_room;
use st3d_geometry::{MAX_FACETS, Mesh, MeshBuilder, MeshError, Point};

use super::{stored, within_value_limit};
use crate::backend::call::Call;
use crate::backend::value::Polyhedron;
use crate::error::{OrRaise, check_same_srid};

/// The parts end to end. Their common vertices are merged only at the finish.
#[derive(Default)]
struct Collection {
    vertices: Vec<Point>,
    corners: Vec<[u32; 3]>,
    /// That of the parts. Until there is one, the greatest of the empty meshes', in any order of rows.
    srid: i32,
}

impl Collection {
    fn add(&mut self, vertices: &[Point], corners: &[[u32; 3]], srid: i32) {
        match (self.corners.is_empty(), corners.is_empty()) {
            (true, true) => return self.srid = self.srid.max(srid),
            (false, true) => return,
            (true, false) => self.srid = srid,
            (false, false) => check_same_srid(self.srid, srid),
        }
        let fits = self.corners.len() + corners.len() <= MAX_FACETS;
        fits.then_some(()).ok_or(MeshError::TooManyFacets).or_raise();
        let first = self.vertices.len() as u32;
        make_room(&mut self.vertices, vertices.len());
        self.vertices.extend(vertices);
        make_room(&mut self.corners, corners.len());
        self.corners.extend(corners.iter().map(|facet| facet.map(|vertex| first + vertex)));
    }

    fn add_mesh(&mut self, mesh: &Mesh) {
        self.add(mesh.vertices(), mesh.corners(), mesh.srid());
    }

    fn add_value(&mut self, value: Polyhedron) {
        match value.point_or_segment() {
            Some(([a, b, c], srid)) if [b, c].map(Point::to_bits) == [a.to_bits(); 2] => {
                self.add(&[a], &[[0; 3]], srid)
            }
            Some((facet, srid)) => self.add(&facet, &[[0, 1, 2]], srid),
            None => self.add_mesh(&value.mesh()),
        }
    }

    /// It leaves the collection as it is, since a window goes on adding to it.
    fn merged(&self) -> Mesh {
        let mut builder = MeshBuilder::default();
        self.vertices.iter().try_for_each(|&vertex| builder.vertex(vertex).map(drop)).or_raise();
        self.corners.iter().try_for_each(|&corners| builder.facet(corners)).or_raise();
        builder.finish().with_srid(self.srid.into()).or_raise()
    }
}

#[pg_extern(sql = false)]
fn st3d_collect_add(mut state: Internal, mesh: Option<Polyhedron>, call: Call) -> Internal {
    if let Some(mesh) = mesh {
        call.aggregate_state::<Collection>(&mut state).add_value(mesh);
    }
    state
}

#[pg_extern(sql = false)]
fn st3d_collect_combine(mut state: Internal, mut other: Internal, call: Call) -> Internal {
    if other.initialized() {
        let mesh = call.aggregate_state::<Collection>(&mut other).merged();
        call.aggregate_state::<Collection>(&mut state).add_mesh(&mesh);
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
    collection.add_mesh(&native::read_binary(bytes).or_raise());
    Internal::new(collection)
}

#[pg_extern(sql = false)]
fn st3d_collect_finish(mut state: Internal, call: Call) -> Vec<u8> {
    stored(&call.aggregate_state::<Collection>(&mut state).merged())
}
