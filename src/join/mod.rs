//! Joins inside a backend: where rows come from, and where they go.

mod functions;
mod reports;
mod runner;
mod side;
mod values;
