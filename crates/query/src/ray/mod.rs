//! Where a segment first meets a mesh: the first of its hits on the facets.

mod question;
mod search;
mod stretch;

pub use question::{FirstHit, ends_of};
pub use search::first_hit;
