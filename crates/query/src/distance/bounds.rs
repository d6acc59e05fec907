//! What is known of a distance, and how much of it is wanted.

use st3d_geometry::{Aabb, Point};

/// Bounds on the distance that the scalar function computes, rounding included. Never negative.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub lower: f64,
    pub upper: f64,
}

impl Bounds {
    pub const UNKNOWN: Self = Self { lower: 0.0, upper: f64::INFINITY };

    #[inline]
    pub fn exactly(distance: f64) -> Self {
        Self { lower: distance, upper: distance }
    }

    #[inline]
    pub fn is_exact(self) -> bool {
        self.lower >= self.upper
    }

    /// Whether a search has nothing left to find.
    #[inline]
    pub fn meet(self, goal: Goal) -> bool {
        self.is_exact() || self.upper <= goal.enough
    }

    /// Keeps whichever of each bound is tighter. NaN and negative lower bounds change nothing.
    #[inline]
    pub fn tighten(&mut self, other: Self) {
        if other.lower > self.lower {
            self.lower = other.lower;
        }
        if other.upper < self.upper {
            self.upper = other.upper;
        }
    }
}

/// What the boxes and the anchors of two meshes tell of their distance.
#[inline]
pub fn box_bounds(a: (&Aabb, Point), b: (&Aabb, Point)) -> Bounds {
    let slack = Aabb::slack(a.0.union(b.0).size().max_abs());
    Bounds {
        lower: a.0.least_distance(b.0),
        upper: if a.1 == b.1 { 0.0 } else { (a.1 - b.1).length() + slack },
    }
}

/// How much a search has to find out.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    /// Of anything farther, it need only be shown that it is farther.
    pub cutoff: f64,
    /// The first witness this near ends the search.
    pub enough: f64,
}

impl Goal {
    #[inline]
    pub fn within(limit: f64) -> Self {
        Self { cutoff: limit, enough: limit }
    }

    #[inline]
    pub fn measure_up_to(cutoff: f64) -> Self {
        Self { cutoff, enough: 0.0 }
    }

    #[inline]
    pub fn of_limit(limit: f64, measured: bool) -> Self {
        if measured { Self::measure_up_to(limit) } else { Self::within(limit) }
    }
}

/// How far down a search goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    /// Needs only the outlines.
    Voxels,
    /// Counted from 0 for the coarsest.
    Level(u8),
    /// The only one that is sure to meet the goal.
    Facets,
}
