//! Making and taking apart PostgreSQL's nodes.

use std::ffi::CStr;

use pgrx::pg_sys::{self, List, Node, NodeTag};

pub(super) const NODE_NAME: &CStr = c"St3dJoin";

/// A table of callbacks. It holds a pointer to its name, and is never written.
pub(super) struct Methods<T>(pub T);

// SAFETY: as above.
unsafe impl<T> Sync for Methods<T> {}

/// # Safety
/// The node must be null or valid, and `T` the type of nodes with this tag.
pub(super) unsafe fn node_as<'a, T>(node: *mut Node, tag: NodeTag) -> Option<&'a mut T> {
    // SAFETY: the caller's promise.
    unsafe { pgrx::is_a(node, tag).then(|| &mut *node.cast()) }
}

pub(super) fn list_of<T>(items: impl IntoIterator<Item = *mut T>) -> *mut List {
    // SAFETY: the list starts empty, and only stores the pointers.
    items
        .into_iter()
        .fold(std::ptr::null_mut(), |list, item| unsafe { pg_sys::lappend(list, item.cast()) })
}

/// Allocates a node, whose tag must be set.
pub(super) fn new_node<T>(node: T) -> *mut T {
    // SAFETY: the memory is new, and aligned for any node.
    unsafe {
        let memory = pg_sys::palloc(size_of::<T>()).cast::<T>();
        memory.write(node);
        memory
    }
}
