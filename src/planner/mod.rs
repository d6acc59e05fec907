//! What the planner and the executor are told: index conditions, estimates, and the node `St3dJoin`.
//!
//! These files work on PostgreSQL's node trees, and so are `unsafe` throughout. The node's logic is
//! not: see `join/batches.rs`.

mod equalities;
mod estimates;
mod executor;
mod explain;
mod nodes;
mod path;
mod plan;
mod predicate;
mod recipe;
mod rows;
mod support;

pub use path::install;
