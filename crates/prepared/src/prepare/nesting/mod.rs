//! Which shells are children of which, and so which are cavities.
//!
//! A shell is the child of one that it lies in, if it touches that in single points at most, or if it
//! faces the other way. Shells that cross, or that lie flush and face the same way, just add up.

mod box_tree;
mod lone_shell;
mod relations;
mod roles;

pub(super) use roles::{Role, roles};
