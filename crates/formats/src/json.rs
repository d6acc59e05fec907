//! What the JSON formats share: the cost of parsing, and its errors as ours.

use st3d_geometry::MeshError;

use crate::error::Fault;
use crate::numbers::real;
use crate::{ErrorKind, Place, ReadError};

/// About the most memory that a byte of real JSON takes once it is parsed.
pub(crate) const GROWTH: usize = 6;

pub(crate) fn fault(error: &serde_json::Error) -> Fault {
    let text = error.to_string();
    let cause: String = text
        .rsplit_once(" at line ")
        .map_or(&*text, |(cause, _)| cause)
        .chars()
        .take(200)
        .collect();
    // In ASCII, which every server and client encoding can carry.
    Fault::new(
        ErrorKind::Malformed,
        cause.replace(|c: char| !c.is_ascii() || c.is_ascii_control(), "?"),
    )
}

/// For an error in parsing `text`.
pub(crate) fn placed(error: &serde_json::Error, text: &[u8], format: &'static str) -> ReadError {
    let (line, column) = (error.line(), error.column());
    let not_finite = word_at(text, line, column)
        .and_then(|word| real(word).ok())
        .filter(|value| error.is_syntax() && !value.is_finite());
    not_finite
        .map_or_else(|| fault(error), |value| MeshError::NotFinite(value).into())
        .at(format, Place::Column { line, column })
}

/// Lines and columns count from 1.
fn word_at(text: &[u8], line: usize, column: usize) -> Option<&[u8]> {
    let line = text.split(|&byte| byte == b'\n').nth(line.checked_sub(1)?)?;
    let is_between_words = |byte: &u8| byte.is_ascii_whitespace() || b"[]{},:".contains(byte);
    let start = line.get(..column)?.iter().rposition(is_between_words).map_or(0, |at| at + 1);
    line[start..].split(is_between_words).next()
}
