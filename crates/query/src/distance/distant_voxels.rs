//! Two voxels that stand well apart: their leaves, judged along the one line between them.
//!
//! A box's corners stick out past a curved patch, so that many leaves of each side seem as near as
//! the nearest, and all their pairs would be tried. Projecting the facets themselves has no such
//! slack, and from afar one direction serves all pairs.

use st3d_geometry::Vec3;
use st3d_geometry::simd::*;
use st3d_prepared::{StoredError, Voxel};

use super::best::Halt;
use super::facet_pairs::FacetPairs;
use super::parts::PlacedMesh;

/// With more pairs of leaves left than this, their boxes are the better test.
const MOST_LEAF_PAIRS: u32 = 12;

/// The front of a leaf that does not count. `reach` is never so large.
const BEHIND: f32 = -1e30;

/// `direction` points from the left voxel to the right one. False leaves the pair to the boxes.
pub(super) fn search_distant_voxels<S: Simd>(
    pairs: &mut FacetPairs<S>,
    meshes: &[PlacedMesh; 2],
    voxels: [&Voxel; 2],
    direction: Vec3<f32>,
) -> Result<bool, Halt> {
    let Some(direction) = direction.normalized() else { return Ok(false) };
    pairs.simd.vectorize(
        #[inline(always)]
        || along(pairs, meshes, voxels, direction),
    )
}

#[inline(always)]
fn along<S: Simd>(
    pairs: &mut FacetPairs<S>,
    meshes: &[PlacedMesh; 2],
    [a, b]: [&Voxel; 2],
    direction: Vec3<f32>,
) -> Result<bool, Halt> {
    // How far each leaf reaches towards the other voxel, so that a gap is minus the sum of two.
    let (a_boxes, b_boxes) = (
        box_fronts(pairs.simd, &meshes[0], a, direction),
        box_fronts(pairs.simd, &meshes[1], b, -direction),
    );
    let a_fronts = facet_fronts(pairs, 0, a, direction, a_boxes, b_boxes.reduce_max())?;
    let b_fronts = facet_fronts(pairs, 1, b, -direction, b_boxes, a_fronts.reduce_max())?;
    let (a_best, b_best) = (a_fronts.reduce_max(), b_fronts.reduce_max());
    if -(a_best + b_best) > pairs.best.reach {
        return Ok(true);
    }
    let first = (lane_with(a_fronts, a_best), lane_with(b_fronts, b_best));
    pairs.of_leaves(0, [(a, first.0), (b, first.1)], direction)?;
    let a_left = (a_fronts + b_best).simd_ge(-pairs.best.reach).to_bitmask();
    if a_left.count_ones()
        * (b_fronts + a_best).simd_ge(-pairs.best.reach).to_bitmask().count_ones()
        > MOST_LEAF_PAIRS
    {
        return Ok(false);
    }
    for i in lanes_of(a_left) {
        for j in lanes_of((b_fronts + a_fronts[i]).simd_ge(-pairs.best.reach).to_bitmask())
            .filter(|&j| (i, j) != first)
        {
            pairs.of_leaves(0, [(a, i), (b, j)], direction)?;
        }
    }
    Ok(true)
}

#[inline(always)]
fn box_fronts<S: Simd>(
    simd: S,
    mesh: &PlacedMesh,
    voxel: &Voxel,
    direction: Vec3<f32>,
) -> f32x8<S> {
    let (own, direction) = (voxel.leaves.boxes.load(simd), Vec3x8::broadcast(simd, direction));
    let boxes = mesh.place(simd, own);
    own.used().select(
        boxes.center.fused_dot(direction) + boxes.spread(direction),
        f32x8::splat(simd, BEHIND),
    )
}

/// For the leaves whose boxes come within reach of the other side's front.
#[inline(always)]
fn facet_fronts<S: Simd>(
    pairs: &mut FacetPairs<S>,
    side: usize,
    voxel: &Voxel,
    direction: Vec3<f32>,
    boxes: f32x8<S>,
    other: f32,
) -> Result<f32x8<S>, StoredError> {
    let mut fronts = [BEHIND; LANES];
    for lane in lanes_of((boxes + other).simd_ge(-pairs.best.reach).to_bitmask()) {
        fronts[lane] = pairs.leaf_front(side, voxel, lane, direction)?;
    }
    Ok(f32x8::load_array(pairs.simd, fronts))
}
