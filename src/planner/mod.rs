//! What the planner and the executor are told: index conditions, estimates, and the node `St3dJoin`.
//!
//! These files work on PostgreSQL's node trees, and so are `unsafe` throughout. The node's logic is
//! not: see `join/batches.rs`.

mod equalities;
mod estimates;
mod executor;
mod explain;
mod path;
mod plan;
mod rows;
mod support;

use std::ffi::CStr;

use pgrx::pg_sys::{self, List, Node, NodeTag};

pub use path::install;

const NODE_NAME: &CStr = c"St3dJoin";

/// A table of callbacks. It holds a pointer to its name, and is never written.
struct Methods<T>(T);

// SAFETY: as above.
unsafe impl<T> Sync for Methods<T> {}

/// # Safety
/// The node must be null or valid, and `T` the type of nodes with this tag.
unsafe fn node_as<'a, T>(node: *mut Node, tag: NodeTag) -> Option<&'a mut T> {
    // SAFETY: the caller's promise.
    unsafe { pgrx::is_a(node, tag).then(|| &mut *node.cast()) }
}

fn list_of<T>(items: impl IntoIterator<Item = *mut T>) -> *mut List {
    // SAFETY: the list starts empty, and only stores the pointers.
    items
        .into_iter()
        .fold(std::ptr::null_mut(), |list, item| unsafe { pg_sys::lappend(list, item.cast()) })
}

/// Allocates a node, whose tag must be set.
fn new_node<T>(node: T) -> *mut T {
    // SAFETY: the memory is new, and aligned for any node.
    unsafe {
        let memory = pg_sys::palloc(size_of::<T>()).cast::<T>();
        memory.write(node);
        memory
    }
}
