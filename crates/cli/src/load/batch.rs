//! Rows on their way to the server, and their spelling for COPY.

use std::borrow::Cow;

use st3d_formats::Details;
use st3d_geometry::Mesh;
use st3d_import::PointRow;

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
    /// As [`write_point`] spells them.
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
    /// That file was good.
    Keep,
    /// It was bad, and its rows go.
    Undo,
}

/// Which of [`Row::details`] is JSON.
pub const JSON_DETAIL: usize = 2;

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
            Some(text) => write_text(out, &without_nul(text, at == JSON_DETAIL)),
            None => out.extend_from_slice(b"\\N"),
        }
    }
    out.push(b'\n');
}

/// What comes before and after the rows in COPY's binary format.
pub const BINARY_ENDS: [&[u8]; 2] = [b"PGCOPY\n\xFF\r\n\0\0\0\0\0\0\0\0\0", b"\xFF\xFF"];

/// In COPY's binary format if the table is new. That is quicker, but needs the columns' exact types.
pub fn write_point(out: &mut Vec<u8>, table: &Table, rows_before: u64, name: &str, row: &PointRow) {
    const POINT_WITH_Z_AND_SRID: [u8; 5] = [1, 1, 0, 0, 0xA0];
    const JSONB_VERSION: u8 = 1;
    let mut ewkb = [0; 33];
    ewkb[..5].copy_from_slice(&POINT_WITH_Z_AND_SRID);
    ewkb[5..9].copy_from_slice(&row.srid.to_le_bytes());
    ewkb[9..].copy_from_slice(row.point.to_array().map(f64::to_le_bytes).as_flattened());
    let details = [row.kind, None, row.attributes];
    if !table.is_new {
        return write_line(out, table, rows_before, name, hex::encode(ewkb).as_bytes(), details);
    }
    out.extend_from_slice(&[0, if table.has_details { 6 } else { 3 }]);
    let mut field = |parts: Option<[&[u8]; 2]>| {
        let length = parts.map_or(-1, |[start, rest]| (start.len() + rest.len()) as i32);
        out.extend_from_slice(&length.to_be_bytes());
        parts.into_iter().flatten().for_each(|part| out.extend_from_slice(part));
    };
    for value in [&(rows_before + 1).to_be_bytes()[..], name.as_bytes(), &ewkb] {
        field(Some([&[], value]));
    }
    if table.has_details {
        field(row.kind.map(|kind| [&[], kind.as_bytes()]));
        field(None);
        let attributes = row.attributes.map(|text| without_nul(text, true));
        field(attributes.as_ref().map(|text| [&[JSONB_VERSION], text.as_bytes()]));
    }
}
