//! The end of a search by [clouds](super::cloud): the few facets at the fronts, measured.
//!
//! Where the fronts are one vertex each, [`FacingCorners`] gives the distance with no facets at all.

use st3d_geometry::simd::*;
use st3d_geometry::{Aabb, FacingCorners, Point, Vec3};
use st3d_prepared::StoredError;

use super::box_gaps::TINY;
use super::cloud::Slab;
use super::facet_gaps::{span, ways_to_facets};
use super::parts::{Item, Part};
use super::search::{Halt, Search, Walk};
use super::sweep::Kept;

/// Enough to settle on a vertex, and to come near the line to an edge.
const MOST_TURNS: usize = 4;

impl<S: Simd> Search<'_, S> {
    /// Two small meshes that stand well apart, from their clouds alone. `way` points roughly from
    /// the left one to the right one. False leaves them to the walk.
    pub fn cloud_pair(&mut self, way: Vec3<f32>) -> Result<bool, Halt> {
        self.fill_cloud(0)?;
        self.fill_cloud(1)?;
        self.simd.vectorize(
            #[inline(always)]
            || self.close_in(way),
        )
    }

    /// Gilbert's method: `way` joins the two hulls, and is moved towards the way between the fronts.
    #[inline(always)]
    fn close_in(&mut self, mut way: Vec3<f32>) -> Result<bool, Halt> {
        let (mut last, mut widest) = (None, (0.0, Vec3::default(), [0.0; 2]));
        for _ in 0..MOST_TURNS {
            let Some(line) = way.normalized() else { return Ok(false) };
            let [left, right] = &self.scratch.clouds;
            let (a, b) = (left.front(self.simd, line), right.front(self.simd, -line));
            let gap = -(a.projection + b.projection);
            if gap > self.reach {
                return Ok(true);
            } else if gap > widest.0 {
                widest = (gap, line, [a.projection, b.projection]);
            }
            let between = right.point(b.vertex) - left.point(a.vertex);
            if last == Some([a.vertex, b.vertex]) && way == between {
                let points = [self.exact_point(0, a.vertex)?, self.exact_point(1, b.vertex)?];
                let corners = FacingCorners::new(points, self.diameter(0).max(self.diameter(1)));
                if self.shelter_cloud(&corners, 0)? && self.shelter_cloud(&corners, 1)? {
                    return self.take_corners(&corners).map(|()| true);
                }
                break;
            }
            self.rough_witness(between.length())?;
            let step = between - way;
            let share = -way.dot(step) / step.length_squared();
            let is_partial = last.replace([a.vertex, b.vertex]).is_some() && share < 1.0;
            way = if is_partial { way + step * share.max(0.0) } else { between };
        }
        let (gap, line, [a, b]) = widest;
        self.best_line = line;
        if gap <= self.frame.local_length(self.frame.slack()) {
            return Ok(false);
        }
        for (side, direction, other) in [(0, line, b), (1, -line, a)] {
            self.scratch.slabs.clear();
            self.scratch.slabs.push(Slab { direction, least: -other - self.reach });
            if !self.pick(side)? {
                return Ok(false);
            }
        }
        self.measure_picked().map(|()| true)
    }

    /// Measures the facets that a sweep has put by. `root` is the small mesh's.
    pub fn finish_sweep(&mut self, root: &Part) -> Walk {
        self.simd.vectorize(
            #[inline(always)]
            || if self.measure_kept()? { Ok(()) } else { self.walk_kept(root) },
        )
    }

    /// False if too many facets are within reach.
    #[inline(always)]
    fn measure_kept(&mut self) -> Result<bool, Halt> {
        let (side, reach) = (self.sweep.side, self.reach);
        self.scratch.kept.retain(|kept| kept.lowers.iter().any(|&lower| lower <= reach));
        if self.scratch.kept.is_empty() {
            return Ok(true);
        }
        let Some(find) = self.sweep.find else { return Ok(false) };
        if !self.pick_kept(self.scratch.clouds[side].point(find.vertex))? {
            return Ok(false);
        }
        let vertex = self.exact_point(side, find.vertex)?;
        let facet = self.sides[1 - side].shape.voxel(find.voxel, &mut None)?.facet(find.corners);
        let square = |corner: &Point| (*corner - vertex).length_squared().to_bits();
        let mut points = [vertex; 2];
        points[1 - side] = facet.into_iter().min_by_key(square).unwrap_or(vertex);

        let others = facet.iter().chain(self.scratch.picked[1 - side].facets().as_flattened());
        let extent = Aabb::around(others.clone().copied()).size().length();
        let corners = FacingCorners::new(points, extent.max(self.diameter(side)));
        if others.clone().all(|&other| corners.shelters(1 - side, other))
            && self.shelter_cloud(&corners, side)?
        {
            return self.take_corners(&corners).map(|()| true);
        }
        if !self.pick(side)? {
            return Ok(false);
        }
        self.measure_picked().map(|()| true)
    }

    /// Picks the kept facets that are within reach along their own lines from a point of the cloud,
    /// and notes the slabs in which their partners must be. False if they are too many.
    #[inline(always)]
    fn pick_kept(&mut self, point: Vec3<f32>) -> Result<bool, StoredError> {
        let (simd, side, reach) = (self.simd, 1 - self.sweep.side, self.reach);
        self.scratch.picked[side].clear();
        self.scratch.slabs.clear();
        let mut last = (Vec3::default(), 0.0);
        for at in 0..self.scratch.kept.len() {
            self.step(0)?;
            let (Kept { voxel, lane, start, lowers }, mut block) = (self.scratch.kept[at], None);
            let voxel = self.sides[side].shape.voxel(voxel, &mut block)?;
            let (first, corners) = voxel.leaf(lane)?;
            let corners = &corners[start..corners.len().min(start + LANES)];
            let facets =
                self.packet(side, &voxel, lane, first.wrapping_add(start as u32), corners)?;
            let ways = ways_to_facets(Vec3x8::broadcast(simd, point), &facets);
            let lines = ways * (f32x8::splat(simd, 1.0) / (ways.fused_dot(ways) + TINY).sqrt());
            let backs = span(&facets, lines).0;
            for at in (0..corners.len()).filter(|&at| lowers[at] <= reach) {
                let slab = Slab { direction: lines.lane(at), least: backs[at] - reach };
                if slab.direction != last.0 {
                    let front = self.scratch.clouds[1 - side].front(simd, slab.direction);
                    last = (slab.direction, front.projection);
                }
                if last.1 >= slab.least {
                    if !self.scratch.picked[side].push(voxel.facet(corners[at])) {
                        return Ok(false);
                    }
                    if !self.scratch.slabs.contains(&slab) {
                        self.scratch.slabs.push(slab);
                    }
                }
            }
        }
        Ok(true)
    }

    #[inline(always)]
    fn diameter(&self, side: usize) -> f64 {
        2.0 * self.sides[side].shape.mesh.frame().radius
    }

    /// Picks a small mesh's facets that reach into any of the slabs. False if they are too many.
    #[inline(always)]
    fn pick(&mut self, side: usize) -> Result<bool, StoredError> {
        let (mesh, scratch) = (&self.sides[side].shape.mesh, &mut *self.scratch);
        scratch.clouds[side].pick(self.simd, mesh, &scratch.slabs, &mut scratch.picked[side])
    }

    /// For flat fronts, where both hierarchies are needed to tell which facets are opposite.
    fn walk_kept(&mut self, root: &Part) -> Walk {
        let (side, root) = (self.sweep.side, &Part { is_cloud: false, ..*root });
        self.scratch.kept.dedup_by_key(|kept| (kept.voxel, kept.lane));
        while let Some(kept) = self.scratch.kept.pop() {
            let (other, mut block) = (&self.sides[1 - side], None);
            let voxel = other.shape.voxel(kept.voxel, &mut block)?;
            let shape = other.place_one(voxel.leaves.boxes.get(kept.lane));
            let leaf = &Part { shape, item: Item::Leaf(&voxel, kept.lane), is_cloud: false };
            self.visit(if side == 0 { [root, leaf] } else { [leaf, root] }, 0.0, 0)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn shelter_cloud(&self, corners: &FacingCorners, side: usize) -> Result<bool, StoredError> {
        let direction = (if side == 0 { corners.direction } else { -corners.direction }).to_f32();
        let front = self.frame.local(corners.points[side]).dot(direction);
        let least = front - self.frame.local_length(corners.depth + self.frame.slack());
        let (mesh, doubtful) = (&self.sides[side].shape.mesh, Slab { direction, least });
        let test = |vertex| corners.shelters(side, vertex);
        self.scratch.clouds[side].all_in(self.simd, mesh, doubtful, test)
    }

    #[inline(always)]
    fn exact_point(&self, side: usize, vertex: usize) -> Result<Point, StoredError> {
        self.scratch.clouds[side].exact_point(&self.sides[side].shape.mesh, vertex)
    }

    #[inline(always)]
    fn take_corners(&mut self, corners: &FacingCorners) -> Walk {
        if corners.distance < self.upper {
            self.scratch.closest = corners.points.map(|point| [point; 3]);
        }
        self.witness(corners.distance)
    }
}
