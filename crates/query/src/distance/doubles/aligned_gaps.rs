//! The slack of every bound in double precision, and the bound from axis-aligned boxes.

use st3d_geometry::Vec3;
use st3d_geometry::simd::*;

use super::lanes::{Points, dot, max, sum};

/// The most that a bound is above a computed distance, as a share of the span of the two parts.
///
/// It is 128 roundings. Fitting and comparing two boxes add up to fewer than 60, and the distance
/// of two facets, which is the length of a way between two of their points, to fewer than 30.
const ROUNDING: f64 = 1.0 / (1u64 << 46) as f64;

/// A length whose square is about to underflow.
pub(super) const LEAST_LENGTH: f64 = 1e-150;

/// The low and the high corners of four boxes.
pub(super) type Aligned<S> = [Points<S>; 2];

/// What to take from any gap between the boxes' contents.
#[inline(always)]
pub(super) fn slack<S: Simd>([a_low, a_high]: Aligned<S>, [b_low, b_high]: Aligned<S>) -> f64x4<S> {
    sum(max(a_high, b_high) + max(-a_low, -b_low)) * ROUNDING + LEAST_LENGTH
}

/// Two things about these boxes hold with no slack at all.
///
/// Boxes that do not overlap do not touch. And if both are flat along an axis, every way between
/// their facets has the same computed step along it, and is at least that long. So of parallel
/// floors, whose facets all tie, only one pair need be measured.
#[inline(always)]
pub(super) fn aligned_bound<S: Simd>(
    [a_low, a_high]: Aligned<S>,
    [b_low, b_high]: Aligned<S>,
    slack: f64x4<S>,
) -> f64x4<S> {
    let zero = f64x4::splat(slack.simd, 0.0);
    let gaps = max(max(b_low - a_high, a_low - b_high), Vec3::splat(zero));
    let apart = sum(gaps).simd_gt(0.0).select(f64x4::splat(slack.simd, f64::from_bits(1)), zero);
    let mut lower = apart.max(dot(gaps, gaps).sqrt() - slack);
    let thickness = (a_high - a_low) + (b_high - b_low);
    for (gap, thickness) in [(gaps.x, thickness.x), (gaps.y, thickness.y), (gaps.z, thickness.z)] {
        // The square of a step that is tiny beside the facets could underflow.
        lower = lower.max((thickness.simd_eq(0.0) & gap.simd_gt(slack)).select(gap, zero));
    }
    lower
}
