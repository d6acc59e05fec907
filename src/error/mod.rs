//! Raising our errors, and passing PostgreSQL's on.

mod arguments;
#[allow(unsafe_code)]
pub mod passing;
#[allow(unsafe_code)]
mod raise;
mod sql_state;

pub use arguments::{
    check_limit, check_reach, check_same_srid, check_skip, check_tolerance, refuse_as_segment,
};
pub(crate) use raise::fail;
pub use raise::raise;
pub use sql_state::OrRaise;
#[allow(unused_imports, reason = "it is the bound of `OrRaise`, which callers need not name")]
pub use sql_state::SqlState;
