//! What all our nodes have in common: a `CustomScan`, and a state that leads to a Rust value.

use std::ffi::c_void;
use std::mem::ManuallyDrop;
use std::ptr::null_mut;

use pgrx::PgMemoryContexts;
use pgrx::pg_sys::{self, CustomScanState, List, Node, NodeTag};

use super::nodes::{copy_of, list_of, new_node};
use crate::backend::pointers;
use crate::backend::process::KeptAtExit;

/// # Safety
/// The scan row must be of valid expressions.
pub(super) unsafe fn custom_scan(
    methods: &'static pg_sys::CustomScanMethods,
    children: *mut List,
    scan_row: &[*mut Node],
    output: *mut List,
) -> pg_sys::CustomScan {
    // SAFETY: the caller's promise.
    let entry = |(&column, number): (&*mut Node, i16)| unsafe {
        pg_sys::makeTargetEntry(copy_of(column).cast(), number, null_mut(), false)
    };
    let mut scan = pg_sys::CustomScan { methods, custom_plans: children, ..Default::default() };
    (scan.scan.plan.type_, scan.scan.plan.targetlist) = (NodeTag::T_CustomScan, output);
    scan.custom_scan_tlist = list_of(scan_row.iter().zip(1..).map(entry));
    scan
}

#[repr(C)]
struct ScanState {
    base: CustomScanState,
    /// A `KeptAtExit`, once the node has begun.
    node: *mut c_void,
}

pub(super) fn new_state(methods: &'static pg_sys::CustomExecMethods) -> *mut Node {
    let mut base = CustomScanState { methods, ..Default::default() };
    base.ss.ps.type_ = NodeTag::T_CustomScanState;
    new_node(ScanState { base, node: null_mut() }).cast()
}

/// The node is dropped with the query's memory, after an error too.
///
/// # Safety
/// The state must be from [`new_state`], and be about to begin.
pub(super) unsafe fn attach<T>(state: *mut CustomScanState, node: T) {
    // SAFETY: the caller's promise. The executor has by then put itself into the state.
    unsafe {
        let mut memory = PgMemoryContexts::For((*(*state).ss.ps.state).es_query_cxt);
        let node = memory.leak_and_drop_on_delete(KeptAtExit(ManuallyDrop::new(node)));
        (*state.cast::<ScanState>()).node = node.cast();
    }
}

/// # Safety
/// A `T` must have been [attached](attach) to the state, and not be in use.
#[inline]
pub(super) unsafe fn node_of<'a, T>(state: *mut CustomScanState) -> &'a mut T {
    // SAFETY: the caller's promise.
    unsafe { &mut (*(*state.cast::<ScanState>()).node.cast::<KeptAtExit<T>>()).0 }
}

/// # Safety
/// The state must be one that the executor has given to a callback.
pub(super) unsafe fn plan_of<'a>(state: *mut CustomScanState) -> &'a pg_sys::CustomScan {
    // SAFETY: the caller's promise.
    unsafe { &*(*state).ss.ps.plan.cast() }
}

/// # Safety
/// All must be what a node of ours is given as it begins.
pub(super) unsafe fn begin_children(
    state: *mut CustomScanState,
    executor: *mut pg_sys::EState,
    flags: i32,
) -> Vec<*mut pg_sys::PlanState> {
    let flags = flags & !((pg_sys::EXEC_FLAG_BACKWARD | pg_sys::EXEC_FLAG_MARK) as i32);
    // SAFETY: the caller's promise.
    unsafe {
        let plans = pointers(plan_of(state).custom_plans);
        let children: Vec<_> =
            plans.map(|plan| pg_sys::ExecInitNode(plan, executor, flags)).collect();
        (*state).custom_ps = list_of(children.iter().copied());
        children
    }
}
