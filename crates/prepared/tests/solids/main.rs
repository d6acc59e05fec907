//! Interiors and volumes, against shapes whose answers are known cell by cell.

mod basics;
mod folds;
mod nesting;
mod support;
mod walls;
