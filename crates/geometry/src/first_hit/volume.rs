//! Triple products in plain double precision, with a bound on their error.

use crate::Point;

/// The signed volume that three differences of points span.
#[derive(Clone, Copy)]
pub(super) struct Volume {
    value: f64,
    /// Infinite if the value may have overflowed.
    pub error: f64,
}

impl Volume {
    #[inline(always)]
    pub fn spanned_by(u: Point, v: Point, w: Point) -> Self {
        // There are six terms. Each is rounded eight times, the differences included, and may
        // underflow before its last factor multiplies it.
        let above_terms = 8.0 * size(u) * size(v) * size(w);
        Self { value: u.cross(v).dot(w), error: above_terms * (4.0 * f64::EPSILON) + 1e-150 }
    }

    /// 0 if rounding may have decided it.
    #[inline(always)]
    pub fn sure_sign(self) -> i8 {
        i8::from(self.value > self.error) - i8::from(self.value < -self.error)
    }

    /// Not below the true magnitude.
    #[inline(always)]
    pub fn most(self) -> f64 {
        self.value.abs() + self.error
    }

    /// Not above the true magnitude.
    #[inline(always)]
    pub fn least(self) -> f64 {
        self.value.abs() - self.error
    }
}

/// As `max_abs`, without its care for NaN, which costs more than the products.
#[inline(always)]
fn size(vector: Point) -> f64 {
    let greater = |a: f64, b: f64| if a > b { a } else { b };
    greater(greater(vector.x.abs(), vector.y.abs()), vector.z.abs())
}
