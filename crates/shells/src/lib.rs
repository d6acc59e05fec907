//! Which facets of a mesh bound a volume, and which of them belong together.
//!
//! Only the way in which facets share corners counts here. So the answer is the same in any pose,
//! and in any order of the facets. Where one shell lies in another is for `st3d-prepared` to say.

mod balance;
mod fewest_copies;
mod parts;
mod patches;
mod sets;
mod shells;
mod surface;
mod walls;

pub use parts::first_facets_of_parts;
pub use shells::{Membership, Rule, Shell, Shells};
