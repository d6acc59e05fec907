//! A segment as a start and a direction, and the axis-aligned boxes that it passes.

use st3d_geometry::simd::*;
use st3d_geometry::{Aabb, Point, Vec3, unit_along, vec3};

/// Keeps the inverse finite. Over any length it turns the line by far less than the margin.
const LEAST_SLOPE: f64 = 1e-30;

/// Places on it are distances from its start.
#[derive(Clone, Copy)]
pub struct Line {
    pub(super) start: Point,
    pub(super) direction: Point,
    inverse: Point,
    /// Two directions that are square to it and to each other.
    pub(super) across: [Vec3<f32>; 2],
    pub(super) length: f64,
    /// More than rounding moves any of its points, or a hit along it.
    pub(super) margin: f64,
}

impl Line {
    /// It is good only within `bounds`. Ending it there keeps the margin small for an endless ray.
    #[inline(always)]
    pub fn between([start, end]: [Point; 2], bounds: &Aabb) -> Self {
        let direction = (end - start).normalized().unwrap_or(unit_along(0));
        let farthest = 2.0 * (bounds.high - start).max(start - bounds.low).max_abs();
        let length = (end - start).dot(direction).min(farthest);
        let margin = margin_at(start.max_abs() + length);
        Self {
            start,
            direction,
            inverse: direction.map(|part| 1.0 / part.abs().max(LEAST_SLOPE).copysign(part)),
            across: square_to(direction.to_f32()),
            length: length + margin,
            margin,
        }
    }

    /// From a point in a box to the box's side.
    #[inline(always)]
    pub(super) fn along_axis(start: Point, (axis, rises): (usize, bool), bounds: &Aabb) -> Self {
        let (sign, side) = if rises { (1.0, bounds.high) } else { (-1.0, bounds.low) };
        let direction = unit_along(axis) * sign;
        let margin = margin_at(bounds.max_abs());
        Self {
            start,
            direction,
            inverse: direction.map(|part| if part == 0.0 { 1.0 / LEAST_SLOPE } else { part }),
            across: square_to(direction.to_f32()),
            length: (side[axis] - start[axis]).abs() + margin,
            margin,
        }
    }

    /// A place before it enters a box and one after it leaves. They cross if it misses.
    #[inline(always)]
    pub(super) fn passage(&self, bounds: &Aabb) -> (f64, f64) {
        let margin = Point::splat(self.margin);
        let (low, high) = (bounds.low - self.start - margin, bounds.high - self.start + margin);
        let (mut entry, mut exit) = (0.0, self.length);
        for axis in 0..3 {
            let (one, other) = (low[axis] * self.inverse[axis], high[axis] * self.inverse[axis]);
            let (near, far) = if one < other { (one, other) } else { (other, one) };
            entry = if near > entry { near } else { entry };
            exit = if far < exit { far } else { exit };
        }
        (entry, exit)
    }

    /// The boxes that it may pass between two places, as a mask, and for each a place before any hit
    /// in it. The boxes are given by axis and lane.
    #[inline(always)]
    pub fn entries<S: Simd>(
        &self,
        simd: S,
        [low, high]: [&[[f64; LANES]; 3]; 2],
        [from, to]: [f64; 2],
    ) -> (u64, [f64; LANES]) {
        let mut entry = f64x8::splat(simd, from - self.margin);
        let mut exit = f64x8::splat(simd, self.length.min(to + self.margin));
        for axis in 0..3 {
            let (start, inverse) = (self.start[axis], self.inverse[axis]);
            let (near, far) = if inverse > 0.0 { (low, high) } else { (high, low) };
            // The margin covers what these lose by cancelling.
            let (shift, widening) = (-start * inverse, self.margin * inverse.abs());
            entry = entry
                .max(f64x8::load_array_ref(simd, &near[axis]).mul_add(inverse, shift - widening));
            exit = exit
                .min(f64x8::load_array_ref(simd, &far[axis]).mul_add(inverse, shift + widening));
        }
        (entry.simd_le(exit).to_bitmask(), (entry - self.margin).to_array())
    }
}

/// The images of two axes under the reflection that takes the third to this unit vector, or to its
/// opposite if that is farther.
#[inline(always)]
fn square_to(Vec3 { x, y, z }: Vec3<f32>) -> [Vec3<f32>; 2] {
    let mirror = vec3(x, y, z + 1f32.copysign(z));
    let scaled = mirror * (1.0 / (1.0 + z.abs()));
    [vec3(1.0, 0.0, 0.0) - scaled * x, vec3(0.0, 1.0, 0.0) - scaled * y]
}

/// Some hundred units in the last place of a coordinate, and the length whose square underflows.
#[inline(always)]
fn margin_at(coordinate: f64) -> f64 {
    coordinate * 2f64.powi(-44) + 1e-150
}
