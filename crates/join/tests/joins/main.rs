//! Joins, scalars and every stage's bounds, against brute force.

mod answers;
mod bounds;
mod interruption;
mod probes;
mod questions;
mod reading;
mod solids;
mod support;
mod tables;
