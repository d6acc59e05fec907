//! The scalar SQL functions.

mod predicates;
mod readers;
mod type_io;

use st3d_geometry::Mesh;
use st3d_prepared::{Options, prepare_with};

use crate::error::{OrRaise, fail};
use crate::settings;

/// The bytes of a `polyhedron3d`.
fn stored(mesh: &Mesh) -> Vec<u8> {
    prepare_with(settings::instructions(), mesh, &Options::default()).or_raise()
}

/// Refuses output that PostgreSQL cannot hold in one value.
fn within_value_limit(bytes: Vec<u8>) -> Vec<u8> {
    if bytes.len() > (1 << 30) - 8 {
        fail!(
            ERRCODE_PROGRAM_LIMIT_EXCEEDED,
            "the output would take {} bytes, and a value may take 1 GB",
            bytes.len()
        );
    }
    bytes
}
