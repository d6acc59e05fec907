//! Where a shell is inside out: a fold of a surface that crosses itself, or a flipped one among its parts.
//!
//! The shell winds the wrong way around such a place, which therefore borders on the outer side of
//! some facets. Along a facet the winding changes only where another crosses it.

use st3d_geometry::plane::mean;
use st3d_geometry::{Aabb, Facet, Plane, facets_intersect, segment_meets_facet};

use super::point::winding_of;
use super::table::Table;
use crate::leaf_search::{FacetProbe, found_if, search};
use crate::records::Stored;
use crate::tolerance::OFF_SURFACE;
use crate::view::PreparedMesh;

pub(super) struct Folds<'a> {
    pub mesh: &'a PreparedMesh<'a>,
    pub table: &'a Table<'a>,
    pub shell: usize,
    /// 1 if the shell faces outwards on the whole, and otherwise -1.
    pub facing: f64,
    pub tolerance: f64,
}

impl Folds<'_> {
    /// Whether the shell is inside out beside the middle of one of its facets.
    fn lie_beside(&self, facet: &Facet, weight: i32) -> Stored<bool> {
        let Some(Plane { normal, .. }) = Plane::of(facet) else { return Ok(false) };
        let step = OFF_SURFACE * self.tolerance * self.facing * f64::from(weight.signum());
        let winding = winding_of(self.mesh, self.table, self.shell, mean(facet) + normal * step)?;
        Ok(winding as f64 * self.facing < 0.0)
    }

    /// False only for a facet that bounds no fold anywhere.
    pub fn may_border(&self, facet: &Facet, weight: i32) -> Stored<bool> {
        let (probe, bounds) =
            (FacetProbe::new(facet, 0.0, self.mesh.frame()), Aabb::around(*facet));
        let crossing = search(self.mesh, &probe, &mut |voxel, place| {
            let other = voxel.facet_at(place);
            found_if(
                bounds.overlaps(&Aabb::around(other))
                    && meet_off_corners(facet, &other)
                    && self.table.membership(voxel, place)?.shell as usize == self.shell,
            )
        });
        Ok(crossing?.is_break() || self.lie_beside(facet, weight)?)
    }
}

/// Whether two facets meet anywhere but in the corner or the edge that they share.
fn meet_off_corners(a: &Facet, b: &Facet) -> bool {
    // Facets that go on from a common corner together do so until the far edge of one of them.
    let far_edge_meets = |facet: &Facet, other: &Facet| {
        let at = facet.iter().position(|corner| other.contains(corner)).unwrap_or(0);
        segment_meets_facet(facet[(at + 1) % 3], facet[(at + 2) % 3], other)
    };
    match a.iter().filter(|corner| b.contains(corner)).count() {
        0 => facets_intersect(a, b),
        1 => far_edge_meets(a, b) || far_edge_meets(b, a),
        _ => false,
    }
}
