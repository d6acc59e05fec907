//! Joins inside a backend: where rows come from, and where they go.

pub mod batches;
mod clash;
mod contact;
mod device;
mod functions;
mod headers;
pub mod inputs;
mod mixed_srids;
pub mod packed_rows;
mod pool;
mod rays;
pub mod reports;
pub mod rows;
mod runner;
mod search_runs;
pub mod searches;
mod side;
mod sieve;
pub mod spool;
mod tracker;
mod values;
