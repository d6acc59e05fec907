//! Whether one shell touches another, and whether it lies in it all the same.

use st3d_geometry::interrupt::{checkpoint, checkpoint_at_slow};
use st3d_geometry::plane::{Polygon, area_vector, mean};
use st3d_geometry::{Aabb, Facet, Plane, facet_distance};

use super::lone_shell::{LoneShell, Outcome};
use crate::tolerance::{OFF_SURFACE, contact_tolerance, rounding_in};

/// In tolerances. Edges that cross at a small angle stay within one of each other for a short way.
const LEAST_LINE: f64 = 256.0;

fn tolerance(inner: &LoneShell, outer: &LoneShell) -> f64 {
    contact_tolerance(&inner.bounds).max(rounding_in(&outer.bounds))
}

fn are_near(a: &Facet, b: &Facet, tolerance: f64) -> bool {
    let parts = |plane: &Facet| {
        Plane::of(plane).is_some_and(|plane| {
            // A sliver's normal is rough, so that its own corners are measured too.
            let [own, others] = [a, b].map(|facet| facet.map(|corner| plane.height(corner)));
            let (low, high) =
                (|[p, q, r]: [f64; 3]| p.min(q).min(r), |[p, q, r]: [f64; 3]| p.max(q).max(r));
            (low(others) - high(own)).max(low(own) - high(others)) > tolerance
        })
    };
    Aabb::around(*a).gap_squared(&Aabb::around(*b)) <= tolerance * tolerance
        && !parts(a)
        && !parts(b)
        && facet_distance(a, b) <= tolerance
}

/// `inner` is the smaller of the two.
pub(super) fn touch(inner: &LoneShell, outer: &LoneShell) -> Outcome<bool> {
    any_near_pair(inner, outer, are_near)
}

/// For shells that do not cross: whether they meet in more than single points.
pub(super) fn touch_along_a_line(inner: &LoneShell, outer: &LoneShell) -> Outcome<bool> {
    any_near_pair(inner, outer, |a, b, tolerance| {
        has_edge_on(a, b, tolerance) || has_edge_on(b, a, tolerance)
    })
}

/// Whether a stretch of one of a facet's edges lies on another facet.
fn has_edge_on(&[a, b, c]: &Facet, other @ &[p, q, r]: &Facet, tolerance: f64) -> bool {
    let Some(plane) = Plane::of(other) else { return false };
    let borders = [(p, q), (q, r), (r, p)].into_iter();
    let borders =
        borders.filter_map(|(from, to)| Plane::new(from, (to - from).cross(plane.normal)));
    let mut in_plane = [[a, b], [b, c], [c, a]]
        .into_iter()
        .filter(|edge| plane.sides(edge, tolerance) == [false; 2]);
    in_plane.any(|[from, to]| {
        // The shares of the edge between which it is behind every border.
        let (mut start, mut end) = (0f64, 1f64);
        for border in borders.clone() {
            match [from, to].map(|point| border.height(point) - tolerance) {
                [first, last] if first > 0.0 && last > 0.0 => return false,
                [first, last] if first > 0.0 => start = start.max(first / (first - last)),
                [first, last] if last > 0.0 => end = end.min(first / (first - last)),
                _ => {}
            }
        }
        (end - start) * (to - from).length() > LEAST_LINE * tolerance
    })
}

fn any_near_pair(
    inner: &LoneShell,
    outer: &LoneShell,
    test: impl Fn(&Facet, &Facet, f64) -> bool,
) -> Outcome<bool> {
    let tolerance = tolerance(inner, outer);
    let (few, many) =
        if inner.facets().len() <= outer.facets().len() { (inner, outer) } else { (outer, inner) };
    for (step, facet) in few.facets().enumerate() {
        checkpoint_at_slow(step);
        if many.any_facet_near(&facet, tolerance, |other| test(&facet, &other, tolerance))? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// For shells that touch: whether nothing of the inner one sticks out by more than the tolerance.
///
/// What sticks out does so beside a place where they touch. So the inner facets there are cut into
/// pieces that the outer shell does not cross, and a point on either side of each piece is tried.
pub(super) fn lies_in(inner: &LoneShell, outer: &LoneShell) -> Outcome<bool> {
    let (tolerance, mut has_inside) = (tolerance(inner, outer), false);
    for facet in inner.facets() {
        checkpoint();
        let mut near = Vec::new();
        outer.any_facet_near(&facet, tolerance, |other| {
            near.extend(are_near(&facet, &other, tolerance).then_some(other));
            false
        })?;
        let Some(plane) = Plane::of(&facet).filter(|_| !near.is_empty() || !has_inside) else {
            continue;
        };
        let offset = plane.normal * (OFF_SURFACE * tolerance);
        for middle in pieces(&facet, near, tolerance).iter().map(mean) {
            for point in [middle + offset, middle - offset] {
                match (inner.holds(point)?, outer.holds(point)?) {
                    (true, false) => return Ok(false),
                    (is_inside, _) => has_inside |= is_inside,
                }
            }
        }
    }
    Ok(has_inside)
}

/// Cuts a facet by the planes of others. Slivers are left out: their middles are too near those planes.
fn pieces(facet: &Facet, cutters: Vec<Facet>, tolerance: f64) -> Vec<Polygon> {
    let (mut uncut, mut pieces) = (vec![(facet.to_vec(), cutters)], Vec::new());
    while let Some((piece, mut cutters)) = uncut.pop() {
        checkpoint();
        if cutters.is_empty() {
            let length = Aabb::around(piece.iter().copied()).size().length();
            if area_vector(&piece).length() > OFF_SURFACE * OFF_SURFACE * tolerance * length {
                pieces.push(piece);
            }
            continue;
        }
        // One from the middle of a run of neighbours tends to halve the rest.
        let plane = Plane::of(&cutters.swap_remove(cutters.len() / 2));
        match plane.filter(|plane| plane.sides(&piece, tolerance) == [true; 2]) {
            None => uncut.push((piece, cutters)),
            Some(plane) => {
                for (side, half) in plane.cut(&piece, tolerance).into_iter().enumerate() {
                    let reaching =
                        cutters.iter().filter(|cutter| plane.sides(*cutter, tolerance)[side]);
                    uncut.push((half, reaching.copied().collect()));
                }
            }
        }
    }
    pieces
}
