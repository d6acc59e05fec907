//! Lower bounds on the distances between facets, eight pairs at a time.
//!
//! Each is the gap between the facets' projections on some direction. That holds for any direction,
//! so that a badly conditioned one can weaken a bound but not break it.

use st3d_geometry::simd::*;

use super::box_gaps::TINY;

pub(super) type Facets<S> = [Vec3x8<S>; 3];

/// The least and the greatest projection of each facet.
#[inline(always)]
pub(super) fn span<S: Simd>([a, b, c]: &Facets<S>, direction: Vec3x8<S>) -> (f32x8<S>, f32x8<S>) {
    let (a, b, c) = (a.fused_dot(direction), b.fused_dot(direction), c.fused_dot(direction));
    (a.min(b).min(c), a.max(b).max(c))
}

#[inline(always)]
pub(super) fn gap_along<S: Simd>(p: &Facets<S>, q: &Facets<S>, direction: Vec3x8<S>) -> f32x8<S> {
    let ((p_low, p_high), (q_low, q_high)) = (span(p, direction), span(q, direction));
    (q_low - p_high).max(p_low - q_high) / (direction.fused_dot(direction) + TINY).sqrt()
}

/// Facets' normals, of length 1 or less, and the span of each facet along its own.
pub(super) struct Planes<S: Simd> {
    normals: Vec3x8<S>,
    spans: (f32x8<S>, f32x8<S>),
}

impl<S: Simd> Planes<S> {
    #[inline(always)]
    pub fn of(facets: &Facets<S>) -> Self {
        let normals = normal(facets);
        let normals = normals
            * (f32x8::splat(normals.x.simd, 1.0) / (normals.fused_dot(normals) + TINY).sqrt());
        Self { normals, spans: span(facets, normals) }
    }

    /// One of them in every lane.
    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Self {
        let (simd, (low, high)) = (self.normals.x.simd, self.spans);
        let spans = (f32x8::splat(simd, low[lane]), f32x8::splat(simd, high[lane]));
        Self { normals: Vec3x8::broadcast(simd, self.normals.lane(lane)), spans }
    }

    /// Along the normals: what parts nearly touching surfaces.
    #[inline(always)]
    pub fn gaps_to(&self, others: &Facets<S>) -> f32x8<S> {
        let (low, high) = span(others, self.normals);
        (low - self.spans.1).max(self.spans.0 - high)
    }
}

#[inline(always)]
fn normal<S: Simd>(&[a, b, c]: &Facets<S>) -> Vec3x8<S> {
    // Scaled up so that the normals of the smallest facets still count beside `TINY`.
    ((b - a) * f32x8::splat(a.x.simd, 1e9)).cross(c - a)
}

/// From a point of `p` to a point of `q`, both near the closest ones.
#[inline(always)]
pub(super) fn short_ways<S: Simd>(p: &Facets<S>, q: &Facets<S>) -> Vec3x8<S> {
    let (p_edges, q_edges) = (Edges::of(p), Edges::of(q));
    let middle = (p[0] + p[1] + p[2]) * f32x8::splat(p[0].x.simd, 1.0 / 3.0);
    let near = p_edges.nearest(q_edges.nearest(middle));
    q_edges.nearest(near) - near
}

/// From a point to the nearest point of each facet. On a sliver it may be another of its points.
#[inline(always)]
pub(super) fn ways_to_facets<S: Simd>(point: Vec3x8<S>, facets: &Facets<S>) -> Vec3x8<S> {
    let edges = Edges::of(facets);
    let (base, side, offset) = (edges.steps[0], -edges.steps[2], point - facets[0]);
    let shear = side.fused_dot(base) * edges.inverse_squares[0];
    let height = side.advanced(base, -shear);
    let v = offset.fused_dot(height) / (height.fused_dot(height) + TINY);
    let u = offset.fused_dot(base) * edges.inverse_squares[0] - v * shear;
    let is_above = u.min(v).simd_ge(0.0) & (u + v).simd_le(1.0);
    let (to_face, to_edge) =
        ((-offset).advanced(base, u).advanced(side, v), edges.nearest(point) - point);
    Vec3x8::select(is_above, to_face, to_edge)
}

struct Edges<S: Simd> {
    starts: Facets<S>,
    steps: Facets<S>,
    inverse_squares: [f32x8<S>; 3],
}

impl<S: Simd> Edges<S> {
    #[inline(always)]
    fn of(&[a, b, c]: &Facets<S>) -> Self {
        let steps = [b - a, c - b, a - c];
        let mut inverse_squares = [f32x8::splat(a.x.simd, 1.0); 3];
        for (inverse, step) in inverse_squares.iter_mut().zip(steps) {
            *inverse /= step.fused_dot(step) + TINY;
        }
        Self { starts: [a, b, c], steps, inverse_squares }
    }

    /// The point of the edges that is nearest to `point`.
    #[inline(always)]
    fn nearest(&self, point: Vec3x8<S>) -> Vec3x8<S> {
        let mut best = self.way_from(point, 0);
        let mut least = best.fused_dot(best);
        for edge in 1..3 {
            let way = self.way_from(point, edge);
            let square = way.fused_dot(way);
            let is_nearer = square.simd_lt(least);
            least = least.min(square);
            best = Vec3x8::select(is_nearer, way, best);
        }
        point + best
    }

    #[inline(always)]
    fn way_from(&self, point: Vec3x8<S>, edge: usize) -> Vec3x8<S> {
        let (to_start, step) = (self.starts[edge] - point, self.steps[edge]);
        to_start.advanced(
            step,
            (-to_start.fused_dot(step) * self.inverse_squares[edge]).max(0.0).min(1.0),
        )
    }
}
