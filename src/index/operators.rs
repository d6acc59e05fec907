//! The box operators, as functions of rows.

use pgrx::prelude::*;
use st3d_index::{Key, Reach};

use crate::backend::call::Call;
use crate::backend::value::{LastSummary, Polyhedron};
use crate::error::{check_limit, check_same_srid, fail};

#[pg_extern(sql = false)]
fn polyhedron3d_boxes_overlap(a: Polyhedron, b: Polyhedron, mut call: Call) -> bool {
    let [last_a, last_b] = call.state::<[LastSummary; 2]>();
    let (a, b) = (last_a.of(a), last_b.of(b));
    !a.is_empty() && !b.is_empty() && {
        check_same_srid(a.srid, b.srid);
        a.bounds.overlaps(&b.bounds)
    }
}

#[pg_extern(sql = false)]
fn polyhedron3d_reach(mesh: Polyhedron, limit: f64) -> Vec<u8> {
    Reach { key: Key::of(&mesh.summary()), limit: check_limit(limit) }.to_bytes()
}

pub(super) fn reach(bytes: &[u8]) -> Reach {
    Reach::from_bytes(bytes).unwrap_or_else(|| {
        fail!(ERRCODE_INVALID_PARAMETER_VALUE, "a reach must come from polyhedron3d_reach")
    })
}

#[pg_extern(sql = false)]
fn polyhedron3d_is_in_reach(mesh: Polyhedron, of: &[u8]) -> bool {
    reach(of).admits(&Key::of(&mesh.summary()))
}
