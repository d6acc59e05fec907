//! Why a mesh is open, and closing it.

use pgrx::prelude::*;
use st3d_prepared::Closedness;

use super::stored;
use crate::backend::call::Call;
use crate::backend::field::Field;
use crate::backend::result_set::ResultSet;
use crate::backend::value::Polyhedron;
use crate::error::{OrRaise, fail};

#[pg_extern(sql = false)]
fn st3d_why_open(mesh: Polyhedron, call: Call) {
    let mut rows = ResultSet::new(&call);
    if mesh.summary().closedness == Closedness::Closed {
        return;
    }
    st3d_repair::why_open(&mesh.mesh(), |problem, place| {
        rows.push_with(|| vec![Field::of(problem.name()), Field::of(stored(place))]);
    })
    .or_raise();
}

#[pg_extern(sql = false)]
fn st3d_close(mesh: Polyhedron, tolerance: f64) -> Vec<u8> {
    if !tolerance.is_finite() || tolerance < 0.0 {
        fail!(
            ERRCODE_INVALID_PARAMETER_VALUE,
            "the tolerance must be finite, and 0 or more, not {tolerance}"
        );
    }
    if mesh.summary().closedness == Closedness::Closed {
        return mesh.as_stored().into_owned();
    }
    match st3d_repair::close(&mesh.mesh(), tolerance).or_raise() {
        Some(closed) => stored(&closed),
        None => mesh.as_stored().into_owned(),
    }
}
