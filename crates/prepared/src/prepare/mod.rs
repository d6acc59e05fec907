//! Turning a mesh into its stored value. The bytes depend on the mesh and the options alone.

mod cluster;
mod deviation;
mod fine;
mod fit;
mod hierarchy;
mod interior;
mod nesting;
mod options;
mod simplify;
mod template;
mod writer;

use st3d_geometry::simd::InstructionSet;
use st3d_geometry::{Mesh, MeshBuilder};

use crate::layout::BLOCK_VERTICES;
use crate::leaf_search::{VoxelSource, found_if};
use crate::records::{Stored, StoredError};
pub use options::{Options, PrepareError};

pub fn prepare(mesh: &Mesh, options: &Options) -> Result<Vec<u8>, PrepareError> {
    prepare_with(InstructionSet::Best, mesh, options)
}

pub fn prepare_with(
    set: InstructionSet,
    mesh: &Mesh,
    options: &Options,
) -> Result<Vec<u8>, PrepareError> {
    let interior = interior::interior_of(mesh)?;
    match hierarchy::build(set, mesh, options, &interior) {
        // A mesh that just fitted in format version 1 must still restore.
        Err(PrepareError::TooLarge) if *options == Options::default() => {
            hierarchy::build(set, mesh, &Options::without_levels(), &interior)
        }
        outcome => outcome,
    }
}

/// A value of format version 1 prepared anew, so that it has its interior stored.
pub fn with_interior(old: &dyn VoxelSource) -> Stored<Vec<u8>> {
    let summary = old.outline().summary();
    let mut builder = MeshBuilder::default();
    for index in 0..summary.voxel_count as u32 {
        let _whole = old.with_voxel(index, &mut |voxel| {
            // Vertex numbers are bytes. A block's vertices recur in its voxels, and are merged in the end.
            let mut numbers = [None; BLOCK_VERTICES];
            voxel.check_corners(voxel.corners)?;
            for corners in voxel.corners {
                let mut facet = [0; 3];
                for (number, &corner) in facet.iter_mut().zip(corners) {
                    *number = match numbers[usize::from(corner)] {
                        Some(known) => known,
                        None => builder.vertex(voxel.vertex(corner)).map_err(|_| DAMAGED)?,
                    };
                    numbers[usize::from(corner)] = Some(*number);
                }
                builder.facet(facet).map_err(|_| DAMAGED)?;
            }
            found_if(false)
        })?;
    }
    prepare(&builder.finish(), &Options::without_levels())
        .map_err(|_| StoredError::InteriorTooLarge)
}

const DAMAGED: StoredError = StoredError::Damaged("vertex");
