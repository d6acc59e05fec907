//! A *probe* is a mesh that is one point or one segment. It needs no hierarchy of its own, so that
//! a question about it is one walk down the other mesh's, eight boxes or facets at a time.
//!
//! As everywhere, single precision only rules facets out. The rest get the exact tests and the
//! double-precision distance that define the answers.
//!
//! Each file uses only those below it.
//!
//! | File | Job |
//! |---|---|
//! | `cells` | Inside or outside without a ray, for a mesh that many points are tested against |
//! | `prober` | The questions, and the memory that they use in turn |
//! | `nearest` | The walk towards a point |
//! | `along` | The walk along a line |
//! | `line` | A segment as a start and a direction, and the boxes that it passes |
//! | `flattened` | Distances from a point to eight facets |
//! | `leaf_cache`, `pending` | Facets that are ready for SIMD; the parts that a walk has yet to open |

mod along;
mod cells;
mod flattened;
mod leaf_cache;
mod line;
mod nearest;
mod pending;
mod prober;

pub use cells::Cells;
pub use leaf_cache::NumberedShape;
pub use line::Line;
pub use prober::{Position, Prober};
