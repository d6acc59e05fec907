//! The local frame in which single precision is good enough for bounds.

use st3d_geometry::{Aabb, Point, Vec3, power_of_two_above};

/// The most that a single-precision bound is off, as a share of the frame's radius.
///
/// It is 128 units in the last place. Rounding a vertex, fitting a box to it, decoding the box's
/// axes, and comparing two boxes add up to fewer than 90.
pub const ROUNDING: f32 = 1.0 / (1 << 17) as f32;

/// Squares of shorter lengths underflow, so that all bounds are at least this coarse.
const LEAST_RADIUS: f64 = 1e-145;

/// Coordinates relative to `origin`, in multiples of `unit`, for things within `radius` of it.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    pub origin: Point,
    pub radius: f64,
    /// The least power of two above `radius`.
    pub unit: f64,
    inverse_unit: f64,
}

impl Frame {
    #[inline]
    pub fn new(origin: Point, radius: f64) -> Self {
        let radius = radius.max(LEAST_RADIUS);
        let unit = power_of_two_above(radius);
        // The inverse of a power of two has the opposite exponent, which takes no division.
        let inverse_unit = f64::from_bits((2 * 1f64.to_bits()).saturating_sub(unit.to_bits()));
        Self { origin, radius, unit, inverse_unit }
    }

    /// The frame of a mesh's stored boxes, anchors and deviations.
    #[inline]
    pub fn of(bounds: &Aabb) -> Self {
        let origin = bounds.center();
        // Not half the size: the centre of a tiny, distant box is rounded by a large part of it.
        Self::new(origin, (bounds.high - origin).max(origin - bounds.low).length())
    }

    /// The frame in which two meshes are compared.
    #[inline]
    pub fn shared(&self, other: &Self) -> Self {
        Self::new(self.origin, self.radius + other.radius + (other.origin - self.origin).length())
    }

    #[inline(always)]
    pub fn local(&self, point: Point) -> Vec3<f32> {
        ((point - self.origin) * self.inverse_unit).to_f32()
    }

    #[inline(always)]
    pub fn local_length(&self, length: f64) -> f32 {
        (length * self.inverse_unit) as f32
    }

    pub fn world(&self, local: Vec3<f32>) -> Point {
        self.origin + local.map(f64::from) * self.unit
    }

    /// What to widen a bound by, in world units.
    #[inline(always)]
    pub fn slack(&self) -> f64 {
        self.radius * f64::from(ROUNDING)
    }
}
