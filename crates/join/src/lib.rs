//! The spatial join, free of PostgreSQL.
//!
//! ```text
//! objects -> R-tree filter -> voxel bounds -> each level of detail -> original facets -> rows
//! ```
//!
//! Each stage tightens a lower and an upper bound on a pair's distance, and the rules then confirm
//! or remove the pair. [`Join`] owns the stages, the chunks and the rules. Each thread's [`Device`] supplies
//! the bounds, and a [`Store`] the meshes. A [`Coprocessor`] can take a share: see `offload/`.
//!
//! Any other [question](st3d_query::Question) goes from the filter straight to the facets, where
//! the CPU answers it: see [`Task::asking`].
//!
//! Points and segments take a shorter path, in `probes/`. [`TableJoin`] sends each row down its own.

mod asker;
mod boxes;
mod cache;
mod chunk;
mod copies;
mod cpu;
mod device;
mod driver;
mod filter;
mod memory_table;
mod object;
mod offload;
mod on_demand;
mod pair;
mod probes;
mod query;
mod refinement;
mod report;
mod round;
mod rows;
mod rules;
mod shapes;
mod side;
mod tables;
mod task;
mod terms;
mod tree;
mod twins;
mod workers;

pub use cpu::Cpu;
pub use device::{Batch, Device};
pub use driver::Join;
pub use memory_table::MemoryTable;
pub use object::Object;
pub use offload::{
    Accelerator, Brief, Coprocessor, CpuAlone, Extent, MeshKey, Offer, PairChunk, PointChunk,
    Results, Room, records,
};
pub use pair::{Pair, Stage, Verdict};
pub use probes::Probe;
pub use query::{Harm, JoinError, Kind, Query, Settings};
pub use report::{Report, StageReport};
pub use rows::Row;
pub use shapes::Shapes;
pub use st3d_query::distance::{Bounds, Goal};
pub use st3d_query::{KeptInterior, Shape, SharedStore, Store, ThreadReader};
pub use tables::TableJoin;
pub use task::Task;
pub use terms::Terms;
pub use workers::{Queue, Shield, Workers};
