//! Functions of two meshes.

use pgrx::prelude::*;

use super::coordinates;
use super::operands::with_operands;
use crate::backend::call::{Call, Record};
use crate::backend::field::Field;
use crate::backend::value::Polyhedron;
use crate::error::check_limit;

#[pg_extern(sql = false)]
fn st3d_distance(a: Polyhedron, b: Polyhedron, solid: bool, mut call: Call) -> Option<f64> {
    with_operands(&mut call, [a, b], solid, |operands| operands.distance(solid))
}

#[pg_extern(sql = false)]
fn st3d_dwithin(a: Polyhedron, b: Polyhedron, limit: f64, solid: bool, mut call: Call) -> bool {
    let limit = check_limit(limit);
    with_operands(&mut call, [a, b], solid, |operands| operands.are_within(limit, solid))
        .unwrap_or(false)
}

#[pg_extern(sql = false)]
fn st3d_intersects(a: Polyhedron, b: Polyhedron, solid: bool, call: Call) -> bool {
    st3d_dwithin(a, b, 0.0, solid, call)
}

#[pg_extern(sql = false)]
fn st3d_contains(a: Polyhedron, b: Polyhedron, mut call: Call) -> bool {
    with_operands(&mut call, [a, b], true, |operands| operands.first_contains_second())
        .unwrap_or(false)
}

#[pg_extern(sql = false)]
fn st3d_closest_points(a: Polyhedron, b: Polyhedron, mut call: Call) -> Option<Record> {
    let points = with_operands(&mut call, [a, b], false, |operands| operands.closest_points())?;
    Some(call.record(points.map(|point| Field::of(coordinates(point))).into()))
}

/// The operator `<->`.
#[pg_extern(sql = false)]
fn polyhedron3d_distance(a: Polyhedron, b: Polyhedron, call: Call) -> Option<f64> {
    st3d_distance(a, b, false, call)
}
