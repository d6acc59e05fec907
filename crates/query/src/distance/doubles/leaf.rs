//! Up to four facets side by side, and lower bounds on their distances from those of another leaf.

use st3d_geometry::simd::*;
use st3d_geometry::{Facet, Point};

use super::aligned_gaps::{LEAST_LENGTH, aligned_bound, slack};
use super::lanes::{Points, Rows, dot, get, load, max, put, splat, store};

pub(super) const LEAF_FACETS: usize = 4;

/// Spare lanes repeat the last facet.
pub(super) struct Leaf {
    corners: [Rows; 3],
    low: Rows,
    high: Rows,
    /// Of unit length, or shorter. A sliver's can point anywhere.
    normals: Rows,
    /// How far each facet's corners are from the plane through its first one.
    thickness: [f64; LEAF_FACETS],
    pub count: usize,
}

impl Leaf {
    /// The first `count` facets are its own.
    #[inline(always)]
    pub fn of<S: Simd>(simd: S, facets: [&Facet; LEAF_FACETS], count: usize) -> Self {
        let mut corners = [Rows::default(); 3];
        for (lane, facet) in facets.into_iter().enumerate() {
            for (rows, &corner) in corners.iter_mut().zip(facet) {
                put(rows, lane, corner);
            }
        }
        let (a, b, c) = (load(simd, &corners[0]), load(simd, &corners[1]), load(simd, &corners[2]));
        let normals = shortened(shortened(b - a).cross(c - a));
        Self {
            corners,
            low: store(-max(max(-a, -b), -c)),
            high: store(max(max(a, b), c)),
            normals: store(normals),
            thickness: dot(normals, b - a).abs().max(dot(normals, c - a).abs()).to_array(),
            count,
        }
    }

    #[inline(always)]
    pub fn facet(&self, lane: usize) -> Facet {
        let [a, b, c] = &self.corners;
        [get(a, lane), get(b, lane), get(c, lane)]
    }

    /// From one of its facets to each of the other's: by their boxes, by their planes, and along
    /// a unit `line` from this leaf to that. Bounds past `limit` may be looser than they could be.
    #[inline(always)]
    pub fn gaps<S: Simd>(
        &self,
        simd: S,
        lane: usize,
        other: &Self,
        line: Point,
        limit: f64,
    ) -> f64x4<S> {
        let own = [splat(simd, get(&self.low, lane)), splat(simd, get(&self.high, lane))];
        let others = [load(simd, &other.low), load(simd, &other.high)];
        let slack = slack(own, others);
        let aligned = aligned_bound(own, others, slack);
        if aligned.simd_gt(limit).all_true() {
            return aligned;
        }
        let ([a, b, c], [p, q, r]) = (self.facet(lane), &other.corners);
        let own = [splat(simd, a), splat(simd, b), splat(simd, c)];
        let others = [load(simd, p), load(simd, q), load(simd, r)];
        let normal = splat(simd, get(&self.normals, lane));
        let from_own = gap_from_plane(own[0], normal, &others) - self.thickness[lane];
        let from_others = gap_from_plane(others[0], load(simd, &other.normals), &own)
            - f64x4::load_array_ref(simd, &other.thickness);
        let front = line.dot(b - a).max(line.dot(c - a)).max(0.0);
        let along_line = span(own[0], splat(simd, line), &others).0 - front;
        let lower = aligned.max(from_own.max(from_others).max(along_line) - slack);
        if limit == 0.0 || lower.simd_gt(limit).all_true() {
            return lower;
        }
        // A gap in the facet's plane is at right angles to the one across it, so that they add up.
        let (across, beside) = (from_own.max(0.0), gap_in_plane(&own, normal, &others));
        lower.max((across * across + beside * beside).sqrt() - slack)
    }
}

/// To unit length, unless it is next to nothing.
#[inline(always)]
fn shortened<S: Simd>(v: Points<S>) -> Points<S> {
    v * (f64x4::splat(v.x.simd, 1.0) / (dot(v, v) + LEAST_LENGTH * LEAST_LENGTH).sqrt())
}

/// Outwards from whichever edge of `own` gives the most, and at least 0.
#[inline(always)]
fn gap_in_plane<S: Simd>(
    own: &[Points<S>; 3],
    normal: Points<S>,
    others: &[Points<S>; 3],
) -> f64x4<S> {
    let mut gap = f64x4::splat(normal.x.simd, 0.0);
    for edge in 0..3 {
        let outwards = shortened(own[(edge + 1) % 3] - own[edge]).cross(normal);
        gap = gap.max(span(own[0], outwards, others).0 - span(own[0], outwards, own).1);
    }
    gap
}

/// The least and the greatest projection of each facet, from `origin`.
#[inline(always)]
fn span<S: Simd>(
    origin: Points<S>,
    direction: Points<S>,
    &[a, b, c]: &[Points<S>; 3],
) -> (f64x4<S>, f64x4<S>) {
    let (a, b, c) =
        (dot(a - origin, direction), dot(b - origin, direction), dot(c - origin, direction));
    (a.min(b).min(c), a.max(b).max(c))
}

#[inline(always)]
fn gap_from_plane<S: Simd>(
    origin: Points<S>,
    normal: Points<S>,
    facets: &[Points<S>; 3],
) -> f64x4<S> {
    let (low, high) = span(origin, normal, facets);
    low.max(-high)
}
