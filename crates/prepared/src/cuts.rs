//! Cutting facets into compact groups, whatever their sizes and their axes' units.
//!
//! It works in double precision, and judges each group by its own facets: so that neither a stray
//! vertex nor the size of the whole mesh has a say in how a small part is cut.

use std::cmp::Ordering;

use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::{Aabb, Facet, Point};

/// A facet that is this many doublings above the typical size would swell any box that it is in.
const OVERSIZE: i16 = 8;

/// What cutting needs of a facet.
#[derive(Clone, Copy)]
pub struct Spot {
    pub center: Point,
    /// The caller's number for the facet.
    pub facet: u32,
    /// The biased binary exponent of its extent along each axis: 0 where it has none.
    extents: [i16; 3],
}

impl Spot {
    #[inline]
    pub fn of(corners: Facet, facet: u32) -> Self {
        let [a, b, c] = corners;
        let extents = Aabb::around(corners).size().map(|side| (side.abs().to_bits() >> 52) as i16);
        Self { center: (a + b + c) * (1.0 / 3.0), facet, extents: extents.to_array() }
    }

    fn size(&self) -> i16 {
        self.extents[0].max(self.extents[1]).max(self.extents[2])
    }

    /// Whether it has an extent, and is shorter than about `length`.
    pub(crate) fn is_below(&self, length: f64) -> bool {
        self.size() > 0 && length_of(self.size()) < length
    }
}

fn length_of(exponent: i16) -> f64 {
    f64::from_bits((exponent as u64) << 52)
}

/// A mean of exponents is a geometric mean of lengths, which a few outliers hardly move.
fn mean_exponent(exponents: impl Iterator<Item = i16>) -> i16 {
    let add =
        |(sum, count), exponent: i16| (sum + exponent as u64, count + u64::from(exponent > 0));
    let (sum, count) = exponents.fold((0, 0), add);
    (sum / count.max(1)) as i16
}

/// How far facets typically extend.
#[derive(Clone, Copy)]
pub struct Proportions {
    /// Along the axis where that is neither most nor least.
    pub width: f64,
    /// The extent along the longest axis, in widths. It is huge for degrees with heights in metres.
    pub tallness: f64,
    long_axis: usize,
}

impl Proportions {
    pub fn of(spots: &[Spot]) -> Self {
        let mut axes = [0, 1, 2]
            .map(|axis| (mean_exponent(spots.iter().map(|spot| spot.extents[axis])), axis));
        axes.sort_unstable();
        let [_, (middle, _), (longest, long_axis)] = axes;
        let tallness = if middle > 0 { length_of(1023 + (longest - middle).min(64)) } else { 1.0 };
        Self { width: length_of(middle), tallness, long_axis }
    }

    /// Moves `count` facets to the front: those on one side of a plane across the group's longest
    /// side. That is counted in facets and not in units, since a cut shrinks a box only where many
    /// facets lie in a row.
    pub fn cut(&self, spots: &mut [Spot], count: usize) {
        if spots.len() > 4096 {
            checkpoint();
        }
        let mut sides = Aabb::around(spots.iter().map(|spot| spot.center)).size().to_array();
        sides[self.long_axis] /= self.tallness;
        // The other axes break ties, or a cut through a flat wall would shuffle it.
        match Point::from(sides).dominant_axis() {
            0 => select(spots, count, |p| (p.x, p.y, p.z)),
            1 => select(spots, count, |p| (p.y, p.z, p.x)),
            _ => select(spots, count, |p| (p.z, p.x, p.y)),
        }
    }
}

fn select(spots: &mut [Spot], count: usize, key: impl Fn(Point) -> (f64, f64, f64)) {
    spots.select_nth_unstable_by(count, |a, b| {
        key(a.center).partial_cmp(&key(b.center)).unwrap_or(Ordering::Equal)
    });
}

/// Moves the facets that dwarf the rest to the back. If there are any, tells where they start.
pub fn set_oversized_apart(spots: &mut [Spot]) -> Option<usize> {
    let limit = mean_exponent(spots.iter().map(Spot::size)) + OVERSIZE;
    let mut end = spots.len();
    for at in (0..spots.len()).rev() {
        if spots[at].size() > limit {
            end -= 1;
            spots.swap(at, end);
        }
    }
    (end < spots.len()).then_some(end)
}
