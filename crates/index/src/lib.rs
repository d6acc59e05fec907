//! What the index and the planner compute, free of PostgreSQL.

mod estimate;
mod key;
mod sieve;
mod split;

pub use estimate::{Sampled, share_within};
pub use key::{Key, Reach};
pub use sieve::sieve;
pub use split::{split, z_order};
