//! Readers and writers of meshes. A reader takes content, never a path, and its errors name the
//! cause and the place.

pub mod arrays;
mod bytes;
mod city_json;
mod decode;
mod error;
mod file;
pub mod gltf;
mod json;
mod lines;
pub mod lone;
pub mod native;
mod numbers;
pub mod obj;
mod objects;
pub mod off;
pub mod ply;
mod simple_features;
pub mod stl;
mod tokens;
mod value;
pub mod wkb;
pub mod wkt;

pub use error::{ErrorKind, Place, ReadError};
pub use file::{Format, ReadOptions};
pub use objects::{Object, Sink};
pub use value::{read_binary_value, read_text_value};
