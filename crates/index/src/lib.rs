//! What the index and the planner compute, free of PostgreSQL.

mod estimate;
mod key;
mod split;

pub use estimate::{Sampled, share_within};
pub use key::{Key, Reach};
pub use split::{split, z_order};
