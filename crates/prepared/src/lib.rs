//! The stored value of `polyhedron3d`: how a mesh is prepared, and how it is read in place.
//!
//! `docs/stored-format.md` describes the bytes.

mod boxes;
mod checksum;
pub mod cuts;
mod few_facets;
mod fine_section;
mod forms;
mod frame;
pub mod interior;
pub mod layout;
pub mod leaf_search;
mod lone_facet;
mod packet;
mod prepare;
mod records;
mod sketch;
mod summary;
mod tolerance;
mod validate;
mod vertex_rows;
mod view;
mod voxel;

pub use boxes::{Boxes, OrientedBox};
pub use forms::{SmallValue, prepare_lone_facet, set_srid, stored_value};
pub use frame::{Frame, ROUNDING};
pub use leaf_search::{Search, VoxelSource};
pub use lone_facet::{LoneBytes, LoneFacet};
pub use packet::Packet;
pub use prepare::{Options, PrepareError, prepare, prepare_with, with_interior};
pub use records::StoredError;
pub use sketch::Sketch;
pub use summary::{Closedness, Summary};
pub use validate::validate;
pub use vertex_rows::VertexRow;
pub use view::{Level, PreparedMesh};
pub use voxel::{LeafRun, Voxel};
