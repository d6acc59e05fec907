//! Clash depths and Hausdorff distances.

mod cases;
mod cost;
mod oracles;
mod sameness;
mod support;
