//! The part of a segment on which hits are wanted, and which boxes that may pass through.

use st3d_geometry::{Aabb, Point};

#[derive(Clone, Copy)]
pub(super) struct Stretch {
    pub start: Point,
    /// Of unit length, or zero for a segment that has none.
    pub direction: Point,
    /// Distances from the start.
    pub near: f64,
    pub far: f64,
}

impl Stretch {
    pub fn new([start, end]: [Point; 2], near: f64, far: f64) -> Self {
        let (step, unit) = (end - start).factored();
        let direction = step.normalized().unwrap_or_default();
        Self { start, direction, near, far: far.min(step.length() * unit) }
    }

    /// Several times what rounding can shift a point of the box by, be it that of the direction,
    /// of the length or of a hit's distance. How far the segment goes on plays no part.
    pub fn margin(&self, bounds: &Aabb) -> f64 {
        let farthest = (bounds.high - self.start).max(self.start - bounds.low).max_abs();
        farthest * (64.0 * f64::EPSILON) + 1e-300
    }

    /// The part that is within the margin of the box. `None` only if no wanted hit is in the box.
    pub fn through(&self, bounds: &Aabb) -> Option<Self> {
        let Aabb { low, high } =
            Aabb { low: bounds.low - self.start, high: bounds.high - self.start }
                .widened(self.margin(bounds));
        // Rounding may put a hit that is exactly at both limits on the wrong side of either.
        let (mut near, mut far) = (self.near, self.far * (1.0 + 8.0 * f64::EPSILON) + 1e-300);
        for axis in 0..3 {
            let rate = self.direction[axis];
            if rate != 0.0 {
                let (to_low, to_high) = (low[axis] / rate, high[axis] / rate);
                (near, far) = (near.max(to_low.min(to_high)), far.min(to_low.max(to_high)));
            } else if low[axis] > 0.0 || high[axis] < 0.0 {
                return None;
            }
        }
        (near <= far).then_some(Self { near, far, ..*self })
    }
}
