//! The end of a [sweep](super::sweep): the facets that it deferred, and that are still within reach.
//!
//! Each of them has a line of its own from the small mesh's nearest vertex. A facet of the small mesh
//! can be its partner only if a corner comes within reach along that line. Where both fronts are one
//! vertex, [`FacingCorners`] gives the distance with no facets at all.

use st3d_geometry::simd::*;
use st3d_geometry::{Aabb, FacingCorners, Point, Vec3};
use st3d_prepared::StoredError;

use super::best::Halt;
use super::box_gaps::TINY;
use super::facet_gaps::{span, ways_to_facets};
use super::facet_pairs::FacetPairs;
use super::finalists::Finalists;
use super::sweep::{DeferredRun, Sweep};
use super::vertex_scan::HalfSpace;

/// The facets that can still be nearest.
#[derive(Default)]
pub(super) struct Contenders {
    /// The left mesh's first.
    pub finalists: [Finalists; 2],
    /// Where the partners of the other mesh's finalists must have a corner.
    half_spaces: Vec<HalfSpace>,
}

/// False if too many facets are within reach, which leaves the deferred ones to the walk.
pub(super) fn finish_sweep<S: Simd>(
    pairs: &mut FacetPairs<S>,
    sweep: &mut Sweep,
    contenders: &mut Contenders,
) -> Result<bool, Halt> {
    pairs.simd.vectorize(
        #[inline(always)]
        || contenders.measure(pairs, sweep),
    )
}

impl Contenders {
    #[inline(always)]
    fn measure<S: Simd>(
        &mut self,
        pairs: &mut FacetPairs<S>,
        sweep: &mut Sweep,
    ) -> Result<bool, Halt> {
        let (simd, side, reach) = (pairs.simd, sweep.side, pairs.best.reach);
        sweep.deferred.retain(|run| run.lowers.iter().any(|&lower| lower <= reach));
        if sweep.deferred.is_empty() {
            return Ok(true);
        }
        let Some(find) = sweep.find else { return Ok(false) };
        if !self.choose_among_deferred(pairs, sweep, sweep.vertices.point(find.vertex))? {
            return Ok(false);
        }
        let small = &sweep.small.shape.mesh;
        let vertex = sweep.vertices.exact_point(small, find.vertex)?;
        let facet = sweep.other.shape.voxel(find.voxel, &mut None)?.facet(find.corners);
        let square = |corner: &Point| (*corner - vertex).length_squared().to_bits();
        let mut points = [vertex; 2];
        points[1 - side] = facet.into_iter().min_by_key(square).unwrap_or(vertex);

        let others = facet.iter().chain(self.finalists[1 - side].facets().as_flattened());
        let extent = Aabb::around(others.clone().copied()).size().length();
        let corners = FacingCorners::new(points, extent.max(sweep.small.diameter()));
        if others.clone().all(|&other| corners.shelters(1 - side, other))
            && sweep.vertices.is_behind(simd, &sweep.small, &pairs.best.frame, &corners, side)?
        {
            return pairs.of_corners(&corners).map(|()| true);
        }
        if !sweep.vertices.find_finalists(
            simd,
            small,
            &self.half_spaces,
            &mut self.finalists[side],
        )? {
            return Ok(false);
        }
        pairs.of_finalists(&self.finalists).map(|()| true)
    }

    /// Takes the deferred facets that are within reach along their own lines from a point of the
    /// small mesh. False if they are too many.
    #[inline(always)]
    fn choose_among_deferred<S: Simd>(
        &mut self,
        pairs: &mut FacetPairs<S>,
        sweep: &Sweep,
        point: Vec3<f32>,
    ) -> Result<bool, StoredError> {
        let (simd, side, reach) = (pairs.simd, 1 - sweep.side, pairs.best.reach);
        self.finalists[side].clear();
        self.half_spaces.clear();
        let mut last = (Vec3::default(), 0.0);
        for &DeferredRun { voxel, lane, first, lowers } in sweep.deferred.iter() {
            pairs.best.step(0)?;
            let mut block = None;
            let voxel = sweep.other.shape.voxel(voxel, &mut block)?;
            let run = voxel.runs(lane)?.find(|run| run.first == first);
            let run = run.ok_or(StoredError::Damaged("leaf"))?;
            let (facets, corners) = (pairs.packet(side, run)?, run.corners);
            let ways = ways_to_facets(Vec3x8::broadcast(simd, point), &facets);
            let lines = ways * (f32x8::splat(simd, 1.0) / (ways.fused_dot(ways) + TINY).sqrt());
            let backs = span(&facets, lines).0;
            for at in (0..corners.len()).filter(|&at| lowers[at] <= reach) {
                let near = HalfSpace { direction: lines.lane(at), least: backs[at] - reach };
                if near.direction != last.0 {
                    last = (near.direction, sweep.vertices.front(simd, near.direction).projection);
                }
                if last.1 >= near.least {
                    if !self.finalists[side].push(voxel.facet(corners[at])) {
                        return Ok(false);
                    }
                    if !self.half_spaces.contains(&near) {
                        self.half_spaces.push(near);
                    }
                }
            }
        }
        Ok(true)
    }
}
