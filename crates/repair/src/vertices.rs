//! A mesh's vertices. Repair makes no new ones: it only chooses among these.

use foldhash::HashMap;
use st3d_geometry::interrupt::checkpoint_at;
use st3d_geometry::{Mesh, Point, power_of_two_above, vec3};

/// What a few rotations and shifts can add to a coordinate, as a share of the largest.
const ROUNDING: f64 = 32.0 * f64::EPSILON;

/// Lengths are in local units, in which the mesh is less than 1 across, so that areas and volumes
/// neither overflow nor cancel.
pub struct Vertices<'a> {
    pub given: &'a [Point],
    /// A median, which a stray vertex does not move.
    origin: Point,
    /// A power of two.
    scale: f64,
    typical_magnitude: f64,
    tolerance: f64,
}

impl<'a> Vertices<'a> {
    /// The mesh must not be empty.
    pub fn of(mesh: &'a Mesh, tolerance: f64) -> Self {
        let given = mesh.vertices();
        let median = |measure: &dyn Fn(Point) -> f64| {
            let sample = given.iter().step_by(given.len().div_ceil(1024));
            let mut values: Vec<f64> = sample.map(|&point| measure(point)).collect();
            values.sort_by(f64::total_cmp);
            values[values.len() / 2]
        };
        let scale = 1.0 / power_of_two_above(mesh.bounds().size().max_abs().max(1e-150));
        Self {
            given,
            origin: vec3(0, 1, 2).map(|axis| median(&|point| point[axis])),
            scale,
            typical_magnitude: median(&Point::max_abs),
            tolerance: (tolerance * scale).min(2.0),
        }
    }

    /// For each vertex, the first that is equal to it. They differ only where one has -0 for 0.
    pub fn first_equals(&self) -> Vec<u32> {
        let mut firsts = HashMap::default();
        let first_equal = |(point, vertex): (&Point, u32)| {
            checkpoint_at(vertex as usize);
            if !point.to_array().contains(&0.0) {
                return vertex;
            }
            *firsts.entry(point.to_array().map(|x| (x + 0.0).to_bits())).or_insert(vertex)
        };
        self.given.iter().zip(0..).map(first_equal).collect()
    }

    pub fn at(&self, vertex: u32) -> Point {
        (self.given[vertex as usize] - self.origin) * self.scale
    }

    /// Right even where its square would underflow.
    pub fn distance(&self, a: u32, b: u32) -> f64 {
        let way = (self.given[a as usize] - self.given[b as usize]) * self.scale;
        let unit = power_of_two_above(way.max_abs().max(1e-300));
        (way * (1.0 / unit)).length() * unit
    }

    /// Along the normal, and as long as the triangle's area.
    pub fn area_vector(&self, corners: [u32; 3]) -> Point {
        let [a, b, c] = corners.map(|corner| self.at(corner));
        (b - a).cross(c - a) * 0.5
    }

    pub fn area(&self, corners: [u32; 3]) -> f64 {
        self.area_vector(corners).length()
    }

    /// How far rounding may have put a vertex from where it was meant.
    pub fn rounding(&self, vertex: u32) -> f64 {
        let magnitude = self.given[vertex as usize].max_abs().max(self.typical_magnitude);
        (ROUNDING * magnitude * self.scale).min(2.0)
    }

    /// How far from a vertex another still counts as the same.
    pub fn reach(&self, vertex: u32) -> f64 {
        self.rounding(vertex).max(self.tolerance)
    }
}
