//! Files as people have them: in folders and archives, and in formats that the server does not read.
//!
//! [`find`] lists the files, [`for_each_source`] unpacks each, [`Kind::of`] tells its format, and
//! [`read`] passes its objects on one by one.

mod city_gml;
mod city_sequence;
mod content;
mod extensions;
mod find;
mod host;
mod kind;
mod laser;
mod output;
mod points;
mod read;
mod source;
mod swc;
mod text;
mod unpack;

pub use content::Content;
pub use extensions::Extensions;
pub use find::{Found, FoundFile, find};
pub use host::FileHost;
pub use kind::Kind;
pub use output::{Output, PointRow};
pub use read::read;
pub use source::{Neighbours, Source};
pub use unpack::{Unpacking, for_each_source};
