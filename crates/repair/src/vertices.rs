//! A mesh's vertices. Repair makes no new ones: it only chooses among these.
//!
//! Every later step breaks its ties by the vertices' numbers. So these are given anew, by the
//! distance from the vertices' mean, which neither the order of facets nor the pose changes.

use std::cmp::Reverse;

use st3d_geometry::interrupt::{checkpoint_at, sort};
use st3d_geometry::{Mesh, Point, memory, power_of_two_above, vec3};

/// What a few rotations and shifts can add to a coordinate, as a share of the largest.
const ROUNDING: f64 = 32.0 * f64::EPSILON;

/// Lengths are in local units, in which the mesh is less than 1 across, so that areas and volumes
/// neither overflow nor cancel.
pub struct Vertices {
    /// In the mesh's coordinates, the outermost first.
    pub given: Vec<Point>,
    /// For each of those, its index in the mesh.
    indices: Vec<u32>,
    /// For each of the mesh's vertices, its number here. Two share one if they differ as -0 and 0.
    numbers: Vec<u32>,
    /// A median, which a stray vertex does not move.
    origin: Point,
    /// A power of two.
    scale: f64,
    typical_magnitude: f64,
    tolerance: f64,
}

impl Vertices {
    /// The mesh must not be empty.
    pub fn of(mesh: &Mesh, tolerance: f64) -> Self {
        memory::require(72 * mesh.vertices().len());
        let scale = 1.0 / power_of_two_above(mesh.bounds().size().max_abs().max(1e-150));
        let (mut given, mut indices) = (Vec::new(), Vec::new());
        let mut numbers = vec![0; mesh.vertices().len()];
        for (step, index) in outermost_first(mesh, scale).enumerate() {
            checkpoint_at(step);
            let point = mesh.vertices()[index as usize];
            if given.last() != Some(&point) {
                given.push(point);
                indices.push(index);
            }
            numbers[index as usize] = given.len() as u32 - 1;
        }
        let median = |measure: &dyn Fn(Point) -> f64| {
            let sample = given.iter().step_by(given.len().div_ceil(1024));
            let mut values: Vec<f64> = sample.map(|&point| measure(point)).collect();
            values.sort_by(f64::total_cmp);
            values[values.len() / 2]
        };
        Self {
            origin: vec3(0, 1, 2).map(|axis| median(&|point| point[axis])),
            scale,
            typical_magnitude: median(&Point::max_abs),
            tolerance: (tolerance * scale).min(2.0),
            given,
            indices,
            numbers,
        }
    }

    pub fn number_of(&self, index_in_mesh: u32) -> u32 {
        self.numbers[index_in_mesh as usize]
    }

    pub fn index_in_mesh(&self, vertex: u32) -> u32 {
        self.indices[vertex as usize]
    }

    pub fn at(&self, vertex: u32) -> Point {
        (self.given[vertex as usize] - self.origin) * self.scale
    }

    /// Right even where its square would underflow.
    pub fn distance(&self, a: u32, b: u32) -> f64 {
        let way = (self.given[a as usize] - self.given[b as usize]) * self.scale;
        let (way, unit) = way.factored();
        way.length() * unit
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

/// The indices of the mesh's vertices. Those that are equally far out go by their coordinates.
fn outermost_first(mesh: &Mesh, scale: f64) -> impl Iterator<Item = u32> {
    /// Whole numbers of so small a step add up alike in any order.
    const STEPS: f64 = (1u64 << 60) as f64;
    let (points, low) = (mesh.vertices(), mesh.bounds().low);
    let local = |point: Point| (point - low) * scale;
    let mean = vec3(0, 1, 2).map(|axis| {
        let steps = points.iter().map(|&point| u128::from((local(point)[axis] * STEPS) as u64));
        steps.sum::<u128>() as f64 / STEPS / points.len() as f64
    });
    let key = |(&point, index): (&Point, u32)| {
        checkpoint_at(index as usize);
        let distance = (local(point) - mean).length_squared();
        (Reverse(distance.to_bits()), point.to_array().map(|x| (x + 0.0).to_bits()), index)
    };
    let mut keys: Vec<_> = points.iter().zip(0..).map(key).collect();
    sort(&mut keys);
    keys.into_iter().map(|(.., index)| index)
}
