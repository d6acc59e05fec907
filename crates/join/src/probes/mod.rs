//! The path for points and segments: *probes*, against the other side's meshes as *targets*.
//!
//! Probes are sorted in space and cut into groups. A thread takes a group, and walks one hierarchy
//! for each probe in turn: the targets' R-tree, and on down into the meshes' own. Nothing is kept of
//! a pair but its row.
//!
//! Only one thread can read meshes. A walk that reaches one that is not in memory parks its group,
//! and goes on where it stopped once that has been read. So no mesh is read that no probe needs,
//! and any amount of memory will do.
//!
//! Each file uses only those below it.
//!
//! | File | Job |
//! |---|---|
//! | `join` | What the reading thread does: reading meshes, and handing rows over |
//! | `lender` | Sending groups of points to a coprocessor |
//! | `survey` | The targets that those need |
//! | `jobs` | The queue that all threads work from |
//! | `loader` | Which meshes are in memory |
//! | `finalists` | The rows of a group that has come back from there |
//! | `group` | The walks of a group of probes |
//! | `by_target` | A faster order for a group of points that few targets are near |
//! | `run` | One thread's turn at a group |
//! | `pair` | One probe and one target |
//! | `targets` | Their R-tree, and their meshes |
//! | `mesh` | One of those meshes |
//! | `sorted` | Probes in spatial order |
//! | `probe` | What is a probe, and what is asked of it |

mod by_target;
mod finalists;
mod group;
mod jobs;
mod join;
mod lender;
mod loader;
mod mesh;
mod pair;
mod probe;
mod run;
mod sorted;
mod survey;
mod targets;

pub(crate) use join::ProbeJoin;
pub use probe::Probe;
pub(crate) use probe::{Asked, ProbeRow};
pub(crate) use sorted::SortedProbes;
pub(crate) use targets::Targets;
