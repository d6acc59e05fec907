//! The executor's callbacks for `St3dRows`, which stands in for the `Function Scan` of a join function.
//!
//! It calls the function as that would, once and to its end. Only the way in which rows are kept
//! differs: see [`PackedRows`].

use pgrx::pg_sys::{self, CustomScanState, List, Node, TupleTableSlot};
use pgrx::{PgMemoryContexts, pg_guard};

use super::custom_scan::{attach, new_state, node_of, plan_of};
use super::nodes::{Methods, expressions_of, parameters_in};
use super::scan_row::{filter_and_project, no_row, open_scan_row, reset_row_memory};
use crate::backend::process::check_for_interrupts;
use crate::backend::{in_context, pointers};
use crate::join::packed_rows::{MOST_COLUMNS, PackedRows, filled_by};
use crate::join::rows::memory_for_rows;

pub(super) static SCAN_METHODS: Methods<pg_sys::CustomScanMethods> =
    Methods(pg_sys::CustomScanMethods {
        CustomName: c"St3dRows".as_ptr(),
        CreateCustomScanState: Some(create),
    });

static METHODS: Methods<pg_sys::CustomExecMethods> = Methods(pg_sys::CustomExecMethods {
    CustomName: SCAN_METHODS.0.CustomName,
    BeginCustomScan: Some(begin),
    ExecCustomScan: Some(execute),
    EndCustomScan: Some(end),
    ReScanCustomScan: Some(rescan),
    ExplainCustomScan: Some(explain),
    // SAFETY: all other fields are optional callbacks.
    ..unsafe { std::mem::zeroed() }
});

struct FunctionRows {
    call: *mut pg_sys::SetExprState,
    /// Of the function's rows.
    description: pg_sys::TupleDesc,
    /// `None` until the function has been called.
    rows: Option<PackedRows>,
    /// Rows count from 1, so that there is a place before the first and one after the last.
    place: usize,
    /// The function's column that each of the scan row's is, from 0.
    columns: [usize; MOST_COLUMNS],
}

#[pg_guard]
unsafe extern "C-unwind" fn create(_plan: *mut pg_sys::CustomScan) -> *mut Node {
    new_state(&METHODS.0)
}

/// # Safety
/// The state must be ours.
unsafe fn call_in(state: *mut CustomScanState) -> *mut Node {
    // SAFETY: the caller's promise.
    unsafe { pointers(plan_of(state).custom_exprs) }.last().expect("the plan has its call")
}

#[pg_guard]
unsafe extern "C-unwind" fn begin(
    state: *mut CustomScanState,
    _executor: *mut pg_sys::EState,
    _flags: i32,
) {
    // SAFETY: the state is from `create`, and its scan row is of `Var`s. The query's memory context is current.
    unsafe {
        let (call, parent) = (call_in(state), &raw mut (*state).ss.ps);
        let (context, mut columns) = ((*parent).ps_ExprContext, [0; MOST_COLUMNS]);
        for (number, column) in
            columns.iter_mut().zip(expressions_of(plan_of(state).custom_scan_tlist))
        {
            *number = (*column.cast::<pg_sys::Var>()).varattno as usize - 1;
        }
        let description = pg_sys::get_expr_result_tupdesc(call, false);
        let call = pg_sys::ExecInitTableFunctionResult(call.cast(), context, parent);
        attach(state, FunctionRows { call, description, rows: None, place: 0, columns });
    }
}

/// # Safety
/// All must be the node's, once it has begun.
#[cold]
unsafe fn call_function(
    state: *mut CustomScanState,
    call: *mut pg_sys::SetExprState,
    description: pg_sys::TupleDesc,
) -> PackedRows {
    // SAFETY: the caller's promise. The rows are made in the query's memory, which outlasts `end`.
    unsafe {
        let (executor, context) = ((*state).ss.ps.state, (*state).ss.ps.ps_ExprContext);
        in_context((*executor).es_query_cxt, || {
            let arguments = PgMemoryContexts::new("st3d arguments");
            filled_by(context.addr(), PackedRows::new(memory_for_rows()), || {
                let store = pg_sys::ExecMakeTableFunctionResult(
                    call,
                    context,
                    arguments.value(),
                    description,
                    false,
                );
                assert!(
                    pg_sys::tuplestore_tuple_count(store) == 0,
                    "a join function packs its rows"
                );
                pg_sys::tuplestore_end(store);
            })
        })
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn execute(state: *mut CustomScanState) -> *mut TupleTableSlot {
    // SAFETY: the state is ours. Its scan row is virtual, and has columns of the function.
    unsafe {
        let FunctionRows { call, description, rows, place, columns } =
            node_of::<FunctionRows>(state);
        let (scan, slot) = (&raw mut (*state).ss, (*state).ss.ss_ScanTupleSlot);
        let (executor, context) = ((*scan).ps.state, (*scan).ps.ps_ExprContext);
        let rows = rows.get_or_insert_with(|| call_function(state, *call, *description));
        let is_backward = (*executor).es_direction == pg_sys::ScanDirection::BackwardScanDirection;
        loop {
            check_for_interrupts();
            *place = if is_backward { place.saturating_sub(1) } else { rows.len().min(*place) + 1 };
            if !(1..=rows.len()).contains(place) {
                return no_row(scan);
            }
            open_scan_row(slot);
            reset_row_memory(context);
            rows.read(*place - 1, &columns[..(*slot).tts_nvalid as usize], |at, word| {
                (*(*slot).tts_values.add(at), *(*slot).tts_isnull.add(at)) =
                    (word.unwrap_or(0).into(), word.is_none());
            });
            (*context).ecxt_scantuple = slot;
            if let Some(row) = filter_and_project(scan) {
                return row;
            }
        }
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn rescan(state: *mut CustomScanState) {
    // SAFETY: the state is ours. The function is called again only if a parameter of its arguments has changed.
    unsafe {
        let (call, changed) = (call_in(state), (*state).ss.ps.chgParam);
        let has_changed = |&number: &i32| pg_sys::bms_is_member(number, changed);
        if !changed.is_null()
            && (pg_sys::contain_subplans(call) || parameters_in(call).iter().any(has_changed))
        {
            end(state);
        }
        node_of::<FunctionRows>(state).place = 0;
        pg_sys::ExecClearTuple((*state).ss.ss_ScanTupleSlot);
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn end(state: *mut CustomScanState) {
    // SAFETY: the state is ours.
    unsafe { node_of::<FunctionRows>(state).rows.take() }.into_iter().for_each(PackedRows::close);
}

#[pg_guard]
unsafe extern "C-unwind" fn explain(
    state: *mut CustomScanState,
    ancestors: *mut List,
    out: *mut pg_sys::ExplainState,
) {
    // SAFETY: the state is ours, and the rest is EXPLAIN's.
    unsafe {
        let names =
            pg_sys::set_deparse_context_plan((*out).deparse_cxt, (*state).ss.ps.plan, ancestors);
        let call = pg_sys::deparse_expression(call_in(state), names, (*out).verbose, false);
        pg_sys::ExplainPropertyText(c"Function Call".as_ptr(), call, out);
    }
}
