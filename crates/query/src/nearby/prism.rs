//! The space straight in front of and behind a facet, and other facets cut down to it.

use st3d_geometry::{Facet, Plane, Point, vec3};
use st3d_prepared::OrientedBox;

use super::block::Block;

pub struct Prism {
    pub plane: Plane,
    /// Through each corner and the next, facing outwards.
    pub sides: [Plane; 3],
    /// The facet's longest edge, and its height over that.
    pub length: f64,
    pub width: f64,
    /// How far rounding may have tilted the plane off the facet's corners.
    pub plane_error: f64,
    longest_side: usize,
}

impl Prism {
    /// `None` for a facet without area.
    #[inline]
    pub fn of(&[a, b, c]: &Facet) -> Option<Self> {
        let edges = [b - a, c - b, a - c];
        let lengths = vec3(edges[0].length(), edges[1].length(), edges[2].length());
        let (longest_side, length) = (lengths.dominant_axis(), lengths.max_abs());
        // The two shorter edges lose the least to cancellation.
        let area = edges[(longest_side + 1) % 3].cross(edges[(longest_side + 2) % 3]);
        let normal = area.normalized()?;
        let side = |origin, at: usize| Plane {
            origin,
            normal: edges[at].cross(normal) * (1.0 / lengths[at]),
        };
        let (sides, width) = ([side(a, 0), side(b, 1), side(c, 2)], area.dot(normal) / length);
        let plane_error = 2.0 * f64::EPSILON * lengths.x * lengths.y * lengths.z / (length * width);
        let plane = Plane { origin: a, normal };
        Some(Self { plane, sides, length, width, plane_error, longest_side })
    }

    /// Around what is within `reach` along the normal, and `margin` to the sides.
    pub fn block(&self, reach: f64, margin: f64) -> Block {
        let Plane { origin, normal: outwards } = self.sides[self.longest_side];
        let along = self.plane.normal.cross(outwards);
        let half = vec3(self.length * 0.5, self.width * 0.5, reach);
        Block(OrientedBox {
            center: origin + along * half.x - outwards * half.y,
            half: half + Point::splat(margin + self.plane_error),
            axes: [along, outwards, self.plane.normal],
        })
    }
}

/// What is left of a facet.
pub struct Clipped {
    corners: [Point; Clipped::MOST_CORNERS],
    count: usize,
}

impl Clipped {
    /// A triangle gains at most a corner from each of five cuts. Rounding may add some that do not matter.
    pub const MOST_CORNERS: usize = 10;

    #[inline]
    pub fn new(facet: &Facet) -> Self {
        let mut corners = [Point::default(); Self::MOST_CORNERS];
        corners[..3].copy_from_slice(facet);
        Self { corners, count: 3 }
    }

    #[inline]
    pub fn corners(&self) -> &[Point] {
        &self.corners[..self.count]
    }

    /// Cuts off what is more than `limit` in front. A corner within `tolerance` of the limit is on it.
    #[inline]
    pub fn cut(&mut self, plane: &Plane, limit: f64, tolerance: f64) {
        let (mut heights, mut is_cut) = ([0.0; Self::MOST_CORNERS], false);
        for (height, &corner) in heights.iter_mut().zip(self.corners()) {
            let excess = plane.height(corner) - limit;
            *height = if excess.abs() <= tolerance { 0.0 } else { excess };
            is_cut |= *height > 0.0;
        }
        if !is_cut {
            return;
        }
        let (corners, count) = (self.corners, std::mem::take(&mut self.count));
        for from in 0..count {
            let to = if from + 1 == count { 0 } else { from + 1 };
            if heights[from] <= 0.0 {
                self.push(corners[from]);
            }
            // Always from the inner end, so that facets that share an edge get the same point.
            let (inner, outer) = if heights[from] < 0.0 { (from, to) } else { (to, from) };
            if heights[inner] < 0.0 && heights[outer] > 0.0 {
                let share = heights[inner] / (heights[inner] - heights[outer]);
                self.push(corners[inner] + (corners[outer] - corners[inner]) * share);
            }
        }
    }

    #[inline]
    fn push(&mut self, corner: Point) {
        if let Some(slot) = self.corners.get_mut(self.count) {
            *slot = corner;
            self.count += 1;
        }
    }
}
