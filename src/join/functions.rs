//! The join functions. Each has a twin that takes `key_type`, and so cannot be strict.

use pgrx::AnyElement;
use pgrx::prelude::*;
use st3d_join::{Kind, Query, Task};
use st3d_query::inside::Containment;

use super::rows::join;
use crate::backend::call::Call;
use crate::error::{check_limit, fail};

pub(super) type Text<'a> = Option<&'a [u8]>;
pub(super) type Flag = Option<bool>;

fn by_distance(kind: Option<Kind>, exclude_self: Flag, solid: Flag) -> Option<Task> {
    Some(Query { kind: kind?, exclude_self: exclude_self?, solid: solid? }.into())
}

fn within(limit: Option<f64>, measured: bool) -> Option<Kind> {
    Some(Kind::Within { limit: check_limit(limit?), measured })
}

fn nearest(k: Option<i32>, ranked: Flag) -> Option<Kind> {
    match k? {
        k @ 1.. => Some(Kind::Nearest { k: k as usize, ranked: ranked? }),
        k => fail!(ERRCODE_INVALID_PARAMETER_VALUE, "k must be 1 or more, not {k}"),
    }
}

#[pg_extern(sql = false)]
fn st3d_intersects_join(left: Text, right: Text, exclude_self: Flag, solid: Flag, call: Call) {
    join(call, left, right, by_distance(within(Some(0.0), false), exclude_self, solid));
}

#[pg_extern(sql = false)]
fn st3d_intersects_join_keyed(
    left: Text,
    right: Text,
    _key_type: Option<AnyElement>,
    exclude_self: Flag,
    solid: Flag,
    call: Call,
) {
    st3d_intersects_join(left, right, exclude_self, solid, call);
}

#[pg_extern(sql = false)]
fn st3d_within_join(
    left: Text,
    right: Text,
    limit: Option<f64>,
    exclude_self: Flag,
    solid: Flag,
    call: Call,
) {
    join(call, left, right, by_distance(within(limit, false), exclude_self, solid));
}

#[pg_extern(sql = false)]
fn st3d_within_join_keyed(
    left: Text,
    right: Text,
    limit: Option<f64>,
    _key_type: Option<AnyElement>,
    exclude_self: Flag,
    solid: Flag,
    call: Call,
) {
    st3d_within_join(left, right, limit, exclude_self, solid, call);
}

#[pg_extern(sql = false)]
fn st3d_distance_join(
    left: Text,
    right: Text,
    limit: Option<f64>,
    exclude_self: Flag,
    solid: Flag,
    call: Call,
) {
    join(call, left, right, by_distance(within(limit, true), exclude_self, solid));
}

#[pg_extern(sql = false)]
fn st3d_distance_join_keyed(
    left: Text,
    right: Text,
    limit: Option<f64>,
    _key_type: Option<AnyElement>,
    exclude_self: Flag,
    solid: Flag,
    call: Call,
) {
    st3d_distance_join(left, right, limit, exclude_self, solid, call);
}

#[pg_extern(sql = false)]
fn st3d_knn_join(
    left: Text,
    right: Text,
    k: Option<i32>,
    exclude_self: Flag,
    solid: Flag,
    ranked: Flag,
    call: Call,
) {
    join(call, left, right, by_distance(nearest(k, ranked), exclude_self, solid));
}

#[pg_extern(sql = false)]
fn st3d_knn_join_keyed(
    left: Text,
    right: Text,
    k: Option<i32>,
    _key_type: Option<AnyElement>,
    exclude_self: Flag,
    solid: Flag,
    ranked: Flag,
    call: Call,
) {
    st3d_knn_join(left, right, k, exclude_self, solid, ranked, call);
}

#[pg_extern(sql = false)]
fn st3d_contains_join(left: Text, right: Text, exclude_self: Flag, call: Call) {
    let task = |exclude_self| Task::asking(Containment::LeftContainsRight, exclude_self);
    join(call, left, right, exclude_self.map(task));
}

#[pg_extern(sql = false)]
fn st3d_contains_join_keyed(
    left: Text,
    right: Text,
    _key_type: Option<AnyElement>,
    exclude_self: Flag,
    call: Call,
) {
    st3d_contains_join(left, right, exclude_self, call);
}
