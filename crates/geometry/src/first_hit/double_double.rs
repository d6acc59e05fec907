//! A crossing in twice the precision, which nearly always tells how the true one is rounded.

use std::ops::{Add, Mul, Sub};

use super::volume::Volume;
use crate::{Facet, Point, Vec3, vec3};

/// How far along `axis` the segment crosses the facet's plane, correctly rounded, or `None` if
/// that is in doubt. `height` and `climb` are the plain estimates, for their error bounds.
#[inline]
pub(super) fn advance(
    [start, end]: [Point; 2],
    &[a, b, c]: &Facet,
    axis: usize,
    height: Volume,
    climb: Volume,
) -> Option<f64> {
    let (normal, step) = (difference(b, a).cross(difference(c, a)), difference(end, start));
    let fine_height = normal.dot(difference(start, a)).normalized();
    let fine_climb = normal.dot(step).normalized();
    let share = fine_height.over(fine_climb);
    let Sum { high, low } = (share * step[axis]).normalized();
    // A triple product errs here by less than three epsilons of its plain bound.
    let plain_doubt = height.error / fine_height.high.abs() + climb.error / fine_climb.high.abs();
    let doubt = high * plain_doubt * (16.0 * f64::EPSILON);
    // An overflow leaves a NaN, which fails these tests too.
    let is_clear_of_underflow = share.high.abs() > 1e-100 && high.abs() > 1e-200;
    let is_sure = high + (low + doubt) == high && high + (low - doubt) == high;
    (is_clear_of_underflow && is_sure).then_some(high.abs())
}

#[inline(always)]
fn difference(p: Point, q: Point) -> Vec3<Sum> {
    vec3(Sum::of(p.x, -q.x), Sum::of(p.y, -q.y), Sum::of(p.z, -q.z))
}

/// A rounded result, and what the roundings lost.
#[derive(Clone, Copy)]
struct Sum {
    high: f64,
    low: f64,
}

impl Sum {
    /// Exact, after Knuth.
    #[inline(always)]
    fn of(a: f64, b: f64) -> Self {
        let high = a + b;
        let from_b = high - a;
        Self { high, low: (a - (high - from_b)) + (b - from_b) }
    }

    /// Exact, after Dekker: products of halves are not rounded. A fused multiply-add would be a
    /// library call, since not every processor has one.
    #[inline(always)]
    fn of_product(a: f64, b: f64) -> Self {
        let halves = |value: f64| {
            let spread = value * f64::from((1 << 27) + 1);
            let upper = spread - (spread - value);
            (upper, value - upper)
        };
        let (high, (a1, a2), (b1, b2)) = (a * b, halves(a), halves(b));
        Self { high, low: (((a1 * b1 - high) + a1 * b2) + a2 * b1) + a2 * b2 }
    }

    #[inline(always)]
    fn normalized(self) -> Self {
        Self::of(self.high, self.low)
    }

    /// Both must be normalized.
    #[inline(always)]
    fn over(self, divisor: Self) -> Self {
        let high = self.high / divisor.high;
        let rest = self - divisor * Self { high, low: 0.0 };
        Self { high, low: (rest.high + rest.low) / divisor.high }
    }
}

impl Add for Sum {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let Self { high, low } = Self::of(self.high, other.high);
        Self { high, low: low + (self.low + other.low) }
    }
}

impl Sub for Sum {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + Self { high: -other.high, low: -other.low }
    }
}

impl Mul for Sum {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let Self { high, low } = Self::of_product(self.high, other.high);
        Self { high, low: low + (self.high * other.low + self.low * other.high) }
    }
}
