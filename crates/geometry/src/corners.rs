//! Two corners that face each other, which is how distant meshes usually come closest.
//!
//! All facets at the one corner then tie with all at the other. [`crate::boundary_distances`] gives
//! each such pair the same bits, since its projections are all clamped to the two corners. So none
//! of them need be measured.

use crate::{Aabb, Point};

/// A share of a facet's extent. With less, the foot of one corner on a face at the other could
/// come out within rounding of that corner.
const LEAST_DEPTH: f64 = 1e-6;

/// The planes through two points, square to the line between them.
pub struct FacingCorners {
    pub points: [Point; 2],
    /// From the first to the second, and of unit length.
    pub direction: Point,
    pub distance: f64,
    /// How far behind its plane any other vertex must be.
    pub depth: f64,
}

impl FacingCorners {
    /// No facet that will be tested may be larger than `extent`.
    #[inline(always)]
    pub fn new(points: [Point; 2], extent: f64) -> Self {
        let (way, unit) = (points[1] - points[0]).factored();
        let length = way.length();
        let distance = length * unit;
        let depth = LEAST_DEPTH * extent * (1.0 + extent / distance).sqrt()
            + Aabb::slack(distance + extent);
        Self { points, direction: way * (1.0 / length), distance, depth }
    }

    /// Whether a vertex is that side's corner, or well behind it. Two facets whose vertices all are
    /// cannot be nearer than `distance`, and are exactly that far apart if they have the corners.
    #[inline(always)]
    pub fn shelters(&self, side: usize, vertex: Point) -> bool {
        let behind = (vertex - self.points[side]).dot(self.direction);
        vertex == self.points[side] || (if side == 0 { -behind } else { behind }) >= self.depth
    }
}
