//! The searches of one pair, in an order that is the same both ways round.

use st3d_geometry::{Aabb, Point};
use st3d_prepared::StoredError;

use super::separation::{are_parted_by_a_face, parting_shift};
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
    parting_shift: f64,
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
        Ok(Self { space, meshes, parting_shift: parting_shift(&left, &right), cells: 0 })
    }

    pub fn count_into(&self, work: &mut Work) {
        work.cells += self.cells;
        work.facets += self.meshes.iter().map(|mesh| mesh.facets_read.get()).sum::<u64>();
    }

    /// In the units of the space. `None` proves that the depth is within the shortfall of `least`.
    pub fn any_depth_above(&mut self, least: f64) -> Result<Option<f64>, StoredError> {
        let found = self.search(least, Goal::First)?;
        Ok(found.point.map(|_| found.distance))
    }

    /// In the meshes' units, with the place for [`Self::location`]. `None` for a depth of 0.
    pub fn depth(&mut self) -> Result<Option<(f64, Point)>, StoredError> {
        let found = self.search(self.space.resolution(), Goal::Greatest)?;
        let depth =
            |place| (self.space.world_length(found.distance).min(self.parting_shift), place);
        Ok(found.point.map(depth))
    }

    pub fn location(&self, place: Point, depth: f64) -> Result<Point, StoredError> {
        let inside = location::moved_inside(&self.meshes, place, depth / self.space.unit)?;
        Ok(self.space.world(inside))
    }

    fn search(&mut self, least: f64, goal: Goal) -> Result<Farthest, StoredError> {
        let mut best = Farthest { distance: least, point: None };
        if are_parted_by_a_face(&self.meshes, least)? {
            return Ok(best);
        }
        self.probe(&mut best)?;
        if !best.meets(goal) {
            crossing::search(&self.meshes, goal, &mut best)?;
        }
        // The second search gains from the first, unless equal boxes leave their order open.
        let [a, b] = &self.meshes;
        let start = (a.bounds == b.bounds).then_some(best);
        for meshes in [[a, b], [b, a]] {
            if !best.meets(goal) {
                let mut found = start.unwrap_or(best);
                self.cells += search(meshes, Scope::Overlap, goal, &mut found)?;
                keep_deeper(&mut best, found);
            }
        }
        Ok(best)
    }

    /// Tries the middle of the common box, and points under the facets nearest to it. Between
    /// duplicates that finds a depth at once, which dismisses all their facets.
    fn probe(&self, best: &mut Farthest) -> Result<(), StoredError> {
        let [a, b] = &self.meshes;
        let common =
            Aabb { low: a.bounds.low.max(b.bounds.low), high: a.bounds.high.min(b.bounds.high) };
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
