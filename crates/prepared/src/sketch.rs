//! A small mesh's vertices, rounded to a byte for each coordinate.
//!
//! It is part of the outline, and bounds the distance of two meshes that stand apart to about a
//! hundredth of their size: so that few need be read whole.

use st3d_geometry::simd::*;
use st3d_geometry::{Aabb, Point, Vec3, vec3};

use crate::Frame;
use crate::layout::SketchRow;

/// The steps from one side of the mesh's box to the other.
const STEPS: f64 = u8::MAX as f64;

/// As it is seen from some frame.
#[derive(Clone, Copy)]
pub struct Sketch<'a> {
    rows: &'a [SketchRow],
    low: Vec3<f32>,
    step: Vec3<f32>,
}

impl<'a> Sketch<'a> {
    pub(crate) fn rows_of(vertices: &[Point], bounds: &Aabb) -> Vec<SketchRow> {
        let row = |vertices: &[Point]| {
            SketchRow(std::array::from_fn(|axis| {
                std::array::from_fn(|lane| {
                    let offset = vertices[lane.min(vertices.len() - 1)][axis] - bounds.low[axis];
                    // Along a flat box this is NaN, which becomes 0.
                    (offset / bounds.size()[axis] * STEPS + 0.5) as u8
                })
            }))
        };
        vertices.chunks(LANES).map(row).collect()
    }

    /// `None` without rows.
    #[inline(always)]
    pub(crate) fn new(rows: &'a [SketchRow], bounds: &Aabb, frame: &Frame) -> Option<Self> {
        let step = bounds.size().map(|side| frame.local_length(side * (1.0 / STEPS)));
        (!rows.is_empty()).then_some(Self { rows, low: frame.local(bounds.low), step })
    }

    /// The most that a point is from its vertex, but for the frame's own slack.
    #[inline(always)]
    pub fn error(&self) -> f32 {
        self.step.length() * 0.5
    }

    /// With those that fill up the last row.
    pub fn point_count(&self) -> usize {
        self.rows.len() * LANES
    }

    pub fn points(&self) -> impl Iterator<Item = Vec3<f32>> {
        (0..self.point_count()).map(|place| self.point(place))
    }

    #[inline(always)]
    fn point(&self, place: usize) -> Vec3<f32> {
        let [x, y, z] = &self.rows[place / LANES].0;
        let lane = place % LANES;
        self.low + self.scaled(vec3(x[lane], y[lane], z[lane]).map(f32::from))
    }

    #[inline(always)]
    fn scaled(&self, v: Vec3<f32>) -> Vec3<f32> {
        vec3(v.x * self.step.x, v.y * self.step.y, v.z * self.step.z)
    }

    /// The point that reaches farthest along `direction`.
    #[inline(always)]
    pub fn front<S: Simd>(&self, simd: S, direction: Vec3<f32>) -> Vec3<f32> {
        let (weights, mut front) =
            (Vec3x8::broadcast(simd, self.scaled(direction)), Greatest::new(simd));
        for SketchRow([x, y, z]) in self.rows {
            front.take(
                vec3(widened(simd, x), widened(simd, y), widened(simd, z)).fused_dot(weights),
            );
        }
        self.point(front.found().1)
    }
}

#[inline(always)]
fn widened<S: Simd>(simd: S, bytes: &[u8; LANES]) -> f32x8<S> {
    let mut steps = [0; LANES];
    for (wide, &byte) in steps.iter_mut().zip(bytes) {
        *wide = byte.into();
    }
    i32x8::load_array(simd, steps).to_float()
}
