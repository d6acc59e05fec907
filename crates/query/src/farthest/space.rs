//! The coordinates in which a pair is searched, and how fine a length they can tell.

use st3d_geometry::{Aabb, Point, power_of_two_above};

/// Both meshes lie within 1 of its origin along each axis, so that no product overflows.
#[derive(Clone, Copy)]
pub(crate) struct Space {
    origin: Point,
    pub unit: f64,
    inverse_unit: f64,
    /// More than rounding moves a point, here or in the meshes' own coordinates. A power of two.
    pub rounding: f64,
}

impl Space {
    pub fn around(a: &Aabb, b: &Aabb) -> Self {
        let bounds = a.union(b);
        let unit = power_of_two_above(bounds.size().max_abs().max(1e-290));
        let magnitude = bounds.max_abs();
        let rounding = power_of_two_above((magnitude / unit).clamp(8.0, 1e100) * f64::EPSILON);
        Self { origin: bounds.center(), unit, inverse_unit: 1.0 / unit, rounding }
    }

    /// Lengths up to this count as 0.
    pub fn resolution(&self) -> f64 {
        8.0 * self.rounding
    }

    #[inline]
    pub fn local(&self, point: Point) -> Point {
        (point - self.origin) * self.inverse_unit
    }

    #[inline]
    pub fn world(&self, point: Point) -> Point {
        self.origin + point * self.unit
    }

    /// Rounded down past its noise, so that a depth of a quarter does not exceed a quarter.
    pub fn world_length(&self, length: f64) -> f64 {
        let step = self.rounding.min(power_of_two_above(length) / 4096.0);
        (length / step).floor() * step * self.unit
    }
}
