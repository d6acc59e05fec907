//! The GiST index on boxes, its operators, and the statistics behind row estimates.

#[allow(unsafe_code)]
mod gist;
mod operators;
#[allow(unsafe_code)]
pub mod statistics;

/// The strategy numbers of the operator class.
const OVERLAPS: i16 = 3;
pub const IN_REACH: i16 = 7;
