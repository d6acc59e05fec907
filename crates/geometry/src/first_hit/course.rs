//! Distances and points along a segment, from the advance along its dominant axis.

use super::hit::Hit;
use crate::Point;

/// A segment whose ends differ.
pub(super) struct Course {
    pub axis: usize,
    ends: [Point; 2],
    /// From start to end, in units of `unit`, so that no square overflows or vanishes.
    step: Point,
    length: f64,
    unit: f64,
}

impl Course {
    #[inline]
    pub fn of(ends @ [start, end]: [Point; 2]) -> Self {
        let axis = (end - start).dominant_axis();
        let (step, unit) = (end - start).factored();
        Self { axis, ends, step, length: step.length(), unit }
    }

    #[inline]
    pub fn hit_after(&self, advance: f64) -> Hit {
        let (whole, length) = (self.step[self.axis].abs(), self.length * self.unit);
        if advance >= whole * self.unit {
            return Hit { distance: length, location: self.ends[1] };
        }
        let along = |part: f64| rescaled(advance, whole, part);
        Hit {
            distance: along(self.length).min(length),
            location: self.ends[0] + self.step.map(along),
        }
    }

    pub fn hit_at(&self, distance: f64) -> Hit {
        let offset = self.step.map(|part| rescaled(distance, self.length, part));
        Hit { distance, location: self.ends[0] + offset }
    }
}

/// `value * to / from`, in the order that keeps round numbers round.
#[inline]
fn rescaled(value: f64, from: f64, to: f64) -> f64 {
    if to.abs() == from { value.copysign(to) } else { value * to / from }
}
