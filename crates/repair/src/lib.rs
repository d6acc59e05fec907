//! Open meshes: what keeps one open ([`why_open`]), and closing it ([`close`]).
//!
//! A surface is closed when each edge has an even number of facets. The other edges are its *rim*.
//! Each vertex has an even number of those, so that the rim always falls into loops, and any
//! triangles that span the loops close the surface. The work lies in adding few, and the right ones:
//!
//! 1. `copies` cancels the walls that parts share. `seams` joins the parts of the rim that meet, and
//!    `cracks` those that miss by a hair.
//! 2. `flaps` drops what bounds no volume, as `pieces` and `partitions` judge it.
//! 3. `rims` traces the loops that are left, and `caps` spans them.
//!
//! `survey` runs the first two steps for both functions, so that they see the same faults.

mod caps;
mod close;
mod copies;
mod cracks;
mod edges;
mod flaps;
mod nearby;
mod partitions;
mod pieces;
mod rims;
mod seams;
mod surface;
mod survey;
mod vertices;
mod why_open;

pub use close::close;
pub use why_open::{Problem, why_open};
