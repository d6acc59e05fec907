//! Cutting a line into fields.

use std::io::Read;

use csv::{ByteRecord, Reader, ReaderBuilder};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Separator {
    Byte(u8),
    /// Any run of spaces and tabs.
    Spaces,
}

impl Separator {
    /// The comma is late, since it may be a decimal mark among the others.
    pub const ALL: [Self; 5] =
        [Self::Byte(b'\t'), Self::Byte(b';'), Self::Byte(b'|'), Self::Spaces, Self::Byte(b',')];

    pub fn reader<R: Read>(self, stream: R) -> Reader<R> {
        let mut builder = ReaderBuilder::new();
        match self {
            Self::Byte(byte) => builder.delimiter(byte),
            Self::Spaces => builder.delimiter(b' '),
        };
        builder.has_headers(false).flexible(true).from_reader(stream)
    }

    /// Without the spaces around them. A field whose quote never closes keeps its line end.
    pub fn fields(self, record: &ByteRecord) -> Vec<&[u8]> {
        let fields = record.iter();
        match self {
            Self::Byte(_) => fields.map(trimmed).collect(),
            Self::Spaces => {
                let fields = fields.flat_map(|field| field.split(|&byte| byte == b'\t'));
                fields.map(trimmed).filter(|field| !field.is_empty()).collect()
            }
        }
    }

    pub fn split(self, line: &[u8]) -> Vec<Vec<u8>> {
        let record = self.reader(line).into_byte_records().next().and_then(Result::ok);
        self.fields(&record.unwrap_or_default()).into_iter().map(Vec::from).collect()
    }
}

fn trimmed(mut field: &[u8]) -> &[u8] {
    loop {
        field = match field {
            [b' ' | b'\t', rest @ ..] | [rest @ .., b' ' | b'\t'] => rest,
            // A no-break space, and the byte-order mark of a file that was joined on.
            [0xC2, 0xA0, rest @ ..] | [rest @ .., 0xC2, 0xA0] | [0xEF, 0xBB, 0xBF, rest @ ..] => {
                rest
            }
            // Quotes after a space are not CSV's own.
            [b'"', rest @ .., b'"'] if !rest.contains(&b'"') => return rest,
            _ => return field,
        };
    }
}

/// What a spreadsheet writes for a formula that has failed. Such a row is damaged, and no comment.
fn starts_with_failure(line: &[u8]) -> bool {
    let first = line.split(|byte| b" \t\r,;|".contains(byte)).next().unwrap_or_default();
    let is_in_capitals =
        |name: &[u8]| name.len() > 1 && name.iter().all(|byte| !byte.is_ascii_lowercase());
    match first {
        [b'#', name @ .., b'!' | b'?'] => is_in_capitals(name),
        _ => [&b"#N/A"[..], b"#NV", b"#N/D", b"#N/B"].contains(&first),
    }
}

/// `None` unless it is a comment.
pub(super) fn without_comment_mark(line: &[u8]) -> Option<&[u8]> {
    let line = line.trim_ascii_start();
    let rest = ["#", "//", "%"].iter().find_map(|mark| line.strip_prefix(mark.as_bytes()));
    rest.filter(|_| !starts_with_failure(line))
}
