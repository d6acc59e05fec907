//! glTF 2.0: GLB, and JSON with embedded buffers.
//!
//! The `gltf` crate reads transforms in single precision, which moves a model on a national grid
//! by up to half a metre. Hence this reader.

mod accessor;
mod codes;
mod document;
mod reader;
mod writer;

pub(crate) use reader::read;
pub use writer::{Color, SceneWriter};
