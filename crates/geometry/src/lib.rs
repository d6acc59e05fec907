//! Triangle meshes, and the two facts every answer rests on: whether two facets touch
//! ([`facets_intersect`], exact) and how far apart they are ([`facet_distance`], to rounding).

mod aabb;
mod closest;
mod corners;
mod distance;
mod first_hit;
pub mod interrupt;
mod intersect;
mod measure;
pub mod memory;
mod mesh;
pub mod plane;
mod polygon;
mod predicates;
#[allow(unsafe_code)]
mod prefetch;
pub mod simd;
mod sum;
mod vector;

pub use aabb::Aabb;
pub use closest::closest_points;
pub use corners::FacingCorners;
pub use distance::{BATCH, boundary_distances, facet_distance, point_distances};
pub use first_hit::{Hit, first_hit_on_facet};
pub use intersect::{facets_intersect, point_meets_facet, segment_meets_facet};
pub use mesh::{MAX_COORDINATE, MAX_FACETS, MAX_SRID, Mesh, MeshBuilder, MeshError};
pub use plane::Plane;
pub use predicates::{orient2d, orient3d};
pub use prefetch::prefetch;
pub use sum::CompensatedSum;
pub use vector::{Facet, Point, Vec3, has_three_corners, power_of_two_above, unit_along, vec3};
