//! A facet on its way into the sum, and the rays that start from it.

use std::ops::Range;

use st3d_geometry::Aabb;

use super::column::{Solid, Station, Windings};
use super::crossings::Sheet;
use crate::nearby::Stored;
use crate::nearby::flat::Spot;

/// A facet that may bound the overlap.
pub struct Candidate {
    pub sheet: Sheet,
    pub place: u8,
    /// Among the voxel's leaves that have candidates.
    pub leaf: usize,
    /// Whether the other mesh touches it, and whether its own does, other than as a neighbour.
    pub is_touched: [bool; 2],
    /// The crossings of those two.
    pub crossings: [Range<usize>; 2],
    /// If it is the same all over: 1 if its own interior ends here on the way up, -1 if it begins, or 0.
    pub ending: Option<i32>,
}

#[inline]
pub fn upwards(sheet: &Sheet) -> i32 {
    if sheet.faces_up() { 1 } else { -1 }
}

#[inline]
pub fn reach(sheet: &Sheet) -> Aabb {
    sheet.member.bounds.widened(sheet.tolerance)
}

#[inline]
pub fn reach_of(candidates: &[Candidate]) -> Aabb {
    candidates.iter().fold(Aabb::EMPTY, |all, candidate| all.union(&reach(&candidate.sheet)))
}

#[inline]
pub fn station(own: &Solid, sheet: &Sheet, spot: Spot) -> Station {
    Station { spot, height: sheet.height, order: (own.rank, sheet.member.number) }
}

#[inline]
pub fn ending_at(own: &Solid, sheet: &Sheet, spot: Spot, windings: &mut Windings) -> Stored<i32> {
    own.ends_at(&station(own, sheet, spot), (&sheet.member, sheet.faces_up()), windings)
}
