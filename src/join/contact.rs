//! The join by contact.

use pgrx::AnyElement;
use pgrx::prelude::*;
use st3d_join::Task;
use st3d_query::contact::Contact;

use super::functions::{Flag, Text};
use super::rows::join;
use crate::backend::call::Call;
use crate::error::check_limit;

#[pg_extern(sql = false)]
fn st3d_contact_join(left: Text, right: Text, limit: Option<f64>, exclude_self: Flag, call: Call) {
    let task = limit.zip(exclude_self).map(|(limit, exclude_self)| {
        Task::asking(Contact { max_distance: check_limit(limit) }, exclude_self)
    });
    join(call, left, right, task);
}

#[pg_extern(sql = false)]
fn st3d_contact_join_keyed(
    left: Text,
    right: Text,
    limit: Option<f64>,
    _key_type: Option<AnyElement>,
    exclude_self: Flag,
    call: Call,
) {
    st3d_contact_join(left, right, limit, exclude_self, call);
}
