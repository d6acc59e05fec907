//! Getting from a path to those below it.

use pgrx::pg_sys::{self, List, NodeTag, Path};

use super::nodes::new_node;
use crate::backend::cells;

/// Where a path keeps its children. Kinds that matter to nobody here have none, and neither has a
/// scan of a subquery, whose paths are another planner's.
///
/// # Safety
/// The path must be valid.
pub(super) unsafe fn places_of_children(path: *mut Path) -> Vec<*mut *mut Path> {
    // SAFETY: the caller's promise.
    unsafe { open(path, false).1 }
}

/// A copy whose children can be replaced, and their places. Several paths may share the original.
///
/// # Safety
/// The path must be valid.
pub(super) unsafe fn copy_with_places(path: *mut Path) -> (*mut Path, Vec<*mut *mut Path>) {
    // SAFETY: the caller's promise.
    unsafe { open(path, true) }
}

/// Whether the path or any below it passes the test.
///
/// # Safety
/// The path must be valid.
pub(super) unsafe fn any_path(path: *mut Path, test: &dyn Fn(*mut Path) -> bool) -> bool {
    // SAFETY: the caller's promise.
    unsafe {
        pg_sys::check_stack_depth();
        test(path) || places_of_children(path).into_iter().any(|child| any_path(*child, test))
    }
}

/// # Safety
/// The path must be valid.
unsafe fn open(path: *mut Path, copies: bool) -> (*mut Path, Vec<*mut *mut Path>) {
    // SAFETY: the caller's promise. Each tag is its own type's, and the lists are of paths.
    unsafe {
        macro_rules! opened {
            ($kind:ident, |$it:ident| $places:expr) => {{
                let $it = path.cast::<pg_sys::$kind>();
                let $it = if copies { new_node($it.read()) } else { $it };
                ($it.cast(), $places)
            }};
            ($kind:ident) => {
                opened!($kind, |it| vec![&raw mut (*it).subpath])
            };
        }
        let of_join = |join: *mut pg_sys::JoinPath| {
            vec![&raw mut (*join).outerjoinpath, &raw mut (*join).innerjoinpath]
        };
        let in_list = |list: &mut *mut List| {
            *list = if copies { pg_sys::list_copy(*list) } else { *list };
            (0..cells(*list).len()).map(|at| (**list).elements.add(at).cast()).collect()
        };
        match (*path).type_ {
            NodeTag::T_NestPath => opened!(NestPath, |it| of_join(it.cast())),
            NodeTag::T_MergePath => opened!(MergePath, |it| of_join(it.cast())),
            NodeTag::T_HashPath => opened!(HashPath, |it| of_join(it.cast())),
            NodeTag::T_AppendPath => opened!(AppendPath, |it| in_list(&mut (*it).subpaths)),
            NodeTag::T_MergeAppendPath => {
                opened!(MergeAppendPath, |it| in_list(&mut (*it).subpaths))
            }
            NodeTag::T_CustomPath if super::plan::recipe_of(path).is_some() => {
                opened!(CustomPath, |it| in_list(&mut (*it).custom_paths))
            }
            NodeTag::T_IncrementalSortPath => {
                opened!(IncrementalSortPath, |it| vec![&raw mut (*it).spath.subpath])
            }
            NodeTag::T_SortPath => opened!(SortPath),
            NodeTag::T_MaterialPath => opened!(MaterialPath),
            NodeTag::T_ProjectionPath => opened!(ProjectionPath),
            NodeTag::T_AggPath => opened!(AggPath),
            NodeTag::T_GroupPath => opened!(GroupPath),
            NodeTag::T_WindowAggPath => opened!(WindowAggPath),
            NodeTag::T_GroupingSetsPath => opened!(GroupingSetsPath),
            NodeTag::T_ProjectSetPath => opened!(ProjectSetPath),
            NodeTag::T_UpperUniquePath => opened!(UpperUniquePath),
            NodeTag::T_LimitPath => opened!(LimitPath),
            NodeTag::T_LockRowsPath => opened!(LockRowsPath),
            NodeTag::T_ModifyTablePath => opened!(ModifyTablePath),
            _ => (path, Vec::new()),
        }
    }
}
