//! A point at which a segment meets a surface.

use crate::{Aabb, Facet, Point};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hit {
    /// From the segment's start.
    pub distance: f64,
    pub location: Point,
}

impl Hit {
    /// By distance, and then by coordinates, so that the first of many does not depend on their order.
    #[inline]
    pub fn precedes(&self, other: &Self) -> bool {
        let key = |hit: &Self| (hit.distance, hit.location.to_array());
        key(self) < key(other)
    }

    /// Undoes any rounding that left the facet's box. Adding zero leaves zero with one sign.
    pub(super) fn kept_on(self, facet: &Facet) -> Self {
        let bounds = Aabb::around(*facet);
        let location = self.location.max(bounds.low).min(bounds.high);
        Self { distance: self.distance + 0.0, location: location + Point::splat(0.0) }
    }
}
