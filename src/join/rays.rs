//! The join of segments with the meshes that they hit first.

use pgrx::AnyElement;
use pgrx::prelude::*;
use st3d_join::Task;
use st3d_query::ray::FirstHit;

use super::functions::{Flag, Text};
use super::rows::join;
use crate::backend::call::Call;
use crate::error::check_skip;

#[pg_extern(sql = false)]
fn st3d_first_hit_join(left: Text, right: Text, skip: Option<f64>, exclude_self: Flag, call: Call) {
    let task = skip.map(check_skip).zip(exclude_self);
    let task = task.map(|(skip, exclude_self)| Task::asking(FirstHit { skip }, exclude_self));
    join(call, left, right, task);
}

#[pg_extern(sql = false)]
fn st3d_first_hit_join_keyed(
    left: Text,
    right: Text,
    _key_type: Option<AnyElement>,
    skip: Option<f64>,
    exclude_self: Flag,
    call: Call,
) {
    st3d_first_hit_join(left, right, skip, exclude_self, call);
}
