//! What the planner and the executor are told: index conditions, estimates, and the node `St3dJoin`.
//!
//! These files work on PostgreSQL's node trees, and so are `unsafe` throughout. The node's logic is
//! not: see `join/batches.rs`.

mod calls;
mod columns;
mod comparisons;
mod costs;
mod equalities;
mod estimates;
mod executor;
mod explain;
mod hooks;
mod join_path;
#[cfg(any(feature = "pg15", feature = "pg16"))]
mod join_search;
mod nodes;
mod plan;
mod predicate;
mod recipe;
mod rows;
mod sides;
mod support;

pub use hooks::install;
