//! What a search is asked for, what it is told, and what it finds.

use st3d_geometry::{Plane, Point};

/// The true greatest distance is at most this many times the one that is found, but for rounding.
pub(crate) const SHORTFALL: f64 = 1.01;

/// What a search may be low by besides, in the units of its space, once it has taken far more cells
/// than its facets explain. Noise along an edge makes needles that it would otherwise halve for ever.
pub(crate) const ALLOWANCE: f64 = 1.0 / (1 << 26) as f64;

#[derive(Clone, Copy)]
pub(crate) enum Scope {
    /// Every point of the searched mesh's facets.
    Facets,
    /// The points of its facets and of its interior that are in the other's interior.
    Overlap {
        /// A distance that no point exceeds.
        ceiling: f64,
        /// Around the searched mesh and around the other, where they are known.
        slabs: [Option<Slab>; 2],
    },
}

/// The space between two parallel planes.
#[derive(Clone, Copy)]
pub(crate) struct Slab {
    pub normal: Point,
    pub ends: [f64; 2],
}

impl Slab {
    pub fn width(&self) -> f64 {
        self.ends[1] - self.ends[0]
    }

    /// Its planes, facing out, and moved in by `inset`.
    pub fn planes(&self, inset: f64) -> [Plane; 2] {
        let Self { normal, ends: [low, high] } = *self;
        [
            Plane { origin: normal * (low + inset), normal: -normal },
            Plane { origin: normal * (high - inset), normal },
        ]
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Goal {
    Greatest,
    /// Any point that is farther than the distance with which the search starts.
    First,
}

#[derive(Clone, Copy)]
pub(crate) struct Farthest {
    pub distance: f64,
    /// `None` while nothing has exceeded the distance with which the search started.
    pub point: Option<Point>,
}

impl Farthest {
    pub fn meets(&self, goal: Goal) -> bool {
        goal == Goal::First && self.point.is_some()
    }
}
