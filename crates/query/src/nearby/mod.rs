//! What overlap and contact share: finding the facets near a facet, and polygons in a plane.
//!
//! The stored boxes are searched in single precision, with slack. All below them is in double
//! precision, in a frame that the two meshes share.

mod block;
pub mod flat;
mod neighbours;
mod placed;
mod prism;

pub use block::Block;
pub use neighbours::Neighbours;
pub use placed::{Member, Placed};
pub use prism::Prism;

pub type Stored<T> = Result<T, st3d_prepared::StoredError>;
