//! The box operators, as functions of rows.

use pgrx::prelude::*;
use st3d_index::{Key, Reach};

use crate::backend::call::Call;
use crate::backend::value::Polyhedron;
use crate::error::{check_limit, check_same_srid, fail};
use crate::functions::kept::LastKept;

#[pg_extern(sql = false)]
fn polyhedron3d_boxes_overlap(a: Polyhedron, b: Polyhedron, mut call: Call) -> bool {
    let [last_a, last_b] = call.state::<[LastKept; 2]>();
    let (a, b) = (last_a.summary(a), last_b.summary(b));
    !a.is_empty() && !b.is_empty() && {
        check_same_srid(a.srid, b.srid);
        a.bounds.overlaps(&b.bounds)
    }
}

#[pg_extern(sql = false)]
fn polyhedron3d_reach(mesh: Polyhedron, limit: f64, mut call: Call) -> Vec<u8> {
    Reach { key: Key::of(&call.state::<LastKept>().summary(mesh)), limit: check_limit(limit) }
        .to_bytes()
}

#[inline]
pub(super) fn reach(bytes: &[u8]) -> Reach {
    Reach::from_bytes(bytes).unwrap_or_else(|| {
        fail!(ERRCODE_INVALID_PARAMETER_VALUE, "a reach must come from polyhedron3d_reach")
    })
}

#[pg_extern(sql = false)]
fn polyhedron3d_is_in_reach(mesh: Polyhedron, of: &[u8], mut call: Call) -> bool {
    reach(of).admits(&Key::of(&call.state::<LastKept>().summary(mesh)))
}
