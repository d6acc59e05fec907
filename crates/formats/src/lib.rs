//! Readers and writers of meshes. A reader takes content, never a path, and its errors name the
//! cause and the place.

pub mod arrays;
mod bytes;
mod city_json;
mod decode;
mod error;
mod file;
pub mod gltf;
mod json;
mod lines;
pub mod native;
mod numbers;
pub mod obj;
mod objects;
pub mod off;
pub mod ply;
mod simple_features;
pub mod stl;
mod tokens;
pub mod wkb;
pub mod wkt;

pub use error::{ErrorKind, Place, ReadError};
pub use file::{Format, ReadOptions};
pub use objects::{Object, Sink};

use st3d_geometry::Mesh;

/// Reads the text form of `polyhedron3d`: its own output, (E)WKT, or (E)WKB in hex.
pub fn read_text_value(text: &[u8]) -> Result<Mesh, ReadError> {
    let trimmed = decode::without_bom(text).trim_ascii();
    match trimmed.strip_prefix(b"\\x") {
        Some(digits) => wkb::read_hex(digits),
        None if trimmed.starts_with(b"0") => wkb::read_hex(trimmed),
        None => wkt::read(text),
    }
}

/// Reads the binary form of `polyhedron3d`: its own output, or (E)WKB.
pub fn read_binary_value(bytes: &[u8]) -> Result<Mesh, ReadError> {
    match bytes.first() {
        Some(0 | 1) => wkb::read(bytes),
        _ => native::read_binary(bytes),
    }
}
