//! Where a segment first meets a mesh.

use pgrx::prelude::*;
use st3d_query::ray::FirstHit;

use super::operands::with_operands;
use crate::backend::call::{Call, Record};
use crate::backend::field::Field;
use crate::backend::value::Polyhedron;
use crate::error::{check_skip, refuse_as_segment};

#[pg_extern(sql = false)]
fn st3d_first_hit(
    segment: Polyhedron,
    mesh: Polyhedron,
    skip: f64,
    mut call: Call,
) -> Option<Record> {
    let (question, summary) = (FirstHit { skip: check_skip(skip) }, segment.summary());
    if !summary.is_empty() && !FirstHit::takes(&summary) {
        refuse_as_segment(summary.facet_count);
    }
    let row = with_operands(&mut call, [segment, mesh], false, |operands| {
        operands.ask(&question, &mut ())
    })??;
    Some(call.record(vec![Field::of(row.measure), Field::location(row.location, summary.srid)]))
}
