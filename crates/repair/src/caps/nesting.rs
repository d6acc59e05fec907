//! Finds the faces that are holes in others, as a courtyard is in a floor.
//!
//! A hole lies in its outline's plane, within it, and runs the other way round. A ring that runs
//! the same way is the foot of another part, such as a tower, and gets a floor of its own.

use std::cell::OnceCell;

use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::{Aabb, Point, vec3};

use super::faces::{FINE_NOISE, Face};
use super::flatness::Plane;
use crate::nearby::Nearby;
use crate::rims::Corner;

/// Bounds the work where very many rings surround one.
const MOST_CANDIDATES: usize = 64;

/// Bounds the work for a hole of very many corners.
const MOST_SAMPLES: usize = 64;

/// The most that a ring on rough ground may be off its plane, as a share of its size.
const ROUGHEST: f64 = 0.05;

/// Each outline, followed by its holes.
pub fn nest(faces: &[Face]) -> Vec<Vec<&Face>> {
    if let [only] = faces {
        return vec![vec![only]];
    }
    let mut rings: Vec<Ring> = faces.iter().map(Ring::new).collect();
    rings.sort_by(|a, b| b.face.plane.area.total_cmp(&a.face.plane.area));
    let level_rings = rings.iter().zip(0..).filter(|(ring, _)| ring.is_level());
    let nearby =
        Nearby::boxes(level_rings.map(|(ring, at)| (at, ring.bounds.widened(ring.slack()))));
    let mut groups: Vec<Vec<&Face>> = Vec::with_capacity(rings.len());
    for (at, ring) in rings.iter().enumerate() {
        checkpoint();
        let near = nearby.around(ring.bounds.center(), 0.0).take(MOST_CANDIDATES);
        let mut larger: Vec<usize> =
            near.map(|at| at as usize).filter(|&other| other < at).collect();
        larger.sort_unstable();
        let tightest = larger.into_iter().rev().find(|&other| rings[other].surrounds(ring));
        // A ring within a hole is an outline again.
        let outline = tightest.filter(|&other| {
            !groups[other].is_empty()
                && rings[other].face.plane.normal.dot(ring.face.plane.normal) < 0.0
        });
        groups.push(Vec::new());
        groups[outline.unwrap_or(at)].push(ring.face);
    }
    groups.retain(|group| !group.is_empty());
    groups
}

struct Ring<'a> {
    face: &'a Face,
    bounds: Aabb,
    /// Its edges' boxes in its plane, made when first needed.
    edges: OnceCell<Nearby>,
}

impl<'a> Ring<'a> {
    fn new(face: &'a Face) -> Self {
        Self { face, bounds: face.bounds(), edges: OnceCell::new() }
    }

    fn is_level(&self) -> bool {
        self.face.plane.area > 0.0 && self.face.plane.unevenness <= ROUGHEST * self.face.plane.size
    }

    /// How far off its plane a hole may be.
    fn slack(&self) -> f64 {
        3.0 * self.face.plane.unevenness + FINE_NOISE * self.face.plane.size
    }

    fn surrounds(&self, inner: &Ring) -> bool {
        let (plane, count) = (self.face.plane, inner.face.corners.len());
        let slack = self.slack() + 2.0 * inner.face.plane.unevenness;
        // Near the corners and not at them, since a hole may touch its outline at one. And just
        // inside the edges, since two faces of one loop share their chord.
        let sample = |[from, to]: [Corner; 2]| {
            let way = to.at - from.at;
            from.at + way * 0.01 + inner.face.plane.normal.cross(way) * 1e-6
        };
        let samples = || {
            let edges = (0..count).step_by(count.div_ceil(MOST_SAMPLES));
            edges.map(|at| inner.face.edge(at)).map(sample)
        };
        inner.is_level()
            && plane.normal.dot(inner.face.plane.normal).abs() > 0.9
            && self.bounds.widened(slack).contains(&inner.bounds)
            && samples().all(|point| (point - plane.center).dot(plane.normal).abs() <= slack)
            && samples().all(|point| self.holds(point))
    }

    fn projected(&self, point: Point) -> Point {
        // Onto the plane first, so that the axis does not shift a point that is off it.
        let Plane { center, normal, .. } = self.face.plane;
        let point = point - normal * (point - center).dot(normal);
        let [x, y] = point.seen_along(normal.dominant_axis());
        vec3(x, y, 0.0)
    }

    /// By the number of edges that a ray in the plane crosses.
    fn holds(&self, point: Point) -> bool {
        let ends = |at: u32| self.face.edge(at as usize).map(|end| self.projected(end.at));
        let edges = self.edges.get_or_init(|| {
            let numbers = 0..self.face.corners.len() as u32;
            Nearby::boxes(numbers.map(|at| (at, Aabb::around(ends(at)))))
        });
        let point = self.projected(point);
        let ray = Aabb::around([point, point + vec3(2.0 * self.face.plane.size, 0.0, 0.0)]);
        let crossed = edges.meeting(ray).map(ends).filter(|&[from, to]| {
            (from.y > point.y) != (to.y > point.y)
                && ((to - from).cross(point - from).z > 0.0) == (to.y > from.y)
        });
        crossed.count() % 2 == 1
    }
}
