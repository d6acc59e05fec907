//! Whether one mesh is inside another.

mod containment;
mod overlap;

pub use containment::Containment;
pub use overlap::either_holds_part;
