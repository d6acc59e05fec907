//! Where two facets come closest. How close is for [`crate::facet_distance`] to say.

use crate::{Aabb, Facet, Point, power_of_two_above};

/// A point of each facet.
pub fn closest_points(a: &Facet, b: &Facet) -> [Point; 2] {
    let bounds = Aabb::around(a.iter().chain(b).copied());
    let (origin, unit) = (a[0], power_of_two_above(bounds.size().max_abs().max(1e-300)));
    let [a, b] = [a, b].map(|facet| facet.map(|corner| (corner - origin) * (1.0 / unit)));
    let edges = |[p, q, r]: Facet| [[p, q], [q, r], [r, p]];
    let mut candidates = Vec::new();
    for (own, other) in edges(a).into_iter().zip(edges(b)) {
        candidates.extend(edge_to_face(own, b));
        candidates.extend(edge_to_face(other, a).map(|[from, to]| [to, from]));
        candidates.extend(edges(b).map(|other| edge_to_edge(own, other)));
    }
    let length = |[from, to]: &[Point; 2]| (*to - *from).length_squared().to_bits();
    candidates.into_iter().min_by_key(length).unwrap_or_default().map(|point| origin + point * unit)
}

fn edge_to_edge([p, p_end]: [Point; 2], [q, q_end]: [Point; 2]) -> [Point; 2] {
    let (p_step, q_step) = (p_end - p, q_end - q);
    let nearest = |start: Point, step: Point, to: Point| {
        start + step * (to - start).share_of(step).clamp(0.0, 1.0)
    };
    let on_p = p + p_step * (q - p).cross(q_step).share_of(p_step.cross(q_step)).clamp(0.0, 1.0);
    let on_q = nearest(q, q_step, on_p);
    [nearest(p, p_step, on_q), on_q]
}

/// For the edge's start, and for where it crosses the face's plane, if they lie over the face.
fn edge_to_face([start, end]: [Point; 2], [a, b, c]: Facet) -> impl Iterator<Item = [Point; 2]> {
    let (base, side) = (b - a, c - a);
    let [from, to] = [start, end].map(|point| (point - a).dot(base.cross(side)));
    let crossing =
        ((from < 0.0) != (to < 0.0)).then(|| start + (end - start) * (from / (from - to)));
    crossing.into_iter().chain([start]).filter_map(move |point| {
        let (shear, along) = (side.share_of(base), (point - a).share_of(base));
        let v = (point - a - base * along).share_of(side - base * shear);
        let u = along - v * shear;
        (u >= 0.0 && v >= 0.0 && u + v <= 1.0).then(|| [point, a + base * u + side * v])
    })
}
