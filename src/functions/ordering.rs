//! Equality, order and hashes. Meshes are equal when their SRIDs and their facets, in order, are.
//!
//! Indexes and partitions depend on these, so that they can never change. Headers decide most cases.

use std::cmp::Ordering;

use pgrx::prelude::*;
use st3d_geometry::Point;
use st3d_prepared::Summary;

use crate::backend::catalog::hash_bytes;
use crate::backend::value::Polyhedron;

/// Adding zero makes -0 equal to 0.
fn numbers(points: impl IntoIterator<Item = Point>) -> impl Iterator<Item = f64> {
    points.into_iter().flat_map(Point::to_array).map(|coordinate| coordinate + 0.0)
}

fn header_key(Summary { srid, bounds, facet_count, .. }: Summary) -> impl Iterator<Item = f64> {
    [srid.into(), facet_count as f64].into_iter().chain(numbers([bounds.low, bounds.high]))
}

fn compare(a: Polyhedron, b: Polyhedron) -> Ordering {
    header_key(a.summary())
        .partial_cmp(header_key(b.summary()))
        .unwrap_or(Ordering::Equal)
        .then_with(|| {
            if let (Some((a, _)), Some((b, _))) = (a.point_or_segment(), b.point_or_segment()) {
                return numbers(a).partial_cmp(numbers(b)).unwrap_or(Ordering::Equal);
            }
            let (a, b) = (a.as_stored(), b.as_stored());
            if a == b {
                return Ordering::Equal;
            }
            let [a, b] = [&a, &b].map(|bytes| Polyhedron::of(bytes).mesh());
            numbers(a.facets().flatten())
                .partial_cmp(numbers(b.facets().flatten()))
                .unwrap_or(Ordering::Equal)
        })
}

#[pg_extern(sql = false)]
fn polyhedron3d_cmp(a: Polyhedron, b: Polyhedron) -> i32 {
    compare(a, b) as i32
}

macro_rules! comparisons {
    ($($name:ident $test:ident,)*) => {$(
        #[pg_extern(sql = false)]
        fn $name(a: Polyhedron, b: Polyhedron) -> bool {
            compare(a, b).$test()
        }
    )*};
}

comparisons! {
    polyhedron3d_eq is_eq,
    polyhedron3d_ne is_ne,
    polyhedron3d_lt is_lt,
    polyhedron3d_le is_le,
    polyhedron3d_gt is_gt,
    polyhedron3d_ge is_ge,
}

#[pg_extern(sql = false)]
fn polyhedron3d_hash_extended(mesh: Polyhedron, seed: i64) -> i64 {
    hash_bytes(&header_key(mesh.summary()).flat_map(f64::to_le_bytes).collect::<Vec<_>>(), seed)
}

#[pg_extern(sql = false)]
fn polyhedron3d_hash(mesh: Polyhedron) -> i32 {
    polyhedron3d_hash_extended(mesh, 0) as i32
}
