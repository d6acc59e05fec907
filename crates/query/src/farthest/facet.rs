//! One facet's nearest point and planes, also where it is a sliver, a line or a point.

use std::cmp::Ordering;

use st3d_geometry::{Aabb, Facet, Plane, Point, unit_along};

/// An order that depends on coordinates alone.
pub(crate) fn compare(a: &[Point], b: &[Point]) -> Ordering {
    let order = |(a, b): (&Point, &Point)| a.to_array().partial_cmp(&b.to_array());
    a.iter().zip(b).filter_map(order).find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}

/// Along `a × b`. It stays square to both where they are nearly parallel, as the plain product does not.
#[inline]
pub(crate) fn square_to(a: Point, b: Point) -> Option<Point> {
    a.cross(b - a * b.share_of(a)).normalized()
}

#[inline]
pub(crate) fn edges(&[a, b, c]: &Facet) -> [Point; 3] {
    [b - a, c - b, a - c]
}

/// Unlike that of [`Plane::of`], its normal stays square to the edges of a sliver.
#[inline]
pub(crate) fn plane_of(&[a, b, c]: &Facet) -> Option<Plane> {
    Some(Plane { origin: a, normal: square_to(b - a, c - a)? })
}

/// The planes through the edges that stand square on the facet and face away from it.
#[inline]
pub(super) fn rims(facet: &Facet, normal: Point) -> [Plane; 3] {
    let edges = edges(facet);
    [0, 1, 2].map(|at| Plane {
        origin: facet[at],
        normal: edges[at].cross(normal).normalized().unwrap_or_default(),
    })
}

#[inline]
pub(super) fn nearest_point(&[a, b, c]: &Facet, point: Point) -> Point {
    let (base, side, offset) = (b - a, c - a, point - a);
    let (shear, along) = (side.share_of(base), offset.share_of(base));
    let rise = side - base * shear;
    let v = (offset - base * along).share_of(rise);
    let u = along - v * shear;
    if u > 0.0 && v > 0.0 && u + v < 1.0 {
        return a + base * u + side * v;
    }
    let on_edge = |start, step| start + step * (point - start).share_of(step).clamp(0.0, 1.0);
    let nearer = |p: Point, q: Point| {
        if (q - point).length_squared() < (p - point).length_squared() { q } else { p }
    };
    nearer(nearer(a + base * along.clamp(0.0, 1.0), on_edge(a, side)), on_edge(b, c - b))
}

#[inline]
pub(super) fn distance(facet: &Facet, point: Point) -> f64 {
    (nearest_point(facet, point) - point).length()
}

/// The least and the greatest of the values.
#[inline]
pub(crate) fn range(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    values.into_iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| {
        [if value < low { value } else { low }, if value > high { value } else { high }]
    })
}

/// To rounding, by the thirteen axes that can part a triangle from a box.
#[inline]
pub(super) fn meets_box(facet: &Facet, bounds: &Aabb) -> bool {
    let own = Aabb::around(*facet);
    if !bounds.overlaps(&own) || bounds.contains(&own) {
        return bounds.overlaps(&own);
    }
    let (center, half, edges) = (bounds.center(), bounds.size() * 0.5, edges(facet));
    let overlaps_along = |axis: Point| {
        let [low, high] = range(facet.map(|corner| (corner - center).dot(axis)));
        low.max(-high) <= axis.map(f64::abs).dot(half)
    };
    plane_of(facet).is_none_or(|plane| overlaps_along(plane.normal))
        && edges.iter().all(|edge| (0..3).all(|axis| overlaps_along(edge.cross(unit_along(axis)))))
}
