//! Owned handles on the CUDA driver, which is loaded at run time.

mod context;
mod memory;
mod outcome;
mod stream;

pub use context::{Card, Context, Kernel, cards, has_driver};
pub use memory::{Argument, DeviceBuffer, Place, Placer, Record};
pub use outcome::Outcome;
pub use stream::{Event, Stream};
