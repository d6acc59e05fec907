//! The clash join.

use pgrx::AnyElement;
use pgrx::prelude::*;
use st3d_join::Task;
use st3d_query::clash::Clash;

use super::functions::{Flag, Text};
use super::rows::join;
use crate::backend::call::Call;
use crate::error::check_tolerance;

#[pg_extern(sql = false)]
fn st3d_clash_join(
    left: Text,
    right: Text,
    tolerance: Option<f64>,
    exclude_self: Flag,
    call: Call,
) {
    let task = tolerance.map(check_tolerance).zip(exclude_self);
    let task =
        task.map(|(tolerance, exclude_self)| Task::asking(Clash { tolerance }, exclude_self));
    join(call, left, right, task);
}

#[pg_extern(sql = false)]
fn st3d_clash_join_keyed(
    left: Text,
    right: Text,
    tolerance: Option<f64>,
    _key_type: Option<AnyElement>,
    exclude_self: Flag,
    call: Call,
) {
    st3d_clash_join(left, right, tolerance, exclude_self, call);
}
