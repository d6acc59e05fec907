//! Telling a file's format from its start, and for tables from its name.

use anyhow::Result;
use memchr::memmem;
use st3d_formats::Format;

use crate::source::Source;
use crate::{points, swc, text};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Ifc,
    CityGml,
    CityJson,
    Laser,
    Points,
    Skeleton,
    /// Left to [`Format::detect`], which also names what nothing reads.
    Mesh,
}

impl Kind {
    /// `has_columns`: the user has said which columns hold the coordinates.
    pub fn of(source: &Source, has_columns: bool) -> Result<Self> {
        let (content, extension) = (&source.content, source.extension.as_str());
        let start = content.bytes_at(0, 84)?;
        // A binary STL starts with any 80 bytes.
        let facets =
            start.get(80..).and_then(|count| count.try_into().ok()).map(u32::from_le_bytes);
        if facets.is_some_and(|facets| content.length() == 84 + 50 * u64::from(facets)) {
            return Ok(Self::Mesh);
        }
        let head = text::head(content)?;
        let has = |word: &str| memmem::find(&head, word.as_bytes()).is_some();
        let is_utf32 = start.starts_with(b"\xFF\xFE\0\0") || start.starts_with(b"\0\0\xFE\xFF");
        let is_named_table = ["csv", "tsv", "xyz", "pts"].contains(&extension);
        let is_named_mesh = Format::of_extension(extension).is_some();
        let is_binary = head.iter().take(1000).filter(|&&byte| byte == 0).count() > 2;
        let is_mesh = || Format::detect(text::whole_lines(&head), None).is_ok();
        Ok(match head.trim_ascii_start() {
            _ if is_utf32 => Self::Mesh,
            _ if start.starts_with(b"LASF") => Self::Laser,
            [b'I' | b'/', ..]
                if has("ISO-10303-21") && (has("'IFC") || has("'Ifc") || has("'ifc")) =>
            {
                Self::Ifc
            }
            [b'<', ..] if has("CityModel") || has("opengis.net/citygml") => Self::CityGml,
            [b'{' | st3d_formats::city_json::SEPARATOR, ..] if has("\"CityJSON") => Self::CityJson,
            [] | [b'<' | b'{', ..] => Self::Mesh,
            _ if is_named_mesh || is_binary => Self::Mesh,
            _ if matches!(extension, "swc" | "eswc")
                || (!is_named_table && swc::starts_with_root(&head)) =>
            {
                Self::Skeleton
            }
            _ if has_columns || points::has_header(&head) => Self::Points,
            _ if is_named_table && (points::starts_with_numbers(&head) || !is_mesh()) => {
                Self::Points
            }
            _ if points::starts_with_numbers(&head) && !is_bare_off(source, &head)? => Self::Points,
            _ => Self::Mesh,
        })
    }
}

/// OFF may go without its keyword, and then starts with whole numbers.
fn is_bare_off(source: &Source, head: &[u8]) -> Result<bool> {
    let first = head
        .split(|&byte| byte == b'\n')
        .find(|line| !line.trim_ascii().is_empty() && line[0] != b'#');
    let words =
        first.unwrap_or_default().split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    let starts_with_counts = words.take(2).all(|word| word.iter().all(u8::is_ascii_digit));
    Ok(starts_with_counts && Format::detect(&source.content.whole()?, None).is_ok())
}
