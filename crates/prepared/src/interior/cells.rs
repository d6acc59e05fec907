//! Cutting space into convex cells that no facet passes through.
//!
//! All of such a cell is in the same shells, so that one point speaks for it. Rounding can misjudge
//! only cells that are as thin as the rounding, and those have no volume to speak of. That makes this
//! safe where faces coincide, which is where cutting the facets themselves goes wrong.

use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::plane::{Polygon, area_vector, mean};
use st3d_geometry::{Aabb, Facet, Plane, Point, unit_along};

use crate::records::Stored;

/// With no more walls than this, a cell is cut along one of them.
const FEW_WALLS: usize = 8;

/// A convex polygon, and the plane that it lies in.
struct Face {
    plane: Plane,
    corners: Polygon,
}

struct Cell {
    /// Their planes face outwards.
    faces: Vec<Face>,
    /// The parts of facets that pass through it.
    walls: Vec<Face>,
    /// The wanted boxes that it may overlap.
    regions: Vec<Aabb>,
}

/// Gives `visit` the middle and the volume of each of some cells that together cover the regions.
/// Facets within `tolerance` of a cell's face count as lying in that. Coordinates must be below 1.
pub(super) fn for_each_cell(
    regions: Vec<Aabb>,
    facets: &[Facet],
    tolerance: f64,
    mut visit: impl FnMut(Point, f64) -> Stored<()>,
) -> Stored<()> {
    let bounds = regions.iter().fold(Aabb::EMPTY, |all, region| all.union(region));
    let wall = |facet: &Facet| Some(Face { plane: Plane::of(facet)?, corners: facet.to_vec() });
    let sides = (0..3).flat_map(|axis| {
        let normal = unit_along(axis);
        [Plane { origin: bounds.high, normal }, Plane { origin: bounds.low, normal: -normal }]
    });
    let trimmed = |face: Face, tolerance: f64| {
        let others =
            sides.clone().filter(|side| side.normal != face.plane.normal || tolerance > 0.0);
        let corners = others.fold(face.corners, |corners, side| {
            let [behind, _] = side.cut(&corners, tolerance);
            behind
        });
        (!corners.is_empty()).then_some(Face { corners, ..face })
    };
    let faces = sides.clone().map(|plane| Face { plane, corners: square_in(plane) });
    let whole = Cell {
        faces: faces.filter_map(|face| trimmed(face, 0.0)).collect(),
        walls: facets.iter().filter_map(wall).filter_map(|wall| trimmed(wall, tolerance)).collect(),
        regions,
    };
    let mut cells = vec![whole];
    while let Some(mut cell) = cells.pop() {
        checkpoint();
        let bounds = Aabb::around(cell.corners().copied());
        cell.regions.retain(|region| region.overlaps(&bounds));
        if cell.regions.is_empty() {
            continue;
        } else if let Some(plane) = cell.take_cutting_plane(tolerance) {
            cells.extend(cell.cut(plane, tolerance));
        } else {
            let middle = mean(cell.corners());
            let cone =
                |face: &Face| -face.plane.height(middle) * area_vector(&face.corners).length();
            visit(middle, cell.faces.iter().map(cone).sum::<f64>() / 3.0)?;
        }
    }
    Ok(())
}

impl Cell {
    fn corners(&self) -> impl Iterator<Item = &Point> {
        self.faces.iter().flat_map(|face| &face.corners)
    }

    /// A plane that parts the walls evenly, or else that of a wall, which is then done with.
    fn take_cutting_plane(&mut self, tolerance: f64) -> Option<Plane> {
        let count = self.walls.len();
        let wall = self.walls.get(count / 2)?;
        if count > FEW_WALLS {
            let middles = Aabb::around(self.walls.iter().map(|wall| mean(&wall.corners)));
            let widest = middles.size().dominant_axis();
            let halving = Plane::new(middles.center(), unit_along(widest));
            // Slivers side by side, and fans, are parted only along their own edges.
            let edges = wall.corners.windows(2).map(|ends| (ends[0], ends[1] - ends[0]));
            let upright =
                edges.filter_map(|(start, step)| Plane::new(start, step.cross(wall.plane.normal)));
            let larger_share = |plane: &Plane| {
                let sides = self.walls.iter().map(|wall| plane.sides(&wall.corners, tolerance));
                let [behind, ahead] =
                    sides.fold([0; 2], |[b, a], [p, q]| [b + usize::from(p), a + usize::from(q)]);
                behind.max(ahead)
            };
            let is_even = |plane: &Plane| 4 * larger_share(plane) <= 3 * count;
            if let Some(plane) = halving.into_iter().chain(upright).find(is_even) {
                return Some(plane);
            }
        }
        Some(self.walls.swap_remove(count / 2).plane)
    }

    /// The parts behind and in front of a plane. One that has no thickness has no faces either.
    fn cut(self, plane: Plane, tolerance: f64) -> [Self; 2] {
        let part = || Self { faces: Vec::new(), walls: Vec::new(), regions: self.regions.clone() };
        let mut parts = [part(), part()];
        for wall in self.walls {
            for (part, corners) in parts.iter_mut().zip(plane.cut(&wall.corners, tolerance)) {
                part.walls.extend((!corners.is_empty()).then_some(Face { corners, ..wall }));
            }
        }
        // Where the plane only grazes the cell, rounding would decide which faces there are.
        let corners: Polygon = self.faces.iter().flat_map(|face| &face.corners).copied().collect();
        if let sides @ ([false, _] | [_, false]) = plane.sides(&corners, tolerance) {
            parts[usize::from(sides[1])].faces = self.faces;
            return parts;
        }
        let mut lid = square_in(plane);
        for face in &self.faces {
            [lid, _] = face.plane.cut(&lid, 0.0);
            for (part, corners) in parts.iter_mut().zip(plane.cut(&face.corners, 0.0)) {
                part.faces.extend((!corners.is_empty()).then_some(Face { corners, ..*face }));
            }
        }
        for (part, plane) in parts.iter_mut().zip([plane, plane.flipped()]) {
            part.faces.extend((!lid.is_empty()).then(|| Face { plane, corners: lid.clone() }));
        }
        parts
    }
}

/// Large enough to cover any cell.
fn square_in(Plane { origin, normal }: Plane) -> Polygon {
    let across = normal.cross(unit_along((normal.dominant_axis() + 1) % 3)) * 8.0;
    let up = normal.cross(across);
    vec![origin + across + up, origin - across + up, origin - across - up, origin + across - up]
}
