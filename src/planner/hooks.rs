//! Where the planner calls us. Each hook comes after the query's expressions have been simplified,
//! which calls the support function and so loads the library: a connection's first query misses none.

use std::cell::Cell;
use std::ptr::replace;

use pgrx::pg_guard;
use pgrx::pg_sys::ffi::pg_guard_ffi_boundary;
use pgrx::pg_sys::{self, JoinType, PlannerInfo, RelOptInfo};

use super::{
    comparisons, function_rows, function_rows_path, hand_up, join_path, look_ahead,
    look_ahead_path, plan, search_path,
};
use crate::settings::enable_join;

thread_local! {
    static EARLIER_FOR_SCANS: Cell<pg_sys::set_rel_pathlist_hook_type> = const { Cell::new(None) };
    static EARLIER_FOR_JOINS: Cell<pg_sys::set_join_pathlist_hook_type> = const { Cell::new(None) };
    static EARLIER_FOR_RESULTS: Cell<pg_sys::create_upper_paths_hook_type> = const { Cell::new(None) };
}

pub fn install() {
    // SAFETY: the library is being loaded, on the process's only thread that knows PostgreSQL.
    unsafe {
        EARLIER_FOR_SCANS.set(replace(&raw mut pg_sys::set_rel_pathlist_hook, Some(for_scan)));
        EARLIER_FOR_JOINS.set(replace(&raw mut pg_sys::set_join_pathlist_hook, Some(for_join)));
        EARLIER_FOR_RESULTS
            .set(replace(&raw mut pg_sys::create_upper_paths_hook, Some(for_result)));
        for methods in [
            &plan::JOIN_METHODS,
            &plan::SEARCH_METHODS,
            &look_ahead::SCAN_METHODS,
            &function_rows::SCAN_METHODS,
        ] {
            pg_sys::RegisterCustomScanMethods(&methods.0);
        }
    }
    #[cfg(any(feature = "pg15", feature = "pg16"))]
    super::join_search::install(|| {
        // SAFETY: as above.
        let current = unsafe { pg_sys::set_join_pathlist_hook };
        EARLIER_FOR_JOINS.get().is_none()
            && current.is_some_and(|hook| hook as *const () == for_join as *const ())
    });
}

#[pg_guard]
unsafe extern "C-unwind" fn for_scan(
    root: *mut PlannerInfo,
    relation: *mut RelOptInfo,
    number: pg_sys::Index,
    entry: *mut pg_sys::RangeTblEntry,
) {
    // SAFETY: the arguments are the planner's.
    unsafe {
        if let Some(earlier) = EARLIER_FOR_SCANS.get() {
            pg_guard_ffi_boundary(|| earlier(root, relation, number, entry));
        }
        comparisons::serve(root, relation);
        if enable_join() {
            search_path::offer(root, relation, &*entry);
            function_rows_path::replace_scan(root, relation, &*entry);
        }
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn for_join(
    root: *mut PlannerInfo,
    join: *mut RelOptInfo,
    outer: *mut RelOptInfo,
    inner: *mut RelOptInfo,
    kind: JoinType::Type,
    extra: *mut pg_sys::JoinPathExtraData,
) {
    // SAFETY: the arguments are the planner's.
    unsafe {
        if let Some(earlier) = EARLIER_FOR_JOINS.get() {
            pg_guard_ffi_boundary(|| earlier(root, join, outer, inner, kind, extra));
        }
        if enable_join() {
            join_path::offer(root, join, [outer, inner], kind, &*extra);
            look_ahead_path::add_to_loops(root, join, inner);
        }
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn for_result(
    root: *mut PlannerInfo,
    stage: pg_sys::UpperRelationKind::Type,
    input: *mut RelOptInfo,
    result: *mut RelOptInfo,
    extra: *mut std::ffi::c_void,
) {
    // SAFETY: the arguments are the planner's.
    unsafe {
        if let Some(earlier) = EARLIER_FOR_RESULTS.get() {
            pg_guard_ffi_boundary(|| earlier(root, stage, input, result, extra));
        }
        if stage == pg_sys::UpperRelationKind::UPPERREL_FINAL && enable_join() {
            hand_up::in_final_paths(root, result);
            look_ahead_path::add_to_outputs(root, result);
        }
    }
}
