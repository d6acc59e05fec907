//! The join's CUDA coprocessor: the 3DPipe paper's Algorithms 1 to 6, with the kernels of `kernels/`.
//!
//! It gives safe single-precision bounds, and the few facets that can be nearest. The CPU measures
//! those in double precision, so that answers are the same bit for bit on both devices.
//!
//! This code has run on the emulator in `kernels/emulator`, and not on real hardware.
//!
//! Each file uses only those below it.
//!
//! | File | Job |
//! |---|---|
//! | `self_check` | Whether a new context can be trusted |
//! | `gpu` | Chunks that take two lanes in turn |
//! | `kernels` | The launches that make up a chunk |
//! | `lane` | One chunk's way to the device and back |
//! | `cache`, `layout` | Where meshes are on the device, and their parts |
//! | `cuda` | The driver |

mod cache;
#[allow(unsafe_code)]
mod cuda;
mod directory;
mod gpu;
mod kernels;
mod lane;
mod layout;
mod self_check;

pub use cuda::{Card, Context, cards, has_driver};
pub use gpu::{Gpu, LEAST_MEMORY};
pub use self_check::self_check;
