//! The executor's callbacks for `St3dLookAhead`, which turns a subquery's searches into a join.
//!
//! It passes on the rows for which the subquery will run, unchanged, but reads them in batches. For
//! each it sets the subquery's parameters, and tells the searches that depend on no others. Those
//! answer the batch at once. The subquery still runs for each row, with its LIMIT and its conditions.

use std::ptr::null_mut;

use pgrx::pg_guard;
use pgrx::pg_sys::{self, CustomScanState, ExprState, Node, TupleTableSlot};

use super::child::Child;
use super::custom_scan::{attach, begin_children, new_state, node_of, plan_of};
use super::executor::searches_with;
use super::nodes::Methods;
use super::scan_row::open_scan_row;
use super::sides::Sides;
use crate::backend::process::check_for_interrupts;
use crate::backend::{cells, in_context, pointers};
use crate::join::batches::Batches;
use crate::join::searches::Searches;

pub(super) static SCAN_METHODS: Methods<pg_sys::CustomScanMethods> =
    Methods(pg_sys::CustomScanMethods {
        CustomName: c"St3dLookAhead".as_ptr(),
        CreateCustomScanState: Some(create),
    });

static METHODS: Methods<pg_sys::CustomExecMethods> = Methods(pg_sys::CustomExecMethods {
    CustomName: SCAN_METHODS.0.CustomName,
    BeginCustomScan: Some(begin),
    ExecCustomScan: Some(execute),
    EndCustomScan: Some(end),
    ReScanCustomScan: Some(rescan),
    // SAFETY: all other fields are optional callbacks.
    ..unsafe { std::mem::zeroed() }
});

struct LookAhead {
    child: Child,
    parameters: Vec<i32>,
    values: Vec<*mut ExprState>,
    streams: bool,
    /// The rows of this batch that are still to come.
    waiting: std::ops::Range<usize>,
    batches_read: u32,
    has_ended: bool,
    searches: Vec<(*mut Searches, *mut Sides)>,
}

/// Whoever runs the subquery sets them again.
///
/// # Safety
/// The context must be the node's, with a row in its scan row, and the values its columns.
unsafe fn set_parameters(
    numbers: &[i32],
    values: &[*mut ExprState],
    context: *mut pg_sys::ExprContext,
) {
    for (&number, &value) in numbers.iter().zip(values) {
        // SAFETY: the caller's promise. The executor has a place for each parameter of the plan.
        unsafe {
            let parameter = &mut *(*context).ecxt_param_exec_vals.add(number as usize);
            parameter.value = pg_sys::ExecEvalExpr(value, context, &mut parameter.isnull);
        }
    }
}

impl LookAhead {
    /// Tells the searches which row of the batch is out, if any is. The parameters must be that row's.
    fn expect(&mut self, row: Option<usize>) {
        for &(_, sides) in &self.searches {
            // SAFETY: the searches are of the same executor, and are not running.
            let Sides { expected, outer_parameters, operands, .. } = unsafe { &mut *sides };
            *expected = row;
            outer_parameters
                .iter_mut()
                .for_each(|(number, value)| *value = operands.parameter(*number));
        }
    }

    /// # Safety
    /// The state must be this node's.
    unsafe fn read_batch(&mut self, state: &pg_sys::PlanState) {
        // SAFETY: the caller's promise. The searches are of the same executor, and are not running. A
        // parameter's value lasts while they read it.
        unsafe {
            let (context, mut count) = (state.ps_ExprContext, 0);
            self.searches = searches_with(state.state, &self.parameters);
            let sizes = self.searches.iter().map(|&(search, sides)| {
                (*search).begin_batch(&mut *sides, self.streams, self.batches_read)
            });
            let size = sizes.min().unwrap_or(1);
            self.child.forget();
            while count < size && !self.has_ended && !self.child.kept.has_spilled() {
                check_for_interrupts();
                self.has_ended = !self.child.read(context, || {
                    set_parameters(&self.parameters, &self.values, context);
                    let memory = (*state.state).es_query_cxt;
                    in_context(memory, || {
                        self.searches
                            .iter()
                            .for_each(|&(search, sides)| (*search).announce(&mut *sides))
                    });
                    count += 1;
                    true
                });
            }
            self.searches.iter().for_each(|&(search, _)| (*search).end_batch());
            (self.waiting, self.batches_read) = (0..count, self.batches_read + 1);
        }
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn create(_plan: *mut pg_sys::CustomScan) -> *mut Node {
    new_state(&METHODS.0)
}

#[pg_guard]
unsafe extern "C-unwind" fn begin(
    state: *mut CustomScanState,
    executor: *mut pg_sys::EState,
    flags: i32,
) {
    // SAFETY: the state is from `create`, and its plan is ours. The query's memory context is current.
    unsafe {
        let (parent, plan) = (&raw mut (*state).ss.ps, plan_of(state));
        let numbers: Vec<i32> =
            cells(plan.custom_private).iter().map(|cell| cell.int_value).collect();
        let child = begin_children(state, executor, flags)[0];
        (*(*parent).ps_ExprContext).ecxt_scantuple = (*state).ss.ss_ScanTupleSlot;
        let node = LookAhead {
            child: Child::new(child, 0, &|_| true, Batches::memory_for_rows()),
            parameters: numbers[1..].to_vec(),
            values: pointers(plan.custom_exprs)
                .map(|value| pg_sys::ExecInitExpr(value, parent))
                .collect(),
            streams: numbers[0] != 0,
            waiting: 0..0,
            batches_read: 0,
            has_ended: false,
            searches: Vec::new(),
        };
        attach(state, node);
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn execute(state: *mut CustomScanState) -> *mut TupleTableSlot {
    // SAFETY: the state is ours, and its projection reads the scan row.
    unsafe {
        let (node, plan, slot) =
            (node_of::<LookAhead>(state), &(*state).ss.ps, (*state).ss.ss_ScanTupleSlot);
        open_scan_row(slot);
        node.expect(None);
        if node.waiting.is_empty() && !node.has_ended {
            in_context((*plan.state).es_query_cxt, || node.read_batch(plan));
        }
        let Some(row) = node.waiting.next() else { return null_mut() };

        node.child.show(plan.ps_ExprContext, Some(row));
        set_parameters(&node.parameters, &node.values, plan.ps_ExprContext);
        node.expect(Some(row));
        if plan.ps_ProjInfo.is_null() { slot } else { pg_sys::ExecProject(plan.ps_ProjInfo) }
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn rescan(state: *mut CustomScanState) {
    // SAFETY: the state is ours. A child whose parameters changed rescans itself when it is next called.
    unsafe {
        let (node, changed) = (node_of::<LookAhead>(state), (*state).ss.ps.chgParam);
        (node.waiting, node.batches_read, node.has_ended) = (0..0, 0, false);
        node.expect(None);
        if !changed.is_null() {
            pg_sys::UpdateChangedParamSet(node.child.plan, changed);
        }
        if (*node.child.plan).chgParam.is_null() {
            pg_sys::ExecReScan(node.child.plan);
        }
        pg_sys::ExecClearTuple((*state).ss.ss_ScanTupleSlot);
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn end(state: *mut CustomScanState) {
    // SAFETY: the state is ours.
    unsafe {
        let child = &mut node_of::<LookAhead>(state).child;
        child.kept.close();
        pg_sys::ExecEndNode(child.plan);
    }
}
