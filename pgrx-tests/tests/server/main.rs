//! The extension, through SQL, on a real server.

mod cases;
mod gpu;
mod joins;
mod sides;
mod type_io;
