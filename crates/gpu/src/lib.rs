//! The join's CUDA device: the 3DPipe paper's Algorithms 1 to 6, with the kernels of `kernels/`.
//!
//! It gives safe single-precision bounds. The CPU settles in double precision what those leave
//! open, so that answers are the same bit for bit on both devices.
//!
//! This code has run on the emulator in `kernels/emulator`, and not on real hardware.

mod chunk;
#[allow(unsafe_code)]
mod cuda;
mod facets;
mod gpu;
mod nearest;
mod pipeline;
mod records;
mod self_check;
mod tracked;
mod voxels;

pub use cuda::{Card, Context, cards, has_driver};
pub use gpu::Gpu;
pub use pipeline::{Counts, LEAST_MEMORY, Options};
pub use self_check::self_check;
