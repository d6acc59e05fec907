//! Where to report a clash. Its deepest point is mostly on a surface, where rounding would decide
//! whether it is in the overlap.

use st3d_geometry::plane::mean;
use st3d_geometry::{Point, vec3};
use st3d_prepared::StoredError;

use crate::farthest::Surface;
use crate::farthest::facet::{compare, plane_of};

/// A point near `place` that is in both interiors and clear of both surfaces, or else `place`.
pub(super) fn moved_inside(
    meshes: &[Surface; 2],
    place: Point,
    depth: f64,
) -> Result<Point, StoredError> {
    let [a, b] = meshes;
    let is_inside = |point, clearance: f64| {
        Ok::<_, StoredError>(
            a.holds(point)?
                && b.holds(point)?
                && a.nearest(point)?.distance > clearance
                && b.nearest(point)?.distance > clearance,
        )
    };
    if !(a.is_closed && b.is_closed) {
        return Ok(place);
    }
    let nearest = [a.nearest(place)?, b.nearest(place)?];
    // A deepest point that is on neither surface is in both interiors.
    if nearest.iter().all(|near| near.distance > (depth / 16.0).max(a.space.resolution())) {
        return Ok(place);
    }
    let mut facets = nearest.map(|near| near.facet);
    facets.sort_by(|a, b| compare(a, b));
    let [p, q] = facets.map(|facet| plane_of(&facet).map(|plane| plane.normal).unwrap_or_default());
    // At a sharp corner few directions lead inside, but from within a facet its normal does.
    let within = facets.map(|facet| {
        let way = mean(&facet) - place;
        place + way * (depth / 2.0 / way.length()).min(1.0)
    });
    let likely = [(place, p + q), (place, p - q), (within[0], p), (within[1], q)];
    let steps = std::iter::successors(Some(depth / 4.0), |step| Some(step / 8.0));
    let steps = steps.take_while(|&step| step > a.space.resolution());
    let likely = steps.clone().take(6).flat_map(|step| likely.map(|start| (start, step)));
    let others = steps.take(2).flat_map(|step| all_around().map(move |way| ((place, way), step)));
    for ((start, way), step) in likely.chain(others) {
        for point in [start + way * step, start - way * step] {
            if is_inside(point, step / 64.0)? {
                return Ok(point);
            }
        }
    }
    Ok(place)
}

/// Directions that are spread evenly over half of a sphere, along a spiral.
fn all_around() -> impl Iterator<Item = Point> {
    const COUNT: u8 = 200;
    const GOLDEN_ANGLE: f64 = 2.399963229728653;
    (0..COUNT).map(f64::from).map(|at| {
        let ((y, x), z) = ((at * GOLDEN_ANGLE).sin_cos(), (at + 0.5) / f64::from(COUNT));
        vec3(x, y, 0.0) * (1.0 - z * z).sqrt() + vec3(0.0, 0.0, z)
    })
}
