//! Owned handles on the CUDA driver, which is loaded at run time.

mod context;
mod lane;
mod memory;

use cudarc::driver::DriverError;
use st3d_join::JoinError;

pub use context::{Card, Context, Kernel, cards, has_driver};
pub use lane::{Argument, Lane, Stream};
pub use memory::{DeviceBuffer, Pinned, Place, Placer};

pub type Outcome<T> = Result<T, JoinError>;

/// Names what was being done.
fn during<T>(activity: &str, result: Result<T, DriverError>) -> Outcome<T> {
    result.map_err(|error| {
        let meaning = error.error_string().map(|text| text.to_string_lossy()).unwrap_or_default();
        JoinError::Device(format!("could not {activity}: {meaning} ({:?})", error.0))
    })
}
