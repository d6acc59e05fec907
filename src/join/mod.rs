//! Joins inside a backend: where rows come from, and where they go.

mod device;
mod functions;
mod reports;
mod runner;
mod side;
mod values;
