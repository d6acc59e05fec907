//! The distance between two facets, in double precision.
//!
//! This defines every distance that st3d reports: that of two meshes is the least over their facet
//! pairs. It uses only correctly rounded operations in a fixed order, so each lane, instruction set
//! and argument order gives the same bits.
//!
//! Every candidate is the length of a vector between an actual point of each facet. An
//! ill-conditioned step can therefore pick a poor point, but never invent a short distance.

use crate::simd::*;
use crate::{Facet, Point, Vec3, facets_intersect, vec3};

/// Facet pairs measured at once.
pub const BATCH: usize = 4;

type Points<S> = Vec3<f64x4<S>>;

/// Keeps a quotient finite where an edge or a facet has no extent.
const LEAST_DIVISOR: f64 = 1e-300;

/// 2^-500. Limits magnification, so that no coordinate overflows.
const LEAST_UNIT: f64 = f64::from_bits((1023 - 500) << 52);

/// Zero exactly when the facets touch.
pub fn facet_distance(a: &Facet, b: &Facet) -> f64 {
    if facets_intersect(a, b) { 0.0 } else { boundary_distances(portable(), [&[*a, *b]; BATCH])[0] }
}

/// The distance of each pair, given that its facets do not touch. Always positive.
///
/// It is the least of six corner-to-face and nine edge-to-edge distances, which overlook an edge
/// that pierces a face: [`facets_intersect`] must rule that out.
#[inline(always)]
pub fn boundary_distances<S: Simd>(simd: S, pairs: [&[Facet; 2]; BATCH]) -> [f64; BATCH] {
    simd.vectorize(
        #[inline(always)]
        || {
            let (mut a, mut b) = load_in_canonical_order(simd, pairs);
            let unit = unit_of(a[0], [a[1], a[2], b[0], b[1], b[2]]);
            let magnification = f64x4::splat(simd, 1.0) / unit;
            for i in 0..3 {
                a[i] = a[i] * magnification;
                b[i] = b[i] * magnification;
            }
            let (edges_a, edges_b) = (Edge::all(&a), Edge::all(&b));
            let least = corners_to_face(&a, &edges_b)
                .min(corners_to_face(&b, &edges_a))
                .min(edges_to_edges(&edges_a, &edges_b));
            (least.sqrt() * unit).max(f64::from_bits(1)).to_array()
        },
    )
}

/// The very bits of [`boundary_distances`], where one facet of each pair is the same single point.
///
/// A point's edges have no length, so that every step along them is 0. The nine pairs of edges are
/// then three, in either order, and a corner's distance to the point's face is that to the point.
#[inline(always)]
pub fn point_distances<S: Simd>(simd: S, point: Point, facets: [&Facet; BATCH]) -> [f64; BATCH] {
    let (lone, mut firsts) = ([point; 3], facets);
    for first in &mut firsts {
        *first = if comes_after(&lone, first) { *first } else { &lone };
    }
    let (mut corners, [point, ..]) = (load(simd, facets), load(simd, [&lone; BATCH]));
    let unit = unit_of(load(simd, firsts)[0], [point, corners[0], corners[1], corners[2]]);
    let magnification = f64x4::splat(simd, 1.0) / unit;
    for corner in &mut corners {
        *corner = *corner * magnification;
    }
    let (point, edges) = (point * magnification, Edge::all(&corners));
    let mut least = corners_to_face(&[point], &edges);
    for edge in &edges {
        let offset = point - edge.start;
        let (base, way) = edge.at(clamp_to_edge(edge.project(offset)));
        least = least.min(offset.length_squared()).min(((base - point) + way).length_squared());
    }
    (least.sqrt() * unit).max(f64::from_bits(1)).to_array()
}

/// Puts the lexicographically lower facet of each pair first, which makes the result symmetric.
#[inline(always)]
fn load_in_canonical_order<S: Simd>(
    simd: S,
    pairs: [&[Facet; 2]; BATCH],
) -> ([Points<S>; 3], [Points<S>; 3]) {
    let mut ordered = [[&pairs[0][0]; BATCH]; 2];
    for (lane, pair) in pairs.into_iter().enumerate() {
        let swap = comes_after(&pair[0], &pair[1]);
        ordered[0][lane] = &pair[usize::from(swap)];
        ordered[1][lane] = &pair[usize::from(!swap)];
    }
    (load(simd, ordered[0]), load(simd, ordered[1]))
}

#[inline(always)]
fn comes_after(a: &Facet, b: &Facet) -> bool {
    if a[0].x == b[0].x { a.map(Vec3::to_array) > b.map(Vec3::to_array) } else { a[0].x > b[0].x }
}

#[inline(always)]
fn load<S: Simd>(simd: S, [p, q, r, s]: [&Facet; BATCH]) -> [Points<S>; 3] {
    let mut corners = [Vec3::splat(f64x4::splat(simd, 0.0)); 3];
    for (i, corner) in corners.iter_mut().enumerate() {
        *corner = vec3(
            f64x4::load_array(simd, [p[i].x, q[i].x, r[i].x, s[i].x]),
            f64x4::load_array(simd, [p[i].y, q[i].y, r[i].y, s[i].y]),
            f64x4::load_array(simd, [p[i].z, q[i].z, r[i].z, s[i].z]),
        );
    }
    corners
}

/// A power of two near the pair's extent. Dividing by it keeps fourth powers in range.
#[inline(always)]
fn unit_of<S: Simd, const N: usize>(first: Points<S>, others: [Points<S>; N]) -> f64x4<S> {
    let mut extent = f64x4::splat(first.x.simd, LEAST_UNIT);
    for corner in others {
        let offset = corner - first;
        extent = extent.max(offset.x.abs().max(offset.y.abs()).max(offset.z.abs()));
    }
    f64x4::from_bits(extent.to_bits() & f64::INFINITY.to_bits())
}

struct Edge<S: Simd> {
    start: Points<S>,
    end: Points<S>,
    step: Points<S>,
    inverse_length_squared: f64x4<S>,
}

impl<S: Simd> Edge<S> {
    #[inline(always)]
    fn new(start: Points<S>, end: Points<S>) -> Self {
        let step = end - start;
        Self { start, end, step, inverse_length_squared: inverse(step.length_squared()) }
    }

    #[inline(always)]
    fn all(&[p, q, r]: &[Points<S>; 3]) -> [Self; 3] {
        [Self::new(p, q), Self::new(q, r), Self::new(r, p)]
    }

    /// How many steps along the edge `offset` reaches.
    #[inline(always)]
    fn project(&self, offset: Points<S>) -> f64x4<S> {
        offset.dot(self.step) * self.inverse_length_squared
    }

    /// The point at parameter `t`, as the nearer end and the way from there. An end is then exact,
    /// and so are the gaps between axis-aligned shapes.
    #[inline(always)]
    fn at(&self, t: f64x4<S>) -> (Points<S>, Points<S>) {
        let far = t.simd_gt(0.5);
        let base = vec3(
            far.select(self.end.x, self.start.x),
            far.select(self.end.y, self.start.y),
            far.select(self.end.z, self.start.z),
        );
        (base, self.step * far.select(t - 1.0, t))
    }
}

#[inline(always)]
fn inverse<S: Simd>(value: f64x4<S>) -> f64x4<S> {
    f64x4::splat(value.simd, 1.0) / value.max(LEAST_DIVISOR)
}

#[inline(always)]
fn clamp_to_edge<S: Simd>(t: f64x4<S>) -> f64x4<S> {
    t.max(0.0).min(1.0)
}

/// Squared. Starts from the lines' closest point, and projects to and fro to respect the ends.
/// Cross products keep that start accurate for nearly parallel edges, where dot products cancel.
///
/// Each step is taken for all nine pairs before the next, which lets the processor overlap them.
#[inline(always)]
fn edges_to_edges<S: Simd>(own: &[Edge<S>; 3], others: &[Edge<S>; 3]) -> f64x4<S> {
    let mut least = f64x4::splat(own[0].start.x.simd, f64::INFINITY);
    let (mut s, mut t) = ([least; 9], [least; 9]);
    let pair = |at: usize| (&own[at / 3], &others[at % 3]);
    for (at, s) in s.iter_mut().enumerate() {
        let (a, b) = pair(at);
        let normal = a.step.cross(b.step);
        let along = (b.start - a.start).cross(b.step).dot(normal);
        *s = along / normal.length_squared().max(LEAST_DIVISOR);
    }
    for (at, t) in t.iter_mut().enumerate() {
        let (a, b) = pair(at);
        *t = clamp_to_edge(b.project(a.step * clamp_to_edge(s[at]) - (b.start - a.start)));
    }
    for (at, s) in s.iter_mut().enumerate() {
        let (a, b) = pair(at);
        *s = clamp_to_edge(a.project(b.step * t[at] + (b.start - a.start)));
    }
    for at in 0..9 {
        let (a, b) = pair(at);
        let ((base_a, way_a), (base_b, way_b)) = (a.at(s[at]), b.at(t[at]));
        least = least.min(((base_b - base_a) + (way_b - way_a)).length_squared());
    }
    least
}

/// Squared, over the corners that lie above the face; infinite if none does.
/// Gram-Schmidt stays accurate on slivers, whose normal cannot be computed.
#[inline(always)]
fn corners_to_face<S: Simd>(corners: &[Points<S>], face: &[Edge<S>; 3]) -> f64x4<S> {
    let base = &face[0];
    let side = -face[2].step;
    let shear = base.project(side);
    let height = side - base.step * shear;
    let inverse_height_squared = inverse(height.length_squared());
    let mut least = f64x4::splat(shear.simd, f64::INFINITY);
    for &corner in corners {
        let offset = corner - base.start;
        let along = base.project(offset);
        let rest = offset - base.step * along;
        let v = rest.dot(height) * inverse_height_squared;
        let u = along - v * shear;
        let above = u.simd_ge(0.0) & v.simd_ge(0.0) & (u + v).simd_le(1.0);
        least = above.select(least.min((rest - height * v).length_squared()), least);
    }
    least
}
