//! How near the shells of one mesh must come to count as touching.
//!
//! Faces that were drawn in one plane cross or part by a rounding error once the mesh is turned.
//! Exact tests would make the roles of its shells depend on its pose.

use st3d_geometry::Aabb;

/// A point this many tolerances off a facet is clear of everything that coincides with the facet.
pub(crate) const OFF_SURFACE: f64 = 4.0;

/// For a shell with this box: about a billionth of its size, and what rounding does at its place.
pub(crate) fn contact_tolerance(bounds: &Aabb) -> f64 {
    bounds.size().max_abs() * 2f64.powi(-30) + rounding_in(bounds)
}

/// Some units in the last place of a coordinate.
pub(crate) fn rounding_in(bounds: &Aabb) -> f64 {
    bounds.max_abs() * 2f64.powi(-49)
}
