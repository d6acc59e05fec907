//! Two small meshes that stand well apart, from their vertices and with no hierarchy.
//!
//! A few [scans](super::vertex_scan) find the line along which their convex hulls are about farthest
//! apart. Usually each front is then one vertex, with all others well behind it, and
//! [`FacingCorners`] gives the distance with no facets at all. Otherwise only the facets that come
//! within reach of the other mesh's front along that line are measured.

use st3d_geometry::simd::*;
use st3d_geometry::{FacingCorners, Vec3};

use super::best::Halt;
use super::facet_pairs::FacetPairs;
use super::finalists::Finalists;
use super::parts::PlacedMesh;
use super::vertex_scan::{HalfSpace, VertexScan};

/// Enough to settle on a vertex, and to come near the line to an edge.
const MOST_TURNS: usize = 4;

/// `way` points roughly from the left mesh to the right one. False leaves them to the walk.
pub(super) fn search_small_meshes<S: Simd>(
    pairs: &mut FacetPairs<S>,
    meshes: &[PlacedMesh; 2],
    scans: &mut [VertexScan; 2],
    finalists: &mut [Finalists; 2],
    way: Vec3<f32>,
) -> Result<bool, Halt> {
    for (scan, placed) in scans.iter_mut().zip(meshes) {
        scan.fill(pairs.simd, &placed.shape.mesh, &pairs.best.frame)?;
    }
    pairs.simd.vectorize(
        #[inline(always)]
        || close_in(pairs, meshes, scans, finalists, way),
    )
}

/// Gilbert's method: `way` joins the two hulls, and is moved towards the way between the fronts.
#[inline(always)]
fn close_in<S: Simd>(
    pairs: &mut FacetPairs<S>,
    meshes: &[PlacedMesh; 2],
    scans: &[VertexScan; 2],
    finalists: &mut [Finalists; 2],
    mut way: Vec3<f32>,
) -> Result<bool, Halt> {
    let (simd, [left, right]) = (pairs.simd, scans);
    let (mut last, mut widest) = (None, (0.0, Vec3::default(), [0.0; 2]));
    for _ in 0..MOST_TURNS {
        let Some(line) = way.normalized() else { return Ok(false) };
        let (a, b) = (left.front(simd, line), right.front(simd, -line));
        let gap = -(a.projection + b.projection);
        if gap > pairs.best.reach {
            return Ok(true);
        } else if gap > widest.0 {
            widest = (gap, line, [a.projection, b.projection]);
        }
        let between = right.point(b.vertex) - left.point(a.vertex);
        if last == Some([a.vertex, b.vertex]) && way == between {
            let points = [
                left.exact_point(&meshes[0].shape.mesh, a.vertex)?,
                right.exact_point(&meshes[1].shape.mesh, b.vertex)?,
            ];
            let corners =
                FacingCorners::new(points, meshes[0].diameter().max(meshes[1].diameter()));
            if left.is_behind(simd, &meshes[0], &pairs.best.frame, &corners, 0)?
                && right.is_behind(simd, &meshes[1], &pairs.best.frame, &corners, 1)?
            {
                return pairs.of_corners(&corners).map(|()| true);
            }
            break;
        }
        pairs.best.rough_witness(between.length())?;
        let step = between - way;
        let share = -way.dot(step) / step.length_squared();
        let is_partial = last.replace([a.vertex, b.vertex]).is_some() && share < 1.0;
        way = if is_partial { way + step * share.max(0.0) } else { between };
    }
    let ((gap, line, [a, b]), best) = (widest, &mut pairs.best);
    best.line = line;
    if gap <= best.frame.local_length(best.frame.slack()) {
        return Ok(false);
    }
    for (side, direction, other) in [(0, line, b), (1, -line, a)] {
        let within_reach = [HalfSpace { direction, least: -other - best.reach }];
        let mesh = &meshes[side].shape.mesh;
        if !scans[side].find_finalists(simd, mesh, &within_reach, &mut finalists[side])? {
            return Ok(false);
        }
    }
    pairs.of_finalists(finalists).map(|()| true)
}
