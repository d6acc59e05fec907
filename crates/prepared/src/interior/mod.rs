//! The interior of a closed mesh: one model for inside tests and for volumes.
//!
//! A mesh is cut into shells, each with an inside of its own. A shell that lies in another can be
//! its child. The child of a solid is a cavity, and the child of a cavity is solid again. A point is
//! in the interior if it is in a solid shell, and in none of that shell's children.
//!
//! Preparation works all this out, and stores it. Here it is only read.

mod cells;
mod folds;
mod members;
mod point;
pub(crate) mod ray;
mod rules;
mod sides;
mod table;
mod volume;

pub use point::holds;
pub use ray::{Ray, turn_around};
pub use rules::Rules;
pub use sides::{Side, has_part_on};
pub use volume::volume;
