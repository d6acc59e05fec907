//! Lower bounds from one enclosure to four others, on the distance as it would be computed.

use st3d_geometry::simd::*;
use st3d_geometry::{Facet, Vec3, vec3};

use super::aligned_gaps::{LEAST_LENGTH, aligned_bound, slack};
use super::enclosure::{Enclosure, Enclosures};
use super::lanes::{Points, abs, along, clamp, combined, dot, load, max, splat, sum};

/// Among boxes with about the same lower bound, the one with the nearer centre goes first.
const CENTER_WEIGHT: f64 = 0.05;

pub(super) struct Gaps {
    /// Above 0 only if nothing touches.
    pub lowers: [f64; 4],
    /// The least is the likeliest to hold the distance. Never negative.
    pub order: [f64; 4],
}

/// `facet` is all that the one holds, if so. Bounds past `limit` may be looser than they could be.
#[inline(always)]
pub(super) fn enclosure_gaps<S: Simd>(
    simd: S,
    one: &Enclosure,
    facet: Option<&Facet>,
    four: &Enclosures,
    limit: f64,
) -> Gaps {
    let own = [splat(simd, one.low), splat(simd, one.high)];
    let others = [load(simd, &four.low), load(simd, &four.high)];
    let aligned = aligned_bound(own, others, slack(own, others));
    if aligned.simd_gt(limit).all_true() {
        return Gaps { lowers: aligned.to_array(), order: [0.0; 4] };
    }

    // As in `box_gaps`: in the one box's frame, along the axes of each and then the way between.
    let frame = [splat(simd, one.axes[0]), splat(simd, one.axes[1]), splat(simd, one.axes[2])];
    let (own_half, half) = (splat(simd, one.half), load(simd, &four.half));
    let center = along(&frame, load(simd, &four.center) - splat(simd, one.center));
    let [x, y, z] = &four.axes;
    let axes =
        [along(&frame, load(simd, x)), along(&frame, load(simd, y)), along(&frame, load(simd, z))];
    let (spread, center_there) = ([abs(axes[0]), abs(axes[1]), abs(axes[2])], along(&axes, center));
    let zero = splat(simd, Vec3::splat(0.0));
    let here = max(abs(center) - own_half - combined(&spread, half), zero);
    let there = max(abs(center_there) - half - along(&spread, own_half), zero);

    let far = center - combined(&axes, clamp(center_there, half));
    let far = center + combined(&axes, clamp(along(&axes, clamp(far, own_half) - center), half));
    let (way, front) = match facet {
        None => {
            let way = far - clamp(far, own_half);
            (way, dot(abs(way), own_half))
        }
        Some(facet) => way_from_facet(simd, one, facet, far),
    };
    let apart = dot(way, center) - front - dot(abs(along(&axes, way)), half);
    let gap = dot(here, here).max(dot(there, there)).sqrt();
    let gap = gap.max(apart / (dot(way, way) + LEAST_LENGTH * LEAST_LENGTH).sqrt());

    let extent = abs(center) + own_half + half;
    let lower = aligned.max(gap - slack([zero, extent], [zero, zero]));
    Gaps { lowers: lower.to_array(), order: (gap + sum(abs(center)) * CENTER_WEIGHT).to_array() }
}

/// The way to each point from the facet's nearest, and the facet's front along that. All is in the
/// frame of its enclosure, where it lies flat.
///
/// A triangle fills only half of its box. The rest would hide all that is far smaller or far away.
#[inline(always)]
fn way_from_facet<S: Simd>(
    simd: S,
    enclosure: &Enclosure,
    facet: &Facet,
    points: Points<S>,
) -> (Points<S>, f64x4<S>) {
    let zero = f64x4::splat(simd, 0.0);
    let [x, y, z] = enclosure.axes;
    let corners = facet.map(|corner| vec3(x, y, z).map(|axis| axis.dot(corner - enclosure.center)));
    let (mut way, mut least) = ([zero; 2], f64x4::splat(simd, f64::INFINITY));
    let (mut least_turn, mut most_turn) = (least, -least);
    for edge in 0..3 {
        let (start, step) = (corners[edge], corners[(edge + 1) % 3] - corners[edge]);
        let (dx, dy) = (points.x - start.x, points.y - start.y);
        let square = step.x * step.x + step.y * step.y + LEAST_LENGTH * LEAST_LENGTH;
        let share = ((dx * step.x + dy * step.y) / square).max(0.0).min(1.0);
        let turn = dy * step.x - dx * step.y;
        (least_turn, most_turn) = (least_turn.min(turn), most_turn.max(turn));
        let (dx, dy) = (dx - share * step.x, dy - share * step.y);
        let is_nearer = (dx * dx + dy * dy).simd_lt(least);
        least = least.min(dx * dx + dy * dy);
        way = [is_nearer.select(dx, way[0]), is_nearer.select(dy, way[1])];
    }
    let is_above = least_turn.simd_gt(0.0) | most_turn.simd_lt(0.0);
    let way = vec3(is_above.select(zero, way[0]), is_above.select(zero, way[1]), points.z);
    let [a, b, c] = corners;
    (way, dot(way, splat(simd, a)).max(dot(way, splat(simd, b))).max(dot(way, splat(simd, c))))
}
