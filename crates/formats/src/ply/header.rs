//! The header of a PLY file: its encoding, and the layout of its elements.

use st3d_geometry::MAX_FACETS;

use crate::bytes::Scalar;
use crate::error::{Fault, Parsed, quoted, refuse};
use crate::lines::Lines;
use crate::numbers::count;

const MAX_ELEMENTS: usize = 1000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Encoding {
    Text,
    Binary { big_endian: bool },
}

/// Names are in lower case.
pub(super) struct Property {
    pub name: Vec<u8>,
    /// The type of the length, for a list.
    pub length: Option<Scalar>,
    pub value: Scalar,
}

pub(super) struct Element {
    pub name: Vec<u8>,
    pub count: usize,
    pub properties: Vec<Property>,
}

impl Element {
    pub fn find(&self, names: &[&str], is_list: bool) -> Parsed<usize> {
        let is_wanted =
            |property: &Property| names.iter().any(|name| property.name == name.as_bytes());
        match self
            .properties
            .iter()
            .position(|property| is_wanted(property) && property.length.is_some() == is_list)
        {
            Some(at) => Ok(at),
            None if names == ["z"] => refuse!(Value, "the vertices have no Z coordinate"),
            None => {
                refuse!(Malformed, "element {} has no property {}", quoted(&self.name), names[0])
            }
        }
    }
}

fn scalar(word: &[u8]) -> Parsed<Scalar> {
    Ok(match &word.to_ascii_lowercase()[..] {
        b"char" | b"int8" => Scalar::I8,
        b"uchar" | b"uint8" => Scalar::U8,
        b"short" | b"int16" => Scalar::I16,
        b"ushort" | b"uint16" => Scalar::U16,
        b"int" | b"int32" => Scalar::I32,
        b"uint" | b"uint32" => Scalar::U32,
        b"int64" => Scalar::I64,
        b"uint64" => Scalar::U64,
        b"float" | b"float32" => Scalar::F32,
        b"double" | b"float64" => Scalar::F64,
        _ => return Err(Fault::expected("a type such as \"float\"", word)),
    })
}

/// Stops right after the word `end_header`.
pub(super) fn read(lines: &mut Lines) -> Parsed<(Encoding, Vec<Element>)> {
    if !lines.accept("ply") {
        return Err(Fault::expected("\"ply\"", lines.word()));
    }
    let (mut encoding, mut elements) = (None, Vec::<Element>::new());
    loop {
        lines.end_line()?;
        let word = lines.word();
        match (&word.to_ascii_lowercase()[..], encoding, elements.last_mut()) {
            (b"comment" | b"obj_info", ..) => _ = lines.rest_of_line(),
            (b"format", ..) => encoding = Some(read_encoding(lines)?),
            (b"element", ..) => {
                let (name, count) = (
                    lines.word().to_ascii_lowercase(),
                    count(lines.word(), "the number of elements")?,
                );
                if (name == b"face" && count > MAX_FACETS)
                    || (name == b"vertex" && count > 3 * MAX_FACETS)
                {
                    refuse!(
                        Limit,
                        "{count} of {} are declared; a mesh may have at most {MAX_FACETS} facets",
                        quoted(&name)
                    );
                } else if elements.len() == MAX_ELEMENTS {
                    refuse!(Limit, "there may be at most {MAX_ELEMENTS} kinds of element");
                } else if elements.iter().any(|earlier| earlier.name == name) {
                    refuse!(Malformed, "element {} is declared twice", quoted(&name));
                }
                elements.push(Element { name, count, properties: Vec::new() });
            }
            (b"property", _, Some(element)) => {
                let length = lines.accept("list").then(|| scalar(lines.word())).transpose()?;
                let value = scalar(lines.word())?;
                element.properties.push(Property {
                    name: lines.word().to_ascii_lowercase(),
                    length,
                    value,
                });
            }
            (b"end_header", Some(encoding), _) => return Ok((encoding, elements)),
            (_, None, _) => return Err(Fault::expected("\"format\"", word)),
            // Some modellers sign the header without the word "comment".
            ([_, ..], _, None) if !word.eq_ignore_ascii_case(b"property") => {
                _ = lines.rest_of_line()
            }
            _ => {
                return Err(Fault::expected("\"element\", its properties or \"end_header\"", word));
            }
        }
    }
}

fn read_encoding(lines: &mut Lines) -> Parsed<Encoding> {
    let (word, _version) = (lines.word(), lines.word());
    match &word.to_ascii_lowercase()[..] {
        b"ascii" => Ok(Encoding::Text),
        b"binary_little_endian" => Ok(Encoding::Binary { big_endian: false }),
        b"binary_big_endian" => Ok(Encoding::Binary { big_endian: true }),
        _ => Err(Fault::expected(
            "\"ascii\", \"binary_little_endian\" or \"binary_big_endian\"",
            word,
        )),
    }
}
