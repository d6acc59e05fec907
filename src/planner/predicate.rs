//! The arguments of a predicate that the index and the node can serve.

use pgrx::pg_sys::{self, Node};

use crate::backend::pointers;

/// A call of `st3d_dwithin`, `st3d_intersects` or `st3d_contains`.
#[derive(Clone, Copy)]
pub(super) struct Predicate {
    pub meshes: [*mut Node; 2],
    /// `None` for a limit of 0.
    pub limit: Option<*mut Node>,
    /// `None` for `st3d_contains`, which is more than a test of distance.
    pub solid: Option<*mut Node>,
}

impl Predicate {
    /// # Safety
    /// The list must be the arguments of one of those functions, with defaults filled in.
    pub unsafe fn from_arguments(arguments: *mut pg_sys::List) -> Option<Self> {
        // SAFETY: the caller's promise.
        let (a, b, limit, solid) = match unsafe { pointers(arguments) }.collect::<Vec<_>>()[..] {
            [a, b] => (a, b, None, None),
            [a, b, solid] => (a, b, None, Some(solid)),
            [a, b, limit, solid] => (a, b, Some(limit), Some(solid)),
            _ => return None,
        };
        Some(Self { meshes: [a, b], limit, solid })
    }
}
