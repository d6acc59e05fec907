//! Owned handles on the CUDA driver, which is loaded at run time.

mod context;
mod lane;
mod memory;
mod outcome;

pub use context::{Card, Context, Kernel, cards, has_driver};
pub use lane::{Lane, Stream};
pub use memory::{DeviceBuffer, Pinned, Place, Placer};
pub use outcome::Outcome;
