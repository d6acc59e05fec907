//! The input of the type `polyhedron3d` itself.

use st3d_geometry::Mesh;
use st3d_geometry::interrupt::checkpoint;

use crate::error::{Place, ReadError};
use crate::objects::{Object, Sink};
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

/// A file of one such value, which may take many lines, or of one on each line.
pub(crate) fn read_text_values(text: &[u8], sink: Sink) -> Result<(), ReadError> {
    let mut emit = |mesh, line| {
        sink(Object::plain(None, mesh)).map_err(|fault| fault.at("WKT", Place::Line(line)))
    };
    let as_one_value = match read_text_value(text) {
        Ok(mesh) => return emit(mesh, 1),
        Err(error) => error,
    };
    let line_end = if text.contains(&b'\n') { b'\n' } else { b'\r' };
    let lines = text.split(|&byte| byte == line_end).zip(1..);
    let mut lines = lines.filter(|(line, _)| !line.trim_ascii().is_empty()).peekable();
    if lines.peek().is_none_or(|(first, _)| read_text_value(first).is_err()) {
        return Err(as_one_value);
    }
    lines.try_for_each(|(text, line)| {
        checkpoint();
        let placed = |error: ReadError| match error.place {
            Place::Column { column, .. } => {
                ReadError { place: Place::Column { line, column }, ..error }
            }
            _ => ReadError { place: Place::Line(line), ..error },
        };
        emit(read_text_value(text).map_err(placed)?, line)
    })
}

/// Reads the binary form of `polyhedron3d`: its own output, or (E)WKB.
pub fn read_binary_value(bytes: &[u8]) -> Result<Mesh, ReadError> {
    match bytes.first() {
        Some(0 | 1) => wkb::read(bytes),
        _ => native::read_binary(bytes),
    }
}
