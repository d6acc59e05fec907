//! The scalar SQL functions.

mod measures;
mod ordering;
mod predicates;
mod readers;
mod transforms;
mod type_io;
mod writers;

use st3d_geometry::Mesh;
use st3d_prepared::{Options, prepare_with};

use crate::error::{OrRaise, fail};
use crate::settings;

/// The bytes of a `polyhedron3d`.
fn stored(mesh: &Mesh) -> Vec<u8> {
    prepare_with(settings::instructions(), mesh, &Options::default()).or_raise()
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
