//! Telling a file's format from its content, and reading any of them.

use st3d_geometry::Mesh;

use crate::error::{ErrorKind, Fault, Place, ReadError};
use crate::lines::Lines;
use crate::objects::{Object, Sink, merged};
use crate::value::{read_binary_value, read_text_value};
use crate::{city_json, decode, gltf, obj, off, ply, simple_features, stl};

const UNKNOWN: &str =
    "it is not OFF, OBJ, STL, PLY, glTF, CityJSON, WKT or WKB, or it is cut short";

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

#[derive(Clone, Copy, Debug)]
pub struct ReadOptions<'a> {
    /// CityJSON's level of detail. `None` for each object's highest.
    pub lod: Option<&'a str>,
    /// Whether glTF has Y up, as its standard says, and so is turned to have Z up.
    pub y_up: bool,
}

impl Default for ReadOptions<'_> {
    fn default() -> Self {
        Self { lod: None, y_up: true }
    }
}

impl Format {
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
        match content {
            _ if stl::has_binary_length(content) => return Ok(Self::Stl),
            [b'g', b'l', b'T', b'F', ..] => return Ok(Self::Gltf),
            // WKB starts with its byte order, and one byte of its type is always 0.
            [b'P', b'3', b'D', ..] | [0, 0 | 0x80..=0xE0, 0, ..] | [1, _, _, 0, ..] => {
                return Ok(Self::Binary);
            }
            [0x1F, 0x8B, ..] | [b'P', b'K', 3, 4, ..] => {
                return refusal("it is compressed; unpack it first");
            }
            [b'D', b'R', b'A', b'C', b'O', ..] => {
                return refusal("Draco compression is not read; decompress it first");
            }
            _ => {}
        }
        let text = decode::text(content, "mesh file")?;
        let mut lines = Lines::new(&text);
        let word = lines.word();
        let word = word[..word.len().min(40)].to_ascii_uppercase();
        let has = |needle: &str| memchr::memmem::find(&text, needle.as_bytes()).is_some();
        let starts = |keyword: &str| word.starts_with(keyword.as_bytes());
        Ok(match &word[..] {
            b"" => return refusal("it is empty"),
            b"PLY" => Self::Ply,
            _ if starts("SOLID") => Self::Stl,
            _ if starts("{") && (has("\"CityObjects\"") || has("\"CityJSON")) => Self::CityJson,
            _ if starts("{") && has("\"asset\"") => Self::Gltf,
            _ if obj::is_keyword(&word) => Self::Obj,
            _ if starts("SRID")
                || starts("MESH")
                || simple_features::TYPES.iter().any(|kind| starts(kind.0)) =>
            {
                Self::Text
            }
            _ if memchr::memmem::find(&word[..word.len().min(8)], b"OFF").is_some() => Self::Off,
            _ if word.iter().all(u8::is_ascii_digit) && lines.has_word() => Self::Off,
            _ if starts("0") && word.iter().all(u8::is_ascii_hexdigit) => Self::Text,
            _ => return claimed.map_or_else(|| refusal(UNKNOWN), Ok),
        })
    }

    pub fn read_objects(
        self,
        content: &[u8],
        options: ReadOptions,
        sink: Sink,
    ) -> Result<(), ReadError> {
        match self {
            Self::Obj => obj::read(content, sink),
            Self::Stl => stl::read(content, sink),
            Self::Gltf => gltf::read(content, options.y_up, sink),
            Self::CityJson => city_json::read(content, options.lod, sink),
            Self::Off | Self::Ply | Self::Text | Self::Binary => {
                let mesh = self.read_mesh(content, options)?;
                sink(Object { name: None, mesh })
                    .map_err(|error| Fault::from(error).at("mesh file", Place::Byte(0)))
            }
        }
    }

    /// All of the file's objects as one mesh.
    pub fn read_mesh(self, content: &[u8], options: ReadOptions) -> Result<Mesh, ReadError> {
        match self {
            Self::Off => off::read(content),
            Self::Ply => ply::read(content),
            Self::Text => read_text_value(&decode::text(content, "WKT")?),
            Self::Binary => read_binary_value(content),
            Self::Obj | Self::Stl | Self::Gltf | Self::CityJson => {
                merged(|sink| self.read_objects(content, options, sink))
            }
        }
    }
}
