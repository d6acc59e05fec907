//! A node's scan row, which it fills in place, and the way from there to the row that it gives.

use pgrx::pg_sys::{self, ExprContext, Node, NodeTag, ScanState, TupleTableSlot};

use super::nodes::{node_as, visit};
use crate::backend::reset_context;

/// # Safety
/// The context must be valid, and nothing in its per-row memory still in use.
#[inline]
pub(super) unsafe fn reset_row_memory(context: *mut ExprContext) {
    // SAFETY: the caller's promise.
    unsafe { reset_context((*context).ecxt_per_tuple_memory) }
}

/// Makes the scan row one that is filled in place.
///
/// # Safety
/// The slot must be virtual, so that its flags are all that it needs.
#[inline]
pub(super) unsafe fn open_scan_row(slot: *mut TupleTableSlot) {
    // SAFETY: the caller's promise.
    unsafe {
        // The node above may have given the slot its own copy of the last row.
        if u32::from((*slot).tts_flags) & pg_sys::TTS_FLAG_SHOULDFREE != 0 {
            pg_sys::ExecClearTuple(slot);
        }
        (*slot).tts_flags &= !(pg_sys::TTS_FLAG_EMPTY as u16);
        (*slot).tts_nvalid = (*(*slot).tts_tupleDescriptor).natts as i16;
    }
}

/// What the node gives for its scan row. `None` if its condition turns that down.
///
/// Our nodes do not go through `ExecScan`. While a row that another transaction changed is checked again, that takes
/// any scan of a join, even one in a subquery, for a check of one row, unless the server is a recent minor version.
/// Here that check needs nothing special: each table's scan below gives its one row, and those are joined.
///
/// # Safety
/// The node must have begun, and its context have the filled scan row.
#[inline(always)]
pub(super) unsafe fn filter_and_project(node: *mut ScanState) -> Option<*mut TupleTableSlot> {
    // SAFETY: the caller's promise. The condition and the projection read the scan row.
    unsafe {
        let pg_sys::PlanState { qual, ps_ProjInfo, ps_ExprContext, instrument, .. } = (*node).ps;
        if !qual.is_null() && !pg_sys::ExecQual(qual, ps_ExprContext) {
            instrument.as_mut().into_iter().for_each(|counts| counts.nfiltered1 += 1.0);
            return None;
        }
        Some(if ps_ProjInfo.is_null() {
            (*node).ss_ScanTupleSlot
        } else {
            pg_sys::ExecProject(ps_ProjInfo)
        })
    }
}

/// What the node gives at its end.
///
/// # Safety
/// The node must have begun.
pub(super) unsafe fn no_row(node: *mut ScanState) -> *mut TupleTableSlot {
    // SAFETY: the caller's promise.
    unsafe {
        let projection = (*node).ps.ps_ProjInfo.as_ref();
        pg_sys::ExecClearTuple(
            projection.map_or((*node).ss_ScanTupleSlot, |it| it.pi_state.resultslot),
        )
    }
}

/// The places in the scan row that an expression of a finished plan reads.
///
/// # Safety
/// The expression must be valid.
pub(super) unsafe fn columns_read(expression: *mut Node) -> Vec<usize> {
    let mut columns = Vec::new();
    // SAFETY: the caller's promise.
    unsafe {
        visit(expression, |node| {
            let column = node_as::<pg_sys::Var>(node, NodeTag::T_Var);
            columns.extend(column.map(|column| column.varattno as usize - 1));
            true
        });
    }
    columns
}
