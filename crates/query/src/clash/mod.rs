//! How deep two meshes clash: the greater of how far a point of one lies inside the other, and of
//! the shift that parts two facets that cross. No shorter shift of a whole mesh cures the clash.

mod crossing;
mod depth;
mod location;
mod question;
mod separation;

pub use question::{Clash, Clashes};
