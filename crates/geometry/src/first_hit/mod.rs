//! Where a segment first meets a facet.
//!
//! Whether it does is exact. Where is computed from one correctly rounded number, the hit's
//! *advance* from the start along the segment's dominant axis. So facets that are met at the same
//! point give the same distance to the bit, and a later hit never gets a shorter distance.

mod course;
mod double_double;
mod hit;
mod integers;
mod volume;

use course::Course;
pub use hit::Hit;
use volume::Volume;

use crate::{Facet, Point, orient3d, segment_meets_facet};

/// The facet's point nearest to the segment's start, among those on the segment and at least `skip`
/// along it. `skip` must not be negative or NaN. The segment and the facet may be degenerate.
#[inline]
pub fn first_hit_on_facet(segment: [Point; 2], facet: &Facet, skip: f64) -> Option<Hit> {
    let ([start, end], [a, b, c]) = (segment, *facet);
    let step = end - start;
    let over_facet = |offset: Point| Volume::spanned_by(b - a, c - a, offset);
    let heights = [over_facet(start - a), over_facet(end - a)];
    if heights[0].sure_sign() * heights[1].sure_sign() > 0 {
        return None;
    }
    // The plane is met at the share `height / climb` of the segment. This dismisses the facet that
    // a ray starts from without asking on which side of it the start was rounded.
    let (climb, above_length) = (over_facet(step), 2.0 * step.max_abs());
    if heights[0].most() * above_length + f64::MIN_POSITIVE < skip * climb.least() {
        return None;
    }
    let turn = |from: Point, to: Point| Volume::spanned_by(step, from - start, to - from);
    let turns = [turn(a, b).sure_sign(), turn(b, c).sure_sign(), turn(c, a).sure_sign()];
    if differ(turns) || skip > above_length {
        return None;
    }
    Some(settle(segment, facet, skip, heights, climb, turns)?.kept_on(facet))
}

/// A line passes through a facet unless it passes two edges on different hands.
#[inline]
fn differ([first, second, third]: [i8; 3]) -> bool {
    first.min(second).min(third) < 0 && first.max(second).max(third) > 0
}

/// Decides what is not a clear miss. A turn is 0 where its sign is not yet known.
fn settle(
    segment: [Point; 2],
    facet: &Facet,
    skip: f64,
    heights: [Volume; 2],
    climb: Volume,
    turns: [i8; 3],
) -> Option<Hit> {
    let ([start, end], [a, b, c]) = (segment, *facet);
    let exact = |sign: i8, [p, q, r, s]: [Point; 4]| match sign {
        0 => -orient3d(p, q, r, s),
        _ => sign,
    };
    let sides = [0, 1].map(|at| exact(heights[at].sure_sign(), [a, b, c, segment[at]]));
    if sides == [0; 2] {
        // The segment lies in the facet's plane, or the facet has none.
        let meets = segment_meets_facet(start, end, facet);
        return if meets { integers::first_hit(segment, facet, skip) } else { None };
    }
    let turn = |at: usize| exact(turns[at], [start, end, facet[at], facet[(at + 1) % 3]]);
    if sides[0] == sides[1] || differ([turn(0), turn(1), turn(2)]) {
        return None;
    }
    if sides[0] == 0 {
        return (skip == 0.0).then_some(Hit { distance: 0.0, location: start });
    }
    let course = Course::of(segment);
    let axis = course.axis;
    let advance = if a[axis] == b[axis] && a[axis] == c[axis] {
        Some((a[axis] - start[axis]).abs())
    } else {
        double_double::advance(segment, facet, axis, heights[0], climb)
    };
    let is_clear_of_skip = |hit: &Hit| (hit.distance - skip).abs() > skip * 1e-14 + 1e-300;
    match advance.map(|advance| course.hit_after(advance)).filter(is_clear_of_skip) {
        Some(hit) => (hit.distance > skip).then_some(hit),
        None => integers::first_hit(segment, facet, skip),
    }
}
