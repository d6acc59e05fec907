//! Joins inside a backend: where rows come from, and where they go.

pub mod batches;
mod clash;
mod contact;
mod device;
mod functions;
mod headers;
pub mod inputs;
mod mixed_srids;

mod rays;
pub mod reports;
mod rows;
mod runner;
mod search_runs;
pub mod searches;
mod side;
pub mod spool;
mod values;
