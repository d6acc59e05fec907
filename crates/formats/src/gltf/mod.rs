//! glTF 2.0: GLB, and JSON with embedded buffers.
//!
//! The `gltf` crate reads transforms in single precision, which moves a model on a national grid
//! by up to half a metre. Hence this reader.

mod accessor;
mod document;
mod reader;
mod writer;

pub(crate) use reader::read;
pub use writer::{Color, SceneWriter};

const MAGIC: u32 = u32::from_le_bytes(*b"glTF");
const JSON_CHUNK: u32 = u32::from_le_bytes(*b"JSON");
const BINARY_CHUNK: u32 = u32::from_le_bytes(*b"BIN\0");

const POINTS: u32 = 0;
const LINES: u32 = 1;
const LINE_LOOP: u32 = 2;
const LINE_STRIP: u32 = 3;
const TRIANGLES: u32 = 4;
const TRIANGLE_STRIP: u32 = 5;
const TRIANGLE_FAN: u32 = 6;

const UNSIGNED_INT: u32 = 5125;
const FLOAT: u32 = 5126;
