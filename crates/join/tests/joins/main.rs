//! Joins, scalars and every stage's bounds, against brute force.

mod answers;
mod bounds;
mod interruption;
mod questions;
mod solids;
mod support;
