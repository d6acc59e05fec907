//! Facts about one mesh.

use pgrx::prelude::*;
use st3d_geometry::Point;
use st3d_prepared::{Closedness, PreparedMesh, Summary, interior, with_interior};

use super::coordinates;
use super::kept::LastKept;
use super::parts::st3d_num_levels;
use crate::backend::call::{Call, Record};
use crate::backend::field::Field;
use crate::backend::value::Polyhedron;
use crate::error::{OrRaise, fail};

#[pg_extern(sql = false)]
fn st3d_srid(mesh: Polyhedron, mut call: Call) -> i32 {
    call.state::<LastKept>().summary(mesh).srid
}

#[pg_extern(sql = false)]
fn st3d_num_facets(mesh: Polyhedron) -> i32 {
    mesh.summary().facet_count as i32
}

#[pg_extern(sql = false)]
fn st3d_num_vertices(mesh: Polyhedron) -> i32 {
    mesh.summary().vertex_count as i32
}

#[pg_extern(sql = false)]
fn st3d_box(mesh: Polyhedron, call: Call) -> Option<Record> {
    let Summary { bounds, facet_count: 1.., .. } = mesh.summary() else { return None };
    let corners = [bounds.low, bounds.high].map(Point::to_array);
    Some(
        call.record(
            corners.as_flattened().iter().map(|&coordinate| Field::of(coordinate)).collect(),
        ),
    )
}

#[pg_extern(sql = false)]
fn st3d_area(mesh: Polyhedron) -> f64 {
    mesh.mesh().area()
}

#[pg_extern(sql = false)]
fn st3d_centroid(mesh: Polyhedron) -> Option<Vec<f64>> {
    mesh.mesh().centroid().map(coordinates)
}

#[pg_extern(sql = false)]
fn st3d_is_closed(mesh: Polyhedron) -> bool {
    match mesh.summary().closedness {
        Closedness::NotStored => st3d_shells::Shells::of(&mesh.mesh()).is_closed(),
        stored => stored == Closedness::Closed,
    }
}

#[pg_extern(sql = false)]
fn st3d_volume(mesh: Polyhedron) -> Option<f64> {
    let volume = match mesh.summary().closedness {
        Closedness::Closed => mesh.with_prepared(interior::volume),
        Closedness::NotStored => {
            mesh.with_prepared(|old| interior::volume(&PreparedMesh::reopen(&with_interior(old)?)?))
        }
        Closedness::Open | Closedness::NoSurface => Ok(None),
    };
    let volume = volume.or_raise()?;
    if !volume.is_finite() {
        fail!(
            ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE,
            "the volume is out of range for double precision"
        );
    }
    Some(volume)
}

#[pg_extern(sql = false)]
fn st3d_summary(mesh: Polyhedron) -> String {
    let Summary { srid, bounds, facet_count, vertex_count, voxel_count, .. } = mesh.summary();
    if facet_count == 0 {
        return format!("empty, SRID {srid}");
    }
    let [low, high] =
        [bounds.low, bounds.high].map(|Point { x, y, z }| format!("({x:?} {y:?} {z:?})"));
    let level_count = st3d_num_levels(mesh);
    let kind = if st3d_is_closed(mesh) { "closed" } else { "open" };
    format!(
        "{kind}, {facet_count} facets, {vertex_count} vertices, {voxel_count} voxels, {level_count} levels, \
         SRID {srid}, box {low} to {high}, {} bytes",
        mesh.len()
    )
}
