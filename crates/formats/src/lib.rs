//! Readers and writers of meshes. A reader takes content, never a path, and its errors name the
//! cause and the place.

mod affine;
pub mod arrays;
mod bytes;
pub mod city_json;
mod decode;
mod error;
mod file;
mod foreign;
pub mod gltf;
mod json;
mod lines;
pub mod lone;
pub mod native;
mod numbers;
pub mod obj;
mod objects;
pub mod off;
mod options;
pub mod ply;
mod simple_features;
pub mod stl;
mod tokens;
mod value;
pub mod wkb;
pub mod wkt;

pub use error::{ErrorKind, Fault, Place, ReadError};
pub use file::Format;
pub use objects::{Details, Object, Sink, merged};
pub use options::{DracoMesh, Host, MeshoptView, Notice, ReadOptions, Rows};
pub use value::{read_binary_value, read_text_value};
