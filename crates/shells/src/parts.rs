//! The connected parts of a mesh. One that touches no surface is all inside or all outside it.

use st3d_geometry::Mesh;
use st3d_geometry::interrupt::checkpoint_at;

use crate::sets::Sets;

/// The first of each set of facets that are joined by corners, points and lines included.
pub fn first_facets_of_parts(mesh: &Mesh) -> Vec<u32> {
    st3d_geometry::memory::require(5 * mesh.vertices().len() + 8 * mesh.corners().len());
    let mut parts = Sets::new(mesh.vertices().len());
    for (step, &[a, b, c]) in mesh.corners().iter().enumerate() {
        checkpoint_at(step);
        parts.join(a, b);
        parts.join(a, c);
    }
    let mut is_met = vec![false; mesh.vertices().len()];
    let is_first = |&facet: &u32| {
        checkpoint_at(facet as usize);
        let part = parts.root(mesh.corners()[facet as usize][0]);
        !std::mem::replace(&mut is_met[part as usize], true)
    };
    (0..mesh.corners().len() as u32).filter(is_first).collect()
}
