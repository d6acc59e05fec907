//! What the index, the planner and tiles compute from boxes, free of PostgreSQL.

mod estimate;
mod key;
mod sieve;
mod split;
mod tiles;

pub use estimate::{Sampled, share_within};
pub use key::{Key, Reach};
pub use sieve::sieve;
pub use split::{split, z_order};
pub use tiles::{TileError, Tiling};
