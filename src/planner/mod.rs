//! What the planner and the executor are told: index conditions, estimates, and the nodes
//! `St3dJoin`, `St3dSearch`, `St3dLookAhead` and `St3dRows`.
//!
//! A file named `…_path` offers a node to the planner. `executor`, `look_ahead` and `function_rows` run them.
//!
//! These files work on PostgreSQL's node trees, and so are `unsafe` throughout. The nodes' logic is
//! not: see `join/batches.rs` and `join/searches.rs`.

mod calls;
mod child;
mod columns;
mod comparisons;
mod costs;
mod custom_scan;
mod equalities;
mod estimates;
mod executor;
mod explain;
mod function_rows;
mod function_rows_path;
mod hand_up;
mod hooks;
mod join_path;
#[cfg(any(feature = "pg15", feature = "pg16"))]
mod join_search;
mod look_ahead;
mod look_ahead_path;
mod measures;
mod nodes;
mod path_tree;
mod plan;
mod predicate;
mod reading_cost;
mod recipe;
mod repeats;
mod scan_row;
mod search_path;
mod sides;
mod support;

pub use hooks::install;
