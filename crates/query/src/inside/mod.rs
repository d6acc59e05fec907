//! Whether one mesh is inside another.

mod containment;
mod parts;

pub use containment::Containment;
pub use parts::either_holds_part;
