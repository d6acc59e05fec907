//! The shadows that one mesh casts along the normals of another's facets, from within a distance.
//!
//! Faces that were drawn in one plane cross or part by a rounding error once they are moved. So a
//! corner that is past the distance by no more than that still counts, and a shadow that is no
//! wider than that does not.

use st3d_geometry::{Aabb, Facet, Plane, Point};
use st3d_prepared::Frame;

use super::polygons::Polygons;
use crate::nearby::flat::{self, Spot};
use crate::nearby::{Block, Clipped, Member, Neighbours, Placed, Prism, Stored, grown};
use crate::shape::Shape;

/// Some units in the last place, as a share of a coordinate.
const ROUNDING: f64 = 1.0 / (1u64 << 49) as f64;

/// A shadow this narrow, as a share of the smaller of the two facets, is a sliver wherever they are.
const SLIVER: f64 = 1.0 / (1u64 << 27) as f64;

/// A facet on which shadows fall. Its spots are two of the three coordinates, so that those of a
/// face that is square to an axis stay as they are.
pub struct Screen<'a> {
    pub original: Facet,
    /// How far its coordinates may be off, in the shared frame.
    pub rounding: f64,
    prism: Prism,
    frame: &'a Frame,
    /// The two axes of its spots, in the order in which it runs counterclockwise, and the third.
    axes: [usize; 3],
}

/// Gives `visit` each facet of the first mesh that has any shadow, with its shadows.
pub fn for_each_shaded(
    [lit, casting]: [&Shape; 2],
    max_distance: f64,
    mut visit: impl FnMut(&Screen, Polygons),
) -> Stored<()> {
    let frame = lit.mesh.frame();
    let [lit, casting] = [lit, casting].map(|shape| Placed::new(*shape, None, frame));
    let (both, offset) = (lit.bounds.union(&casting.bounds), frame.origin.max_abs() / frame.unit);
    let rounding =
        |bounds: &Aabb| ROUNDING * (offset + bounds.low.max_abs().max(bounds.high.max_abs()));
    let distance = (max_distance / frame.unit).min(2.0 * both.size().max_abs());
    let margin = 4.0 * rounding(&both);
    let (reach, mut neighbours, mut members) =
        (distance + margin, Neighbours::default(), Vec::new());
    let region = grown(&casting.bounds, reach);
    let is_near = |block: &Block, ()| {
        Ok((block.bounds().overlaps(&casting.bounds) && casting.may_meet(block)?).then_some(()))
    };
    lit.descend(reach, (), is_near, |voxel, ()| {
        lit.leaves(voxel, reach, &casting.bounds, |block, places| {
            members.clear();
            for place in places {
                members.extend(lit.member(voxel, place, &region)?.map(|member| (member, place)));
            }
            if members.is_empty() {
                return Ok(());
            }
            let bounds = members.iter().fold(Aabb::EMPTY, |all, it| all.union(&it.0.bounds));
            neighbours.gather(&casting, block, &grown(&bounds, reach))?;
            if neighbours.is_empty() {
                return Ok(());
            }
            for (member, place) in &members {
                let Some(prism) = Prism::of(&member.facet) else { continue };
                let original = voxel.facet(voxel.corners[*place]);
                let screen = Screen::new(original, prism, rounding(&member.bounds), frame);
                let sweep = screen.prism.plane.normal.map(|part| part.abs() * distance + margin);
                let swept =
                    Aabb { low: member.bounds.low - sweep, high: member.bounds.high + sweep };
                let (mut shadows, block) =
                    (Polygons::default(), || screen.prism.block(distance, margin));
                neighbours.for_each(&casting, block, &swept, |near| {
                    screen.add_shadow(near, distance, rounding(&near.bounds), &mut shadows);
                })?;
                if !shadows.is_empty() {
                    visit(&screen, shadows);
                }
            }
            Ok(())
        })
    })
}

impl<'a> Screen<'a> {
    fn new(original: Facet, prism: Prism, rounding: f64, frame: &'a Frame) -> Self {
        let up = prism.plane.normal.dominant_axis();
        let [next, last] = [(up + 1) % 3, (up + 2) % 3];
        let axes = if prism.plane.normal[up] > 0.0 { [next, last, up] } else { [last, next, up] };
        Self { original, rounding, prism, frame, axes }
    }

    #[inline]
    fn add_shadow(&self, other: &Member, distance: f64, rounding: f64, shadows: &mut Polygons) {
        let (Prism { plane, sides, width, length, .. }, [a, b, c]) = (&self.prism, other.facet);
        let rounding = rounding.max(self.rounding);
        let is_beyond = |side: &Plane| {
            (side.height(a) > -rounding)
                & (side.height(b) > -rounding)
                & (side.height(c) > -rounding)
        };
        let size = other.bounds.size().max_abs();
        let least_width = rounding + SLIVER * size.min(*length);
        let is_edge_on = (b - a).cross(c - a).dot(plane.normal).abs() <= least_width * size;
        if is_edge_on || sides.iter().any(is_beyond) {
            return;
        }
        // The sides come first: beyond them, the plane strays ever farther from where it was drawn.
        let mut clipped = Clipped::new(&other.facet);
        sides.iter().for_each(|side| clipped.cut(side, 0.0, 0.0));
        let tolerance = rounding + self.prism.plane_error.min(rounding * 1024.0);
        clipped.cut(plane, distance, tolerance);
        clipped.cut(&plane.flipped(), distance, tolerance);

        let (mut spots, mut farthest) = ([[0.0; 2]; Clipped::MOST_CORNERS], 0.0f64);
        for (spot, &corner) in spots.iter_mut().zip(clipped.corners()) {
            let height = plane.height(corner);
            *spot = self.spot(corner - plane.normal * height);
            farthest = farthest.max(height.abs());
        }
        let shadow = &mut spots[..clipped.corners().len()];
        let area = flat::area(shadow);
        // Rounding also tilts the normal, which shifts the shadow of what is far.
        let least_width = least_width + rounding * farthest / width;
        if shadow.len() >= 3 && area.abs() > least_width * flat::extent(shadow) {
            if area < 0.0 {
                shadow.reverse();
            }
            shadows.push(shadow);
        }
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
