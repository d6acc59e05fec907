//! Dismissing a pair as a whole. No depth is above a shift that takes one mesh clear of the other.

use st3d_geometry::{Aabb, Facet, Point};
use st3d_prepared::StoredError;

use crate::farthest::Surface;
use crate::farthest::facet::{plane_of, range};

/// Larger meshes are left to the hierarchies.
const MOST_FACETS: usize = 256;

/// The shortest shift along an axis that parts two boxes. Negative if they are apart.
pub(super) fn parting_shift(a: &Aabb, b: &Aabb) -> f64 {
    range((a.high - b.low).min(b.high - a.low).to_array())[0]
}

/// Whether a shift of `limit` along some facet's normal parts two small meshes.
pub(super) fn are_parted_by_a_face(meshes: &[Surface; 2], limit: f64) -> Result<bool, StoredError> {
    if meshes.iter().any(|mesh| mesh.facet_count > MOST_FACETS) {
        return Ok(false);
    }
    let [a, b] = [meshes[0].all_facets()?, meshes[1].all_facets()?];
    let mut normals = a.iter().chain(&b).filter_map(plane_of).map(|plane| plane.normal);
    Ok(normals.any(|normal| overlap_is_within([&a, &b], normal, limit)))
}

/// Most directions fail within the first few facets.
fn overlap_is_within(meshes: [&[Facet]; 2], direction: Point, limit: f64) -> bool {
    let mut ranges = [range([]); 2];
    (0..meshes[0].len().max(meshes[1].len())).all(|at| {
        for (facets, known) in meshes.iter().zip(&mut ranges) {
            if let Some(facet) = facets.get(at) {
                let [low, high] = range(facet.map(|corner| corner.dot(direction)));
                *known = [known[0].min(low), known[1].max(high)];
            }
        }
        let [a, b] = ranges;
        (a[1] - b[0]).min(b[1] - a[0]) <= limit
    })
}
