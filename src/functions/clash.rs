//! How deep two meshes clash, and how far they are from being the same.

use pgrx::prelude::*;
use st3d_query::Work;
use st3d_query::clash::{Clash, Clashes};
use st3d_query::hausdorff::Hausdorff;

use super::operands::with_operands;
use crate::backend::call::{Call, Record};
use crate::backend::field::Field;
use crate::backend::value::Polyhedron;
use crate::error::check_tolerance;

#[pg_extern(sql = false)]
fn st3d_clashes(a: Polyhedron, b: Polyhedron, tolerance: f64, mut call: Call) -> bool {
    let question = Clashes(Clash { tolerance: check_tolerance(tolerance) });
    with_operands(&mut call, [a, b], true, |operands| operands.ask(&question, &mut Work::default()))
        .is_some_and(|row| row.is_some())
}

#[pg_extern(sql = false)]
fn st3d_clash(a: Polyhedron, b: Polyhedron, mut call: Call) -> Option<Record> {
    let row = with_operands(&mut call, [a, b], true, |operands| {
        operands.ask(&Clash { tolerance: 0.0 }, &mut Work::default())
    })?
    .unwrap_or_default();
    let location = Field::location(row.location, a.summary().srid);
    Some(call.record(vec![Field::of(row.measure.unwrap_or(0.0)), location]))
}

#[pg_extern(sql = false)]
fn st3d_hausdorff_distance(a: Polyhedron, b: Polyhedron, mut call: Call) -> Option<f64> {
    with_operands(&mut call, [a, b], false, |operands| {
        operands.ask(&Hausdorff, &mut Work::default())
    })??
    .measure
}
