//! Rows on their way to the server, and their spelling for COPY.

use std::borrow::Cow;

use st3d_formats::Details;
use st3d_geometry::{Mesh, Point};

use super::table::Table;

pub struct Row {
    pub name: String,
    pub mesh: Mesh,
    pub details: Details,
}

/// Some points, and then some meshes.
#[derive(Default)]
pub struct Batch {
    /// How many rows came before it.
    pub rows_before: u64,
    /// Lines for COPY.
    pub points: Vec<u8>,
    pub point_count: u64,
    pub meshes: Vec<Row>,
    /// Each file that may have rows in it, after how many rows of the whole load it starts.
    pub files: Vec<(u64, String)>,
}

pub enum Message {
    Rows(Batch),
    /// The rows that follow are of one file, which may yet turn out bad.
    Mark,
    Keep,
    Undo,
}

impl Row {
    /// Its kind, its parent and its attributes.
    pub fn details(&self) -> [Option<&str>; 3] {
        let Details { kind, parent, attributes } = &self.details;
        [kind, parent, attributes].map(Option::as_deref)
    }
}

/// PostgreSQL has no NUL in text or in JSON. A stray one is not worth a file.
pub fn without_nul(text: &str, is_json: bool) -> Cow<'_, str> {
    if is_json && text.contains("\\u0000") {
        let parts = text.split("\\\\").map(|part| part.replace("\\u0000", "\u{FFFD}"));
        parts.collect::<Vec<_>>().join("\\\\").into()
    } else if text.contains('\0') {
        text.replace('\0', "\u{FFFD}").into()
    } else {
        text.into()
    }
}

fn write_text(out: &mut Vec<u8>, text: &str) {
    for piece in text.as_bytes().split_inclusive(|byte| b"\\\t\n\r".contains(byte)) {
        let (last, start) = piece.split_last().expect("a piece is not empty");
        out.extend_from_slice(start);
        out.extend_from_slice(match last {
            b'\\' => b"\\\\",
            b'\t' => b"\\t",
            b'\n' => b"\\n",
            b'\r' => b"\\r",
            other => std::slice::from_ref(other),
        });
    }
}

/// One line of COPY's text format, with the columns of [`Table::columns`].
pub fn write_line(
    out: &mut Vec<u8>,
    table: &Table,
    rows_before: u64,
    name: &str,
    mesh: &[u8],
    details: [Option<&str>; 3],
) {
    if let Some(first_id) = table.first_id {
        out.extend_from_slice(itoa::Buffer::new().format(first_id + rows_before).as_bytes());
        out.push(b'\t');
    }
    write_text(out, name);
    out.push(b'\t');
    out.extend_from_slice(mesh);
    for (at, detail) in details.into_iter().enumerate().filter(|_| table.has_details) {
        out.push(b'\t');
        match detail {
            Some(text) => write_text(out, &without_nul(text, at == 2)),
            None => out.extend_from_slice(b"\\N"),
        }
    }
    out.push(b'\n');
}

/// Hex EWKB, which takes no time to write or to read, and keeps every bit.
pub fn point_text(point: Point, srid: i32) -> [u8; 66] {
    const POINT_WITH_Z_AND_SRID: [u8; 5] = [1, 1, 0, 0, 0xA0];
    let (mut bytes, mut text) = ([0; 33], [0; 66]);
    bytes[..5].copy_from_slice(&POINT_WITH_Z_AND_SRID);
    bytes[5..9].copy_from_slice(&srid.to_le_bytes());
    bytes[9..].copy_from_slice(point.to_array().map(f64::to_le_bytes).as_flattened());
    hex::encode_to_slice(bytes, &mut text).expect("it has two digits for each byte");
    text
}
