//! Questions about one pair of meshes, free of tables and of PostgreSQL.
//!
//! Each question has a folder, and each method of answering it a file there. They work on
//! [`Shape`]s, which may be read from a [`Store`] block by block. [`Operands`] asks them for the
//! scalar functions, and `st3d-join` asks them of many pairs. Both take any [`Question`].

pub mod clash;
pub mod contact;
pub mod distance;
mod farthest;
pub mod hausdorff;
pub mod inside;
mod nearby;
mod operands;
pub mod overlap;
mod pages;
pub mod probe;
mod question;
pub mod ray;
mod shape;
mod store;

pub use farthest::Work;
pub use operands::{Operand, Operands};
pub use pages::{Pager, Pages};
pub use question::{Answer, Profile, Question, Shortcut};
pub use shape::{KeptInterior, Shape};
pub use store::{SharedStore, Store, ThreadReader, read_prefix};
