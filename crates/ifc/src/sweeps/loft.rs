//! A closed surface through a row of convex rings.

use st3d_geometry::{Facet, Point};

/// All have as many points. In a hollow solid, each has one of the bore beside it.
pub(super) type Rings = Vec<Vec<Point>>;

fn band(from: &[Point], to: &[Point], facets: &mut Vec<Facet>) {
    for at in 0..from.len() {
        let next = (at + 1) % from.len();
        facets.extend([[from[at], from[next], to[next]], [from[at], to[next], to[at]]]);
    }
}

/// It faces outwards. There must be at least two rings.
pub(super) fn loft(outer: Rings, bore: Option<Rings>) -> ifc_lite_geometry::Mesh {
    let (mut facets, origin) = (Vec::new(), outer[0][0]);
    let mut rings: Vec<&[Point]> = outer.iter().map(Vec::as_slice).collect();
    if let Some(bore) = &bore {
        rings.extend(bore.iter().rev().chain(&outer[..1]).map(Vec::as_slice));
    } else {
        let (first, last) = (rings[0], rings[rings.len() - 1]);
        for at in 2..first.len() {
            facets
                .extend([[first[0], first[at], first[at - 1]], [last[0], last[at - 1], last[at]]]);
        }
    }
    rings.windows(2).for_each(|pair| band(pair[0], pair[1], &mut facets));
    let volume = |&[a, b, c]: &Facet| (a - origin).cross(b - origin).dot(c - origin);
    if facets.iter().map(volume).sum::<f64>() < 0.0 {
        facets.iter_mut().for_each(|facet| facet.reverse());
    }
    let mut mesh = ifc_lite_geometry::Mesh::new();
    mesh.positions =
        facets.as_flattened().iter().flat_map(|point| point.to_f32().to_array()).collect();
    mesh.indices = (0..3 * facets.len() as u32).collect();
    ifc_lite_geometry::calculate_normals(&mut mesh);
    mesh
}
