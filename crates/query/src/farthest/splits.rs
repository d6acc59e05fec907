//! Where to cut a cell whose bound is too high.
//!
//! Halving alone would have to cover a plateau with cells as small as the answer's last percent. A
//! cut along the border of a facet's territory leaves parts that one facet bounds exactly.

use st3d_geometry::{Facet, Plane, Point, unit_along};

use super::cell::Cell;
use super::facet::{distance, nearest_point, plane_of, rims};

/// Halves a box across its longest side.
pub(super) fn across_box(cell: &Cell) -> Plane {
    let bounds = cell.bounds();
    Plane { origin: bounds.center(), normal: unit_along(bounds.size().dominant_axis()) }
}

/// Halves a cell across its greatest length, roughly.
pub(super) fn across_length(cell: &Cell) -> Plane {
    let center = cell.center();
    let (from, _) = cell.greatest(|corner| (corner - center).length_squared());
    let (to, _) = cell.greatest(|corner| (corner - from).length_squared());
    Plane::new((from + to) * 0.5, to - from).unwrap_or_else(|| across_box(cell))
}

/// Cuts off a corner that is far from a facet because it lies beside the facet, and not over it.
pub(super) fn along_rim(cell: &Cell, facet: &Facet, corner: Point, slack: f64) -> Option<Plane> {
    let least = distance(facet, corner) / 16.0;
    let rims = rims(facet, plane_of(facet)?.normal).into_iter();
    rims.filter(|rim| rim.height(corner) > least && cell.straddles(rim, slack))
        .max_by(|a, b| a.height(corner).total_cmp(&b.height(corner)))
}

/// Where two facets are equally far, between a point nearer the first and one nearer the second.
/// It is exact where both are seen face on.
pub(super) fn between(facets: [&Facet; 2], [from, to]: [Point; 2]) -> Option<Plane> {
    let lead = |point| distance(facets[0], point) - distance(facets[1], point);
    let (start, end) = (lead(from), lead(to));
    let middle = (start < end).then(|| from + (to - from) * (start / (start - end)))?;
    let [first, second] = facets.map(|facet| away_from(facet, middle));
    let slope = first? - second?;
    let steepness = Some(slope.length_squared()).filter(|&squared| squared > 1e-12)?;
    Plane::new(middle - slope * (lead(middle) / steepness), slope)
}

/// Very near a facet, rounding would tilt the way from its nearest point. Its normal is not tilted.
fn away_from(facet: &Facet, point: Point) -> Option<Point> {
    let way = (point - nearest_point(facet, point)).normalized()?;
    let normal = plane_of(facet).map(|plane| plane.normal * plane.normal.dot(way).signum());
    Some(normal.filter(|normal| normal.dot(way) > 0.999).unwrap_or(way))
}
