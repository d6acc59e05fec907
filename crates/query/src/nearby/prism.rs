//! The space straight in front of and behind a facet.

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
