//! Lets the join hook see joins that have a condition without columns, as it does from version 17 on.
//!
//! Earlier versions hide those from extensions and foreign servers, which would lose the condition.
//! Our node applies it. So where nobody else can be asked, the planner's note that the query has
//! such conditions is taken down while it searches. It next reads that note when it makes the plan.

use std::cell::Cell;

use pgrx::pg_guard;
use pgrx::pg_sys::ffi::pg_guard_ffi_boundary;
use pgrx::pg_sys::{self, List, PlannerInfo, RelOptInfo};

unsafe extern "C-unwind" {
    fn geqo(root: *mut PlannerInfo, count: i32, relations: *mut List) -> *mut RelOptInfo;
}

thread_local! {
    static EARLIER: Cell<pg_sys::join_search_hook_type> = const { Cell::new(None) };
    static IS_ONLY_JOIN_HOOK: Cell<fn() -> bool> = const { Cell::new(|| false) };
}

pub(super) fn install(is_only_join_hook: fn() -> bool) {
    IS_ONLY_JOIN_HOOK.set(is_only_join_hook);
    // SAFETY: the library is being loaded, on the process's only thread that knows PostgreSQL.
    EARLIER.set(unsafe { std::ptr::replace(&raw mut pg_sys::join_search_hook, Some(search)) });
}

/// # Safety
/// It must be the planner's.
unsafe fn may_join_on_foreign_server(root: *mut PlannerInfo) -> bool {
    // SAFETY: the caller's promise. The array has that many entries, of which some are null.
    unsafe {
        let count = (*root).simple_rel_array_size as usize;
        let relations = std::slice::from_raw_parts((*root).simple_rel_array, count);
        let is_foreign = |relation: &&RelOptInfo| !relation.fdwroutine.is_null();
        relations.iter().filter_map(|relation| relation.as_ref()).filter(is_foreign).count() > 1
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn search(
    root: *mut PlannerInfo,
    count: i32,
    relations: *mut List,
) -> *mut RelOptInfo {
    // SAFETY: the arguments are the planner's, and the choice of a search is the one that it would make.
    unsafe {
        let hides_note = (*root).hasPseudoConstantQuals
            && IS_ONLY_JOIN_HOOK.get()()
            && !may_join_on_foreign_server(root);
        (*root).hasPseudoConstantQuals &= !hides_note;
        let joined = match EARLIER.get() {
            Some(earlier) => pg_guard_ffi_boundary(|| earlier(root, count, relations)),
            None if pg_sys::enable_geqo && count >= pg_sys::geqo_threshold => {
                pg_guard_ffi_boundary(|| geqo(root, count, relations))
            }
            None => pg_sys::standard_join_search(root, count, relations),
        };
        (*root).hasPseudoConstantQuals |= hides_note;
        joined
    }
}
