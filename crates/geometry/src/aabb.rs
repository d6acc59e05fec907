//! Axis-aligned boxes.

use crate::{Facet, Point, Vec3};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Aabb {
    pub low: Point,
    pub high: Point,
}

impl Aabb {
    /// The identity of [`Aabb::union`].
    pub const EMPTY: Self =
        Self { low: Vec3::splat(f64::INFINITY), high: Vec3::splat(f64::NEG_INFINITY) };

    #[inline]
    pub fn around(points: impl IntoIterator<Item = Point>) -> Self {
        points.into_iter().fold(Self::EMPTY, |all, p| all.union(&Self { low: p, high: p }))
    }

    /// [`Self::around`] in two steps and not three, for inner loops.
    #[inline(always)]
    pub fn of_facet([a, b, c]: Facet) -> Self {
        Self { low: a.min(b).min(c), high: a.max(b).max(c) }
    }

    /// By `margin` on every side.
    #[inline]
    pub fn widened(&self, margin: f64) -> Self {
        Self { low: self.low - Point::splat(margin), high: self.high + Point::splat(margin) }
    }

    #[inline]
    pub fn union(&self, other: &Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// Its sides cross along any axis on which the two are apart.
    #[inline]
    pub fn intersection(&self, other: &Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.min(other.high) }
    }

    /// The largest magnitude of a coordinate in it, which sets how coarsely those are rounded.
    #[inline]
    pub fn max_abs(&self) -> f64 {
        self.low.max_abs().max(self.high.max_abs())
    }

    #[inline]
    pub fn center(&self) -> Point {
        (self.low + self.high) * 0.5
    }

    #[inline]
    pub fn size(&self) -> Point {
        self.high - self.low
    }

    #[inline]
    pub fn overlaps(&self, other: &Self) -> bool {
        (0..3).all(|axis| self.low[axis] <= other.high[axis] && other.low[axis] <= self.high[axis])
    }

    /// [`Self::overlaps`] for boxes so near each other that its branches would be mispredicted.
    #[inline(always)]
    pub fn overlaps_nearby(&self, other: &Self) -> bool {
        (self.low.x <= other.high.x)
            & (other.low.x <= self.high.x)
            & (self.low.y <= other.high.y)
            & (other.low.y <= self.high.y)
            & (self.low.z <= other.high.z)
            & (other.low.z <= self.high.z)
    }

    #[inline]
    pub fn contains(&self, other: &Self) -> bool {
        (0..3).all(|axis| self.low[axis] <= other.low[axis] && other.high[axis] <= self.high[axis])
    }

    /// More than rounding can add to or take from the distance of two meshes that span this much.
    #[inline]
    pub fn slack(span: f64) -> f64 {
        // Thousands of units in the last place, and the length whose square underflows.
        span * 1e-12 + 1e-150
    }

    /// Not above the computed distance of any two meshes in the boxes.
    #[inline]
    pub fn least_distance(&self, other: &Self) -> f64 {
        let lower =
            self.gap_squared(other).sqrt() - Self::slack(self.union(other).size().max_abs());
        if lower > 0.0 { lower } else { 0.0 }
    }

    /// The squared distance between the boxes, to rounding.
    #[inline]
    pub fn gap_squared(&self, other: &Self) -> f64 {
        (other.low - self.high).max(self.low - other.high).max(Vec3::splat(0.0)).length_squared()
    }
}
