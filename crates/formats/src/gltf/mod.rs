//! glTF 2.0, as GLB or JSON. Other files, Draco and meshopt need a [`crate::Host`].
//!
//! The `gltf` crate reads transforms in single precision, which moves a model on a national grid
//! by up to half a metre. Hence this reader.

mod accessor;
mod buffers;
mod codes;
mod document;
mod primitive;
mod reader;
mod writer;

pub(crate) use reader::read;
pub use writer::{Color, SceneWriter};
