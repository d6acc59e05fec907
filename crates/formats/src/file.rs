//! Telling a file's format from its content, and reading any of them.

use st3d_geometry::Mesh;

use crate::error::{ErrorKind, Fault, Place, ReadError};
use crate::lines::Lines;
use crate::objects::{Object, Sink, merged};
use crate::options::ReadOptions;
use crate::value::{read_binary_value, read_text_values};
use crate::{city_json, decode, foreign, gltf, obj, off, ply, simple_features, stl};

const NUMBERS: &str =
    "it is rows of numbers, and not OFF; st3d load reads those from files named .xyz, .csv or .swc";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Off,
    Obj,
    Stl,
    Ply,
    Gltf,
    CityJson,
    /// The text form of `polyhedron3d`: WKT and its like.
    Text,
    /// Its binary form, or WKB.
    Binary,
}

impl Format {
    /// The cause with which [`Self::detect`] refuses what it cannot even name.
    pub const UNKNOWN: &str = "its format is unknown: it is not OFF, OBJ, STL, PLY, glTF, CityJSON, WKT or WKB, or it is cut short";

    pub fn of_extension(extension: &str) -> Option<Self> {
        Some(match extension.to_ascii_lowercase().as_str() {
            "off" => Self::Off,
            "obj" => Self::Obj,
            "stl" => Self::Stl,
            "ply" => Self::Ply,
            "glb" | "gltf" => Self::Gltf,
            "json" | "jsonl" | "cityjson" => Self::CityJson,
            "wkt" => Self::Text,
            "wkb" => Self::Binary,
            _ => return None,
        })
    }

    /// Where the content is no format's, one that its name has `claimed` can say what is wrong with it.
    pub fn detect(content: &[u8], claimed: Option<Self>) -> Result<Self, ReadError> {
        let refusal = |cause: &str| {
            Err(Fault::new(ErrorKind::Unsupported, cause.into()).at("mesh file", Place::Byte(0)))
        };
        // WKB starts with its byte order, and one byte of its type is always 0.
        let starts_as_wkb = matches!(content, [0, 0 | 0x80..=0xE0, 0, ..] | [1, _, _, 0, ..]);
        let may_be_stl = claimed == Some(Self::Stl) || stl::has_nearly_binary_length(content);
        match content {
            _ if stl::has_binary_length(content) => return Ok(Self::Stl),
            [b'g', b'l', b'T', b'F', ..] => return Ok(Self::Gltf),
            [b'P', b'3', b'D', ..] => return Ok(Self::Binary),
            // The header of a binary STL may be anything, and is often zeros.
            _ if starts_as_wkb && may_be_stl && read_binary_value(content).is_err() => {
                return Ok(Self::Stl);
            }
            _ if starts_as_wkb => return Ok(Self::Binary),
            _ if stl::has_nearly_binary_length(content) && !content.starts_with(b"ply") => {
                return Ok(Self::Stl);
            }
            _ => {}
        }
        let text = decode::text(content, "mesh file")?;
        let mut lines = Lines::new(text.strip_prefix(&[city_json::SEPARATOR]).unwrap_or(&text));
        let word = lines.word();
        let word = word[..word.len().min(40)].to_ascii_uppercase();
        let has = |needle: &str| memchr::memmem::find(&text, needle.as_bytes()).is_some();
        let starts = |keyword: &str| word.starts_with(keyword.as_bytes());
        let foreign = || foreign::by_magic(content).or_else(|| foreign::by_words(&text));
        let starts_as_number = word.first().is_some_and(|byte| b"+-.0123456789".contains(byte));
        Ok(match &word[..] {
            b"" => return refusal("it is empty"),
            b"PLY" => Self::Ply,
            _ if starts("SOLID") => Self::Stl,
            _ if starts("{") && (has("\"CityObjects\"") || has("\"CityJSON")) => Self::CityJson,
            _ if starts("{") && has("\"asset\"") && !has("\"geometricError\":") => Self::Gltf,
            _ if obj::is_keyword(&word) => Self::Obj,
            _ if starts("SRID")
                || starts("MESH")
                || simple_features::TYPES.iter().any(|kind| starts(kind.0)) =>
            {
                Self::Text
            }
            _ if memchr::memmem::find(&word[..word.len().min(8)], b"OFF").is_some() => Self::Off,
            // OFF may go without its keyword, and then only reading it tells it from a table.
            _ if word.iter().all(u8::is_ascii_digit) && lines.has_word() => {
                if claimed != Some(Self::Off) && off::read(content).is_err() {
                    return refusal(NUMBERS);
                }
                Self::Off
            }
            _ if foreign().is_some() => return refusal(foreign().unwrap_or_default()),
            _ if starts("0") && word.iter().all(u8::is_ascii_hexdigit) => Self::Text,
            _ if starts_as_number && claimed.is_none() => return refusal(NUMBERS),
            _ => return claimed.map_or_else(|| refusal(Self::UNKNOWN), Ok),
        })
    }

    pub fn read_objects(
        self,
        content: &[u8],
        options: ReadOptions,
        sink: Sink,
    ) -> Result<(), ReadError> {
        match self {
            Self::Obj => obj::read(content, options, sink),
            Self::Stl => stl::read(content, options, sink),
            Self::Gltf => gltf::read(content, options, sink),
            Self::CityJson => city_json::read(content, options, sink),
            Self::Text => read_text_values(&decode::text(content, "WKT")?, sink),
            Self::Off | Self::Ply | Self::Binary => {
                let mesh = self.read_mesh(content, options)?;
                sink(Object::plain(None, mesh))
                    .map_err(|fault| fault.at("mesh file", Place::Byte(0)))
            }
        }
    }

    /// All of the file's objects as one mesh.
    pub fn read_mesh(self, content: &[u8], options: ReadOptions) -> Result<Mesh, ReadError> {
        match self {
            Self::Off => off::read(content),
            Self::Ply => ply::read(content),
            Self::Binary => read_binary_value(content),
            Self::Obj | Self::Stl | Self::Gltf | Self::CityJson | Self::Text => {
                merged(|sink| self.read_objects(content, options, sink))
            }
        }
    }
}
