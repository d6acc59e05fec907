//! From a text file's bytes to something that is ASCII wherever its syntax is.

use std::borrow::Cow;

use crate::error::Fault;
use crate::{ErrorKind, Place, ReadError};

pub(crate) fn without_bom(text: &[u8]) -> &[u8] {
    text.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(text)
}

/// Without the zeros that some writers leave after a text.
pub(crate) fn without_padding(text: &[u8]) -> &[u8] {
    &text[..text.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]
}

/// Turns UTF-16 into UTF-8, and drops a byte-order mark. Other bytes stay as they are.
pub(crate) fn text<'a>(
    content: &'a [u8],
    format: &'static str,
) -> Result<Cow<'a, [u8]>, ReadError> {
    let refusal = |kind, cause: &str| Fault::new(kind, cause.into()).at(format, Place::Line(1));
    let unit: fn([u8; 2]) -> u16 = match content {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(refusal(ErrorKind::Unsupported, "the text is UTF-32; save it as UTF-8"));
        }
        [0xFF, 0xFE, ..] | [9..=126, 0, 9..=126, 0, ..] => u16::from_le_bytes,
        [0xFE, 0xFF, ..] | [0, 9..=126, 0, 9..=126, ..] => u16::from_be_bytes,
        _ => return Ok(without_bom(content).into()),
    };
    st3d_geometry::memory::require(3 * content.len());
    let (units, odd_byte) = content.as_chunks();
    match char::decode_utf16(units.iter().copied().map(unit)).collect::<Result<String, _>>() {
        Ok(text) if odd_byte.is_empty() => Ok(without_bom(text.as_bytes()).to_vec().into()),
        _ => Err(refusal(ErrorKind::Malformed, "the text starts as UTF-16, but does not go on so")),
    }
}

/// A name from a format that declares no encoding: UTF-8 if it can be, and otherwise Latin-1.
pub(crate) fn name(bytes: &[u8]) -> Option<String> {
    let bytes = bytes.trim_ascii();
    let latin1 = || bytes.iter().copied().map(char::from).collect();
    (!bytes.is_empty()).then(|| str::from_utf8(bytes).map_or_else(|_| latin1(), String::from))
}
