//! The input of the type `polyhedron3d` itself.

use st3d_geometry::Mesh;

use crate::error::ReadError;
use crate::{decode, native, wkb, wkt};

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
