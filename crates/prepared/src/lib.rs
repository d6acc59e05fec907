//! The stored value of `polyhedron3d`: how a mesh is prepared, and how it is read in place.
//!
//! `docs/stored-format.md` describes the bytes.

mod boxes;
mod checksum;
mod frame;
pub mod layout;
mod packet;
mod prepare;
mod sketch;
mod solid;
mod summary;
mod validate;
mod vertex_rows;
mod view;

pub use boxes::{Boxes, OrientedBox};
pub use frame::{Frame, ROUNDING};
pub use packet::Packet;
pub use prepare::{Options, PrepareError, prepare, prepare_with};
pub use sketch::Sketch;
pub use solid::Solid;
pub use summary::{Summary, set_srid};
pub use validate::validate;
pub use vertex_rows::VertexRow;
pub use view::{Level, PreparedMesh, StoredError, Voxel};
