//! The facets that a ray along an axis crosses, decided exactly.
//!
//! The ray starts an infinitesimal step off the point along the next axis, and by far less along the
//! one after. It then meets no vertex or edge, and a crossing through one counts for exactly one
//! side's facet.

use st3d_geometry::{Aabb, Facet, Point, orient2d, orient3d};

use crate::leaf_search::{RayProbe, VoxelSource, found_if, search};
use crate::records::Stored;
use crate::voxel::Voxel;

/// From a point out of a mesh's box.
#[derive(Clone, Copy)]
pub struct Ray {
    start: Point,
    axis: usize,
    rises: bool,
}

impl Ray {
    /// The shortest way out of a box, which passes the least. `None` if the point is outside it.
    #[inline]
    pub fn out_of(bounds: &Aabb, start: Point) -> Option<Self> {
        let (below, above) = (start - bounds.low, bounds.high - start);
        let ways = (0..3).flat_map(|axis| [(below[axis], axis, false), (above[axis], axis, true)]);
        let (length, axis, rises) = ways.min_by(|a, b| a.0.total_cmp(&b.0))?;
        (length >= 0.0).then_some(Self { start, axis, rises })
    }

    /// The axis, and whether it runs up that.
    pub fn way(self) -> (usize, bool) {
        (self.axis, self.rises)
    }

    /// Gives `crossed` each facet that is crossed, by its voxel and its place in that, with [`Self::crossing`].
    pub(crate) fn cast(
        self,
        mesh: &dyn VoxelSource,
        mut crossed: impl FnMut(&Voxel, usize, i32) -> Stored<()>,
    ) -> Stored<()> {
        let probe = RayProbe::new(self.start, self.axis, self.rises, mesh.outline().frame());
        let mut visit = |voxel: &Voxel, place: usize| {
            match self.crossing(&voxel.facet_at(place)) {
                0 => {}
                sign => crossed(voxel, place, sign)?,
            }
            found_if(false)
        };
        search(mesh, &probe, &mut visit).map(drop)
    }

    /// 1 if the ray comes out through the facet's front, -1 if it goes in there, and 0 if it misses.
    #[inline]
    pub fn crossing(self, &[a, b, c]: &Facet) -> i32 {
        let across = |point: Point| point.seen_along(self.axis);
        // The turn is the sign of the normal along the axis, and orient3d is positive behind the normal.
        let turn = turn_around(across(self.start), [a, b, c].map(across));
        let sign = if self.rises { turn } else { -turn };
        if turn != 0 && orient3d(a, b, c, self.start) == sign { sign.into() } else { 0 }
    }
}

/// 1 if a plane triangle runs counterclockwise around the start, -1 if clockwise, and 0 if it does not hold it.
#[inline]
pub fn turn_around(start: [f64; 2], [p, q, r]: [[f64; 2]; 3]) -> i8 {
    let passes =
        |i: usize| start[i] < p[i].min(q[i]).min(r[i]) || start[i] > p[i].max(q[i]).max(r[i]);
    if passes(0) || passes(1) {
        return 0;
    }
    let sign_of = |from: f64, to: f64| i8::from(to > from) - i8::from(to < from);
    let hand = |from: [f64; 2], to: [f64; 2]| match orient2d(from, to, start) {
        0 if from[1] != to[1] => sign_of(to[1], from[1]),
        0 => sign_of(from[0], to[0]),
        sign => sign,
    };
    let turn = hand(p, q);
    if turn != 0 && hand(q, r) == turn && hand(r, p) == turn { turn } else { 0 }
}
