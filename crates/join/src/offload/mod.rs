//! Work that is lent to a coprocessor, such as a GPU, while this thread goes on reading meshes.
//!
//! The coprocessor gets copies, and gives back bounds, verdicts and *finalists*: the few facets that
//! can be nearest. The CPU measures those, so that answers are the same bit for bit. Whatever does
//! not come back, or comes too late, the CPU does itself.
//!
//! Only the reading thread calls the coprocessor. Each file uses only those below it.
//!
//! | File | Job |
//! |---|---|
//! | `lender` | Filling chunks with pairs from a round's queue, and collecting them |
//! | `lending` | What a join keeps from chunk to chunk |
//! | `desk` | The queue, with what is lent and what has come back |
//! | `settle` | From a pair's finalists to its distance |
//! | `share` | How much the coprocessor has earned |
//! | `accelerator` | Whether a join gets one |
//! | `coprocessor`, `records` | What it must do, and what it is sent |

mod accelerator;
mod coprocessor;
mod desk;
mod lender;
mod lending;
pub mod records;
mod settle;
mod share;

pub use accelerator::{Accelerator, CpuAlone, Offer};
pub use coprocessor::*;
pub(crate) use desk::{Desk, Turn};
pub(crate) use lender::Lender;
pub(crate) use lending::Lending;
pub(crate) use settle::{FacetReader, Settler, awaits_search};
pub(crate) use share::{Share, pause};
