//! The searches of one pair, in an order that is the same both ways round.

use st3d_geometry::Point;
use st3d_prepared::StoredError;

use super::separation::{SmallMesh, fits_a_hole, parting_shift, shift_along_a_face};
use super::{crossing, location};
use crate::farthest::facet::{compare, plane_of};
use crate::farthest::{Farthest, Goal, Scope, Space, Surface, Work, search};
use crate::shape::Shape;

/// Smaller meshes are searched sooner than they are probed.
const LEAST_PROBED_FACETS: usize = 2000;

pub(super) struct Pair<'a> {
    pub space: Space,
    /// In the order of their boxes.
    meshes: [Surface<'a>; 2],
    small: Option<[SmallMesh; 2]>,
    parting_shift: f64,
    /// What [`Self::probe`] has found.
    probed: Option<Farthest>,
    cells: u64,
}

impl<'a> Pair<'a> {
    pub fn new([a, b]: [&Shape<'a>; 2]) -> Result<Self, StoredError> {
        let [left, right] = [a, b].map(|shape| shape.mesh.summary().bounds);
        let space = Space::around(&left, &right);
        let mut meshes = [a.with_interior()?, b.with_interior()?].map(|s| Surface::new(s, space));
        meshes.sort_by(|a, b| {
            compare(&[a.bounds.low, a.bounds.high], &[b.bounds.low, b.bounds.high])
        });
        let small = SmallMesh::both(&meshes)?;
        Ok(Self {
            space,
            meshes,
            small,
            parting_shift: parting_shift(&left, &right),
            probed: None,
            cells: 0,
        })
    }

    pub fn count_into(&self, work: &mut Work) {
        work.cells += self.cells;
        work.facets += self.meshes.iter().map(|mesh| mesh.facets_read.get()).sum::<u64>();
    }

    /// In the units of the space. `None` proves that the depth is within the shortfall of `least`.
    pub fn any_depth_above(&mut self, least: f64) -> Result<Option<f64>, StoredError> {
        if self.small.as_ref().is_some_and(|it| shift_along_a_face(it, least, 2.0 * least) <= least)
        {
            return Ok(None);
        }
        if self.probed()?.distance <= least
            && let Some([a, b]) = &self.small
            && (fits_a_hole([a, b], &self.meshes[1], least)?
                || fits_a_hole([b, a], &self.meshes[0], least)?)
        {
            return Ok(None);
        }
        let found = self.search(least, f64::INFINITY, Goal::First)?;
        Ok(found.point.map(|_| found.distance))
    }

    /// In the meshes' units, with the place for [`Self::location`]. `None` for a depth of 0.
    pub fn depth(&mut self) -> Result<Option<(f64, Point)>, StoredError> {
        let (least, most) = (self.space.resolution(), self.parting_shift / self.space.unit);
        let ceiling = self.small.as_ref().map_or(most, |it| shift_along_a_face(it, least, most));
        if ceiling <= least {
            return Ok(None);
        }
        let found = self.search(least, ceiling, Goal::Greatest)?;
        let depth =
            |place| (self.space.world_length(found.distance).min(self.parting_shift), place);
        Ok(found.point.map(depth))
    }

    pub fn location(&self, place: Point, depth: f64) -> Result<Point, StoredError> {
        let inside = location::moved_inside(&self.meshes, place, depth / self.space.unit)?;
        Ok(self.space.world(inside))
    }

    /// The depth must be known to be at most `ceiling`.
    fn search(&mut self, least: f64, ceiling: f64, goal: Goal) -> Result<Farthest, StoredError> {
        let mut best = Farthest { distance: least, point: None };
        keep_deeper(&mut best, self.probed()?);
        if !best.meets(goal) {
            crossing::search(&self.meshes, goal, &mut best)?;
        }
        if best.meets(goal) {
            return Ok(best);
        }
        let slabs = self.small.as_ref().map_or([None; 2], |it| it.each_ref().map(SmallMesh::slab));
        // The second search gains from the first, unless equal boxes leave their order open.
        let start = (self.meshes[0].bounds == self.meshes[1].bounds).then_some(best);
        for order in [[0, 1], [1, 0]] {
            let (meshes, slabs) = (order.map(|at| &self.meshes[at]), order.map(|at| slabs[at]));
            let ceiling = slabs[1].map_or(ceiling, |slab| ceiling.min(slab.width() / 2.0));
            if !best.meets(goal) {
                let mut found = start.unwrap_or(best);
                self.cells += search(meshes, Scope::Overlap { ceiling, slabs }, goal, &mut found)?;
                keep_deeper(&mut best, found);
            }
        }
        Ok(best)
    }

    fn probed(&mut self) -> Result<Farthest, StoredError> {
        let mut best = self.probed.unwrap_or(Farthest { distance: 0.0, point: None });
        if self.probed.is_none() {
            self.probe(&mut best)?;
        }
        Ok(*self.probed.insert(best))
    }

    /// Tries the middle of the common box, and points under the facets nearest to it. Between
    /// duplicates that finds a depth at once, which dismisses all their facets.
    fn probe(&self, best: &mut Farthest) -> Result<(), StoredError> {
        let [a, b] = &self.meshes;
        let common = a.bounds.intersection(&b.bounds);
        let mut try_point = |point: Point| {
            let is_shared = a.holds(point)? && b.holds(point)?;
            if is_shared {
                let distance = a.nearest(point)?.distance.max(b.nearest(point)?.distance);
                keep_deeper(best, Farthest { distance, point: Some(point) });
            }
            Ok::<_, StoredError>(is_shared)
        };
        if !(a.is_closed && b.is_closed)
            || try_point(common.center())?
            || a.facet_count.min(b.facet_count) < LEAST_PROBED_FACETS
        {
            return Ok(());
        }
        for mesh in [a, b] {
            let near = mesh.nearest(common.center())?;
            let Some(plane) = plane_of(&near.facet) else { continue };
            for step in (1..7).map(|power| common.size().max_abs() / f64::from(1 << (2 * power))) {
                try_point(near.point + plane.normal * step)?;
                try_point(near.point - plane.normal * step)?;
            }
        }
        Ok(())
    }
}

/// Ties go to the lower coordinates.
fn keep_deeper(best: &mut Farthest, found: Farthest) {
    let precedes = found.point.zip(best.point).is_some_and(|(p, q)| compare(&[p], &[q]).is_lt());
    if found.distance > best.distance || (found.distance == best.distance && precedes) {
        *best = found;
    }
}
