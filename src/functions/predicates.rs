//! Functions of two meshes. Each call site keeps what it has read of an argument that stays the same.

use std::ops::Range;

use pgrx::prelude::*;
use st3d_prepared::StoredError;
use st3d_query::distance::Searcher;
use st3d_query::{Operand, Operands, Store};

use crate::backend::call::{Call, Record};
use crate::backend::field::Field;
use crate::backend::toast::{ToastPointer, ToastReader};
use crate::backend::value::Polyhedron;
use crate::error::{OrRaise, check_limit, check_same_srid};
use crate::settings;

struct Kept {
    /// `None` for a value that came in memory.
    pointer: Option<ToastPointer>,
    operand: Operand,
}

#[derive(Default)]
struct CallSite {
    searcher: Option<Searcher>,
    kept: [Option<Kept>; 2],
}

struct Arguments<'a> {
    values: [Polyhedron<'a>; 2],
    toast: &'a mut ToastReader,
}

impl Store for Arguments<'_> {
    fn read(&mut self, object: u32, range: Range<usize>, into: &mut Vec<u8>) {
        self.values[object as usize].read(self.toast, range, into);
    }
}

fn operand<'a>(
    kept: &'a mut Option<Kept>,
    value: Polyhedron,
    is_constant: bool,
    toast: &mut ToastReader,
) -> &'a mut Operand {
    let pointer = value.pointer();
    let bytes = pointer.is_none().then(|| value.bytes());
    kept.take_if(|kept| {
        !is_constant
            && (kept.pointer != pointer
                || bytes.is_some_and(|bytes| !kept.operand.was_read_from(&bytes)))
    });
    &mut kept
        .get_or_insert_with(|| Kept { pointer, operand: Operand::new(value.summary_with(toast)) })
        .operand
}

/// `None` if either mesh is empty.
fn with_operands<T>(
    call: &mut Call,
    values: [Polyhedron; 2],
    work: impl FnOnce(Operands) -> Result<T, StoredError>,
) -> Option<T> {
    let constants = [0, 1].map(|argument| call.is_constant(argument));
    let CallSite { searcher, kept: [a, b] } = call.state();
    ToastReader::with(|toast| {
        let meshes = [
            operand(a, values[0], constants[0], toast),
            operand(b, values[1], constants[1], toast),
        ];
        if meshes.iter().any(|mesh| mesh.summary.is_empty()) {
            return None;
        }
        check_same_srid(meshes[0].summary.srid, meshes[1].summary.srid);
        let searcher = searcher.get_or_insert_with(|| settings::for_join().searcher());
        Some(
            work(Operands { searcher, store: &mut Arguments { values, toast }, meshes }).or_raise(),
        )
    })
}

#[pg_extern(sql = false)]
fn st3d_distance(a: Polyhedron, b: Polyhedron, solid: bool, mut call: Call) -> Option<f64> {
    with_operands(&mut call, [a, b], |operands| operands.distance(solid))
}

#[pg_extern(sql = false)]
fn st3d_dwithin(a: Polyhedron, b: Polyhedron, limit: f64, solid: bool, mut call: Call) -> bool {
    let limit = check_limit(limit);
    with_operands(&mut call, [a, b], |operands| operands.are_within(limit, solid)).unwrap_or(false)
}

#[pg_extern(sql = false)]
fn st3d_intersects(a: Polyhedron, b: Polyhedron, solid: bool, call: Call) -> bool {
    st3d_dwithin(a, b, 0.0, solid, call)
}

#[pg_extern(sql = false)]
fn st3d_contains(a: Polyhedron, b: Polyhedron, mut call: Call) -> bool {
    with_operands(&mut call, [a, b], |operands| operands.first_contains_second()).unwrap_or(false)
}

#[pg_extern(sql = false)]
fn st3d_closest_points(a: Polyhedron, b: Polyhedron, mut call: Call) -> Option<Record> {
    let points = with_operands(&mut call, [a, b], |operands| operands.closest_points())?;
    Some(call.record(points.map(|point| Field::of(super::measures::coordinates(point))).into()))
}

/// The operator `<->`.
#[pg_extern(sql = false)]
fn polyhedron3d_distance(a: Polyhedron, b: Polyhedron, call: Call) -> Option<f64> {
    st3d_distance(a, b, false, call)
}
