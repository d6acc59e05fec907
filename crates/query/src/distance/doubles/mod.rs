//! Any two meshes, in double precision throughout: for when single precision is
//! [blunt](super::bluntness).
//!
//! No frame is shared. Each bound allows for the rounding of the two parts at hand and no more, so
//! that a stray vertex blurs only its own facets. Above the voxels the stored hierarchies serve.
//! Below them, facets are grouped and boxed as the walk comes to them.

mod aligned_gaps;
mod branch;
mod enclosure;
mod enclosure_gaps;
mod groups;
mod lanes;
mod leaf;
mod tree;
mod walk;

pub(super) use walk::search_in_doubles;
