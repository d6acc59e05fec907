//! The scalar SQL functions.

mod amounts;
mod clash;
mod collect;
pub mod kept;
mod measures;
mod operands;
mod ordering;
mod parts;
mod predicates;
mod rays;
mod readers;
mod repair;
mod tiles;
mod transforms;
mod type_io;
mod writers;

use st3d_formats::native;
use st3d_geometry::{Facet, Mesh, Point};
use st3d_prepared::{Options, PrepareError, stored_value};

use crate::error::{OrRaise, fail};
use crate::settings;

/// The bytes of a `polyhedron3d`.
fn stored(mesh: &Mesh) -> Vec<u8> {
    stored_with_first_fitting(mesh, &[])
}

fn stored_facets(facets: impl IntoIterator<Item = Facet>, srid: i32) -> Vec<u8> {
    stored(&Mesh::from_facets(facets).and_then(|mesh| mesh.with_srid(srid.into())).or_raise())
}

/// Tries the default options, and then no levels and each of these voxel sizes.
fn stored_with_first_fitting(mesh: &Mesh, voxel_sizes: &[i64]) -> Vec<u8> {
    let prepare = |options| stored_value(settings::instructions(), mesh, &options);
    let mut outcome = prepare(Options::default());
    for &voxel_size in voxel_sizes {
        if matches!(outcome, Err(PrepareError::TooLarge)) {
            outcome = Options::new(voxel_size, &[]).and_then(prepare);
        }
    }
    let bytes = outcome.or_raise();
    if !native::has_text_within(mesh, native::LONGEST_OUTPUT) {
        fail!(
            ERRCODE_PROGRAM_LIMIT_EXCEEDED,
            "the mesh could not be dumped, as its text would take more than 1 GB; split it into parts"
        );
    }
    bytes
}

/// As a `float8[]`.
fn coordinates(point: Point) -> Vec<f64> {
    point.to_array().into()
}

/// Refuses output that PostgreSQL cannot hold in one value.
fn check_value_length(length: usize) {
    if length > (1 << 30) - 8 {
        fail!(
            ERRCODE_PROGRAM_LIMIT_EXCEEDED,
            "the output would take {length} bytes, and a value may take 1 GB"
        );
    }
}

fn within_value_limit(bytes: Vec<u8>) -> Vec<u8> {
    check_value_length(bytes.len());
    bytes
}
