//! Two small meshes that stand apart, bounded without reading their facets.
//!
//! A sketch has every vertex of a mesh to within a known error. So the gap between two sketches'
//! fronts is a lower bound, and the way between those fronts an upper one, but for the errors.

use st3d_geometry::Vec3;
use st3d_geometry::simd::*;

use super::best::{Best, Halt};
use super::parts::PlacedMesh;

/// The first line is between the centres, and the second between the fronts along that.
const TURNS: usize = 2;

/// `way` points roughly from the left mesh to the right one. False leaves them to the voxels.
#[inline(always)]
pub(super) fn bound_by_sketches<S: Simd>(
    simd: S,
    best: &mut Best,
    meshes: &[PlacedMesh; 2],
    mut way: Vec3<f32>,
) -> Result<bool, Halt> {
    let [left, right] = meshes.each_ref().map(|placed| &placed.shape.mesh);
    let (Some(left), Some(right)) = (left.sketch(&best.frame)?, right.sketch(&best.frame)?) else {
        return Ok(false);
    };
    let error = left.error() + right.error();
    best.least_left = 0.0;
    for _ in 0..TURNS {
        let Some(line) = way.normalized().filter(|_| best.least_left <= best.reach) else {
            break;
        };
        way = right.front(simd, -line) - left.front(simd, line);
        best.least_left = best.least_left.max(way.dot(line) - error);
        best.rough_witness(way.length() + error)?;
    }
    Ok(true)
}
