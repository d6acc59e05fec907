//! The exact test of whether two facets share a point.

use crate::{Aabb, Facet, Point, orient2d, orient3d};

const EDGES: [(usize, usize); 3] = [(0, 1), (1, 2), (2, 0)];

/// Whether two closed facets share a point. Exact, also for collinear or equal corners.
///
/// The common part of two triangles is convex, and its extreme points lie on an edge of one of
/// them. So they meet exactly when some edge of one meets the other.
pub fn facets_intersect(a: &Facet, b: &Facet) -> bool {
    if !Aabb::around(*a).overlaps(&Aabb::around(*b)) {
        return false;
    }
    // The usual contact in city and building models, and the slowest for the predicates.
    if a.iter().any(|corner| b.contains(corner)) {
        return true;
    }
    match (as_segment(a), as_segment(b)) {
        (Some([p, q]), _) => return segment_meets_facet(p, q, b),
        (_, Some([p, q])) => return segment_meets_facet(p, q, a),
        _ => {}
    }
    let Some(sides_of_a) = sides_if_reaching(a, b) else { return false };
    let Some(sides_of_b) = sides_if_reaching(b, a) else { return false };
    some_edge_meets(a, sides_of_a, b) || some_edge_meets(b, sides_of_b, a)
}

/// The ends of a facet that repeats a corner. Every point is in its "plane", which the predicates
/// take longest to prove.
#[inline]
fn as_segment(&[a, b, c]: &Facet) -> Option<[Point; 2]> {
    if a == b { Some([a, c]) } else { (c == a || c == b).then_some([a, b]) }
}

/// The side of `plane` that each corner is on, unless all are strictly on one side.
fn sides_if_reaching(corners: &Facet, plane: &Facet) -> Option<[i8; 3]> {
    let sides = corners.map(|corner| orient3d(plane[0], plane[1], plane[2], corner));
    (sides.iter().sum::<i8>().abs() < 3).then_some(sides)
}

fn some_edge_meets(corners: &Facet, sides: [i8; 3], facet: &Facet) -> bool {
    EDGES.iter().any(|&(i, j)| edge_meets([corners[i], corners[j]], [sides[i], sides[j]], facet))
}

/// [`facets_intersect`] for a facet that is one point.
#[inline]
pub fn point_meets_facet(point: Point, facet: &Facet) -> bool {
    Aabb::around(*facet).contains(&Aabb { low: point, high: point })
        && (facet.contains(&point) || segment_meets_facet(point, point, facet))
}

/// Whether a closed segment and a closed facet have a point in common. Exact.
pub fn segment_meets_facet(p: Point, q: Point, facet: &Facet) -> bool {
    let side = |end: Point| orient3d(facet[0], facet[1], facet[2], end);
    if !Aabb::around([p, q]).overlaps(&Aabb::around(*facet)) {
        return false;
    } else if let Some([a, b]) = as_segment(facet) {
        // As in `meets_in_projection`. The pair that has a direction goes first, and mostly decides.
        let ends = if p == q { [a, b, p, q] } else { [p, q, a, b] };
        let meet_without = |axis: usize| {
            let [p, q, a, b] = ends.map(|end| end.seen_along(axis));
            segments_meet(p, q, a, b)
        };
        return (0..3).all(meet_without) && orient3d(p, q, a, b) == 0;
    }
    let first = side(p);
    edge_meets([p, q], [first, if p == q { first } else { side(q) }], facet)
}

#[inline]
fn edge_meets([p, q]: [Point; 2], sides: [i8; 2], facet: &Facet) -> bool {
    let turns = || EDGES.map(|(k, l)| orient3d(p, q, facet[k], facet[l]));
    if sides[0] * sides[1] > 0 {
        false
    } else if sides != [0; 2] {
        // The segment reaches the plane at one point. Its line passes through the facet when
        // it passes all three edges on the same hand.
        let turns = turns();
        !(turns.contains(&1) && turns.contains(&-1))
    } else {
        // A facet without area has no plane, so that zero sides alone prove nothing.
        (0..3).all(|axis| meets_in_projection(p, q, facet, axis)) && turns() == [0; 3]
    }
}

/// Coplanar shapes meet when they meet in all three axis projections: one of those is one-to-one.
fn meets_in_projection(p: Point, q: Point, facet: &Facet, dropped_axis: usize) -> bool {
    let project = |point: Point| point.seen_along(dropped_axis);
    let (p, q, corners) = (project(p), project(q), facet.map(project));
    EDGES.iter().any(|&(i, j)| segments_meet(p, q, corners[i], corners[j]))
        || EDGES.iter().map(|&(i, j)| orient2d(corners[i], corners[j], p)).sum::<i8>().abs() == 3
}

fn segments_meet(p: [f64; 2], q: [f64; 2], a: [f64; 2], b: [f64; 2]) -> bool {
    let spans_overlap =
        |i: usize| p[i].min(q[i]) <= a[i].max(b[i]) && a[i].min(b[i]) <= p[i].max(q[i]);
    spans_overlap(0)
        && spans_overlap(1)
        && orient2d(p, q, a) * orient2d(p, q, b) <= 0
        && orient2d(a, b, p) * orient2d(a, b, q) <= 0
}
