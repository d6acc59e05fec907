//! Proven bounds on how far a voxel's coarse facets and its original ones lie from each other.
//!
//! The distance to a triangle is a convex function. So a triangle is within the farthest of its
//! three corners from another triangle, and both bounds come down to point-to-triangle distances.

use st3d_geometry::simd::*;
use st3d_geometry::{Vec3, vec3};

use crate::layout::{CoarseFacet, Deviation};
use crate::{Packet, ROUNDING};

type Vector = Vec3<f32>;

/// For `hd`, each side of a coarse facet is cut in three, and the facet into these nine pieces.
const GRID: [(f32, f32); 10] = [
    (0., 0.),
    (1., 0.),
    (2., 0.),
    (3., 0.),
    (0., 1.),
    (1., 1.),
    (2., 1.),
    (0., 2.),
    (1., 2.),
    (0., 3.),
];
const PIECES: [[usize; 3]; 9] = [
    [0, 1, 4],
    [1, 2, 5],
    [2, 3, 6],
    [1, 5, 4],
    [2, 6, 5],
    [4, 5, 7],
    [5, 6, 8],
    [5, 8, 7],
    [7, 8, 9],
];

/// Eight triangles, set up for measuring points against.
#[derive(Clone, Copy)]
struct Targets<S: Simd> {
    corner: Vec3x8<S>,
    base: Vec3x8<S>,
    height: Vec3x8<S>,
    /// The triangle in its own plane is (0, 0), (`width`, 0), `apex`, with the base longest.
    width: f32x8<S>,
    apex: [f32x8<S>; 2],
    inverse_sides_squared: [f32x8<S>; 2],
}

impl<S: Simd> Targets<S> {
    #[inline(always)]
    fn new(simd: S, packet: &Packet) -> Self {
        let [corner, b, c] = packet.load(simd);
        let (base, width) = unit_and_length(b - corner);
        let side = c - corner;
        let along = side.dot(base);
        // Twice, because on a sliver the first remainder is mostly rounding and may not be upright.
        let rest = side - base * along;
        let (height, rise) = unit_and_length(rest - base * rest.dot(base));
        let beyond = along - width;
        let sides = [along * along + rise * rise + 1e-30, beyond * beyond + rise * rise + 1e-30];
        let inverse_sides_squared = [sides[0].recip(), sides[1].recip()];
        Self { corner, base, height, width, apex: [along, rise], inverse_sides_squared }
    }

    /// Never less than the true squared distance, but for rounding: it is measured in space, to a
    /// point that the plane coordinates only serve to choose.
    #[inline(always)]
    fn distance_squared(&self, simd: S, point: Vector) -> f32x8<S> {
        let offset = Vec3x8::broadcast(simd, point) - self.corner;
        let (x, y) = (offset.dot(self.base), offset.dot(self.height));
        let [apex_x, apex_y] = self.apex;
        let zero = f32x8::splat(simd, 0.0);
        // Both angles at the base are acute, so that only the side on this half can be nearest.
        let right = x.simd_gt(apex_x);
        let foot = right.select(self.width, zero);
        let (run, from_foot) = (apex_x - foot, x - foot);
        let inverse = right.select(self.inverse_sides_squared[1], self.inverse_sides_squared[0]);
        let t = ((from_foot * run + y * apex_y) * inverse).max(0.0).min(1.0);
        let over_base = x.simd_gt(0.0) & x.simd_lt(self.width);
        let under_side = over_base & (y * run.abs()).simd_le(from_foot.abs() * apex_y);
        let nearest_x = under_side.select(x, foot + run * t);
        let nearest_y = under_side.select(y.max(0.0).min(apex_y), apex_y * t);
        (offset - self.base * nearest_x - self.height * nearest_y).length_squared()
    }
}

#[inline(always)]
fn unit_and_length<S: Simd>(vector: Vec3x8<S>) -> (Vec3x8<S>, f32x8<S>) {
    let length = (vector.length_squared() + 1e-30).sqrt();
    (vector * length.recip(), length)
}

/// Measures the levels of one voxel after another.
pub(super) struct Gauge<S: Simd> {
    simd: S,
    originals: Vec<Targets<S>>,
    /// From each vertex to each packet of coarse facets.
    distances: Vec<f32x8<S>>,
    squared_ph: Vec<f32>,
}

impl<S: Simd> Gauge<S> {
    pub fn new(simd: S) -> Self {
        Self { simd, originals: Vec::new(), distances: Vec::new(), squared_ph: Vec::new() }
    }

    #[inline(always)]
    pub fn start(&mut self, points: &[Vector], originals: &[[u8; 3]]) {
        self.originals.clear();
        for facets in originals.chunks(LANES) {
            self.originals.push(Targets::new(self.simd, &longest_edges_first(points, facets)));
        }
    }

    #[inline(always)]
    pub fn measure(
        &mut self,
        points: &[Vector],
        originals: &[[u8; 3]],
        coarse: &[[u8; 3]],
        out: &mut Vec<CoarseFacet>,
    ) {
        self.assign_originals(points, originals, coarse);
        for (&corners, &squared_ph) in coarse.iter().zip(&self.squared_ph) {
            let squared_hd = self.squared_hd(corners.map(|i| points[usize::from(i)]));
            let [hd, ph] = [squared_hd, squared_ph]
                .map(|squared| Deviation::at_least(squared.sqrt() + ROUNDING));
            out.push(CoarseFacet { corners, hd, ph });
        }
    }

    /// Gives each original facet to the coarse facet that it is nearest as a whole.
    #[inline(always)]
    fn assign_originals(&mut self, points: &[Vector], originals: &[[u8; 3]], coarse: &[[u8; 3]]) {
        self.distances.clear();
        for facets in coarse.chunks(LANES) {
            let targets = Targets::new(self.simd, &longest_edges_first(points, facets));
            for &point in points {
                self.distances.push(targets.distance_squared(self.simd, point));
            }
        }
        self.squared_ph.clear();
        self.squared_ph.resize(coarse.len(), 0.0);
        for corners in originals {
            let [a, b, c] = corners.map(usize::from);
            let (mut owner, mut least) = (0, f32::INFINITY);
            for (packet, distances) in self.distances.chunks_exact(points.len()).enumerate() {
                let farthest = distances[a].max(distances[b]).max(distances[c]);
                let nearest = farthest.reduce_min();
                let lane = lane_with(farthest, nearest);
                (owner, least) =
                    if nearest < least { (packet * LANES + lane, nearest) } else { (owner, least) };
            }
            self.squared_ph[owner] = self.squared_ph[owner].max(least);
        }
    }

    /// The worst piece, each measured against the original facet that it is nearest as a whole.
    #[inline(always)]
    fn squared_hd(&self, [a, b, c]: [Vector; 3]) -> f32 {
        let grid = GRID.map(|(u, v)| a + (b - a) * (u / 3.0) + (c - a) * (v / 3.0));
        let far = f32x8::splat(self.simd, f32::INFINITY);
        let (mut nearest, mut distances) = ([far; PIECES.len()], [far; GRID.len()]);
        for targets in &self.originals {
            for (distance, &point) in distances.iter_mut().zip(&grid) {
                *distance = targets.distance_squared(self.simd, point);
            }
            for (nearest, [p, q, r]) in nearest.iter_mut().zip(PIECES) {
                *nearest = nearest.min(distances[p].max(distances[q]).max(distances[r]));
            }
        }
        let mut worst = 0f32;
        for piece in nearest {
            worst = worst.max(piece.reduce_min());
        }
        worst
    }
}

fn longest_edges_first(points: &[Vector], facets: &[[u8; 3]]) -> Packet {
    Packet::gather(facets, |corners| {
        let twice = [corners[0], corners[1], corners[2], corners[0], corners[1]];
        let point = |i: usize| points[usize::from(twice[i])];
        let first =
            vec3(0, 1, 2).map(|i| (point(i + 1) - point(i)).length_squared()).dominant_axis();
        [point(first), point(first + 1), point(first + 2)]
    })
}
