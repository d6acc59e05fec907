//! A facet, and the shadow that another casts on it along its normal, from within a distance.
//!
//! Faces that were drawn in one plane cross or part by a rounding error once they are moved. So a
//! corner that is past the distance by no more than that still counts, and a shadow that is no
//! wider than that does not.

use st3d_geometry::{Aabb, Facet, Plane, Point};
use st3d_prepared::Frame;

use super::clipped::{Clipped, Corner, MOST_CORNERS};
use super::polygons::Polygons;
use crate::nearby::flat::{self, Spot};
use crate::nearby::{Member, Prism};

/// A shadow this narrow, as a share of the smaller of the two facets, is a sliver wherever they are.
const SLIVER: f64 = 1.0 / (1u64 << 27) as f64;

/// A facet on which shadows fall. Its spots are two of the three coordinates, so that those of a
/// face that is square to an axis stay as they are.
pub struct Screen<'a> {
    pub original: Facet,
    /// How far its coordinates may be off, in the shared frame.
    pub rounding: f64,
    pub prism: Prism,
    frame: &'a Frame,
    /// The two axes of its spots, in the order in which it runs counterclockwise, and the third.
    axes: [usize; 3],
}

impl<'a> Screen<'a> {
    #[inline]
    pub fn new(original: Facet, prism: Prism, rounding: f64, frame: &'a Frame) -> Self {
        let up = prism.plane.normal.dominant_axis();
        let [next, last] = [(up + 1) % 3, (up + 2) % 3];
        let axes = if prism.plane.normal[up] > 0.0 { [next, last, up] } else { [last, next, up] };
        Self { original, rounding, prism, frame, axes }
    }

    /// A quick test without branches. `reach` is the distance, and more than any facet's rounding.
    #[inline(always)]
    pub fn may_be_shaded_by(&self, &[a, b, c]: &Facet, reach: f64) -> bool {
        let Prism { plane, sides, plane_error, .. } = &self.prism;
        let reaches = |plane: &Plane, limit: f64| {
            (plane.height(a) < limit) | (plane.height(b) < limit) | (plane.height(c) < limit)
        };
        (reaches(plane, reach + plane_error) & reaches(&plane.flipped(), reach + plane_error))
            && (reaches(&sides[0], -self.rounding)
                & reaches(&sides[1], -self.rounding)
                & reaches(&sides[2], -self.rounding))
    }

    /// True if that shadow covers it, and has taken the place of all others.
    pub fn add_shadow(
        &self,
        other: &Member,
        distance: f64,
        rounding: f64,
        clipped: &mut Clipped,
        shadows: &mut Polygons,
    ) -> bool {
        let (Prism { plane, sides, width, length, .. }, [a, b, c]) = (&self.prism, other.facet);
        let (rounding, size) = (rounding.max(self.rounding), other.bounds.size().max_abs());
        let least_width = rounding + SLIVER * size.min(*length);
        let is_edge_on = (b - a).cross(c - a).dot(plane.normal).abs() <= least_width * size;
        if is_edge_on {
            return false;
        }
        let corner = |point: Point| -> Corner {
            let height = plane.height(point);
            let [x, y] = self.spot(point - plane.normal * height);
            [sides[0].height(point), sides[1].height(point), sides[2].height(point), height, x, y]
        };
        let corners @ [p, q, r] = [corner(a), corner(b), corner(c)];
        clipped.start(corners);
        // The sides come first: beyond them, the plane strays ever farther from where it was drawn.
        for side in 0..3 {
            if (p[side] > 0.0) | (q[side] > 0.0) | (r[side] > 0.0) {
                clipped.cut(|corner| corner[side]);
            }
        }
        let tolerance = rounding + self.prism.plane_error.min(rounding * 1024.0);
        for sign in [1.0, -1.0] {
            let excess = |corner: &Corner| {
                let excess = sign * corner[3] - distance;
                if excess.abs() <= tolerance { 0.0 } else { excess }
            };
            if clipped.corners().iter().fold(false, |any, corner| any | (excess(corner) > 0.0)) {
                clipped.cut(excess);
            }
        }
        if clipped.corners().len() < 3 {
            return false;
        }
        let (mut spots, mut farthest) = ([[0.0; 2]; MOST_CORNERS], 0.0f64);
        for (spot, &[.., height, x, y]) in spots.iter_mut().zip(clipped.corners()) {
            (*spot, farthest) = ([x, y], farthest.max(height.abs()));
        }
        let shadow = &mut spots[..clipped.corners().len()];
        let area = flat::area(shadow);
        // Rounding also tilts the normal, which shifts the shadow of what is far.
        let least_width = least_width + rounding * farthest / width;
        let is_wide = area.abs() > least_width * flat::extent(shadow);
        if !is_wide {
            return false;
        } else if area < 0.0 {
            shadow.reverse();
        }
        let covers = self.is_covered_by(area.abs());
        if covers {
            shadows.clear();
        }
        shadows.push(shadow);
        covers
    }

    #[inline]
    fn spot(&self, point: Point) -> Spot {
        [point[self.axes[0]], point[self.axes[1]]]
    }

    fn area(&self) -> f64 {
        flat::area(&self.prism.sides.each_ref().map(|side| self.spot(side.origin)))
    }

    /// Whether shadows of this area leave no more of it than rounding could.
    pub fn is_covered_by(&self, area: f64) -> bool {
        area >= self.area() - 2.0 * self.rounding * self.prism.length
    }

    /// In the meshes' own units, of shadows whose spots enclose `area`.
    pub fn true_area(&self, area: f64) -> f64 {
        let area = if self.is_covered_by(area) { self.area() } else { area };
        area / self.prism.plane.normal[self.axes[2]].abs() * self.frame.unit * self.frame.unit
    }

    /// In the meshes' own coordinates.
    pub fn lifted(&self, triangle: [Spot; 3]) -> Facet {
        let ([x, y, z], Plane { origin, normal }) = (self.axes, self.prism.plane);
        let bounds = Aabb::around(self.original);
        triangle.map(|spot| {
            let rise = (spot[0] - origin[x]) * normal[x] + (spot[1] - origin[y]) * normal[y];
            let mut local = [0.0; 3];
            (local[x], local[y], local[z]) = (spot[0], spot[1], origin[z] - rise / normal[z]);
            (self.frame.origin + Point::from(local) * self.frame.unit)
                .max(bounds.low)
                .min(bounds.high)
        })
    }
}
