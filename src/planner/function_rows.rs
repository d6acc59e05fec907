//! `St3dRows`, which stands in for the `Function Scan` of a join function whose columns are all passed by value.
//!
//! It calls the function as that would, once and to its end. Only the way in which rows are kept
//! differs: see [`PackedRows`].

use std::mem::ManuallyDrop;
use std::ptr::null_mut;

use pgrx::pg_sys::{self, CustomScanState, List, Node, NodeTag, TupleTableSlot};
use pgrx::{PgMemoryContexts, PgTupleDesc, pg_guard};

use super::calls::is_join_function;
use super::columns::columns_in;
use super::nodes::{Methods, copy_of, list_of, new_node, node_as, parameters_in};
use super::plan::{custom_scan, expressions_of};
use super::rows::{open_scan_row, reset_row_memory};
use crate::backend::process::{KeptAtExit, check_for_interrupts};
use crate::backend::{in_context, pointers};
use crate::join::packed_rows::{MOST_COLUMNS, PackedRows, filled_by};
use crate::join::rows::memory_for_rows;

static PATH_METHODS: Methods<pg_sys::CustomPathMethods> = Methods(pg_sys::CustomPathMethods {
    CustomName: SCAN_METHODS.0.CustomName,
    PlanCustomPath: Some(make_plan),
    ReparameterizeCustomPathByChild: None,
});

pub(super) static SCAN_METHODS: Methods<pg_sys::CustomScanMethods> =
    Methods(pg_sys::CustomScanMethods {
        CustomName: c"St3dRows".as_ptr(),
        CreateCustomScanState: Some(create),
    });

static EXEC_METHODS: Methods<pg_sys::CustomExecMethods> = Methods(pg_sys::CustomExecMethods {
    CustomName: SCAN_METHODS.0.CustomName,
    BeginCustomScan: Some(begin),
    ExecCustomScan: Some(execute),
    EndCustomScan: Some(end),
    ReScanCustomScan: Some(rescan),
    ExplainCustomScan: Some(explain),
    // SAFETY: all other fields are optional callbacks.
    ..unsafe { std::mem::zeroed() }
});

/// # Safety
/// All must be the planner's.
pub(super) unsafe fn replace_scan(
    root: *mut pg_sys::PlannerInfo,
    relation: *mut pg_sys::RelOptInfo,
    entry: &pg_sys::RangeTblEntry,
) {
    // SAFETY: the caller's promise.
    unsafe {
        // A row that is checked again after a concurrent update comes from a copy, which only a `Function Scan` reads.
        let is_plain = entry.rtekind == pg_sys::RTEKind::RTE_FUNCTION
            && !entry.funcordinality
            && (*root).rowMarks.is_null()
            && (*relation).lateral_relids.is_null();
        let Some((call, columns)) = is_plain.then(|| call_and_columns(relation, entry)).flatten()
        else {
            return;
        };
        let [scan] = pointers::<pg_sys::Path>((*relation).pathlist).collect::<Vec<_>>()[..] else {
            return;
        };
        let conditions =
            pointers::<pg_sys::RestrictInfo>((*relation).baserestrictinfo).map(|it| (*it).clause);
        let used = list_of([(*(*relation).reltarget).exprs, list_of(conditions)]);
        // In the order of the output, which then mostly needs no projection.
        let scan_row = columns_in(used.cast(), &columns).into_iter().try_fold(
            Vec::new(),
            |mut row, (_, column)| {
                row.extend(Some(column?).filter(|column| !row.contains(column)));
                Some(row)
            },
        );
        if let Some(scan_row) = scan_row.filter(|_| (*scan).pathtype == NodeTag::T_FunctionScan) {
            let path = pg_sys::Path {
                type_: NodeTag::T_CustomPath,
                pathtype: NodeTag::T_CustomScan,
                ..*scan
            };
            (*relation).pathlist = list_of([new_node(pg_sys::CustomPath {
                path,
                flags: pg_sys::CUSTOMPATH_SUPPORT_BACKWARD_SCAN
                    | pg_sys::CUSTOMPATH_SUPPORT_PROJECTION,
                custom_private: list_of([call].into_iter().chain(scan_row)),
                methods: &PATH_METHODS.0,
                ..Default::default()
            })]);
        }
    }
}

/// # Safety
/// Both must be the planner's, and the entry one of functions.
unsafe fn call_and_columns(
    relation: *mut pg_sys::RelOptInfo,
    entry: &pg_sys::RangeTblEntry,
) -> Option<(*mut Node, Vec<*mut Node>)> {
    // SAFETY: the caller's promise. A join function returns a record of its OUT arguments.
    unsafe {
        let [only] = pointers::<pg_sys::RangeTblFunction>(entry.functions).collect::<Vec<_>>()[..]
        else {
            return None;
        };
        let call = (*only).funcexpr;
        node_as::<pg_sys::FuncExpr>(call, NodeTag::T_FuncExpr)
            .filter(|call| is_join_function(call.funcid))?;
        let description =
            PgTupleDesc::from_pg_unchecked(pg_sys::get_expr_result_tupdesc(call, false));
        let columns = description.iter().map(|it| {
            let number = (*relation).relid as _;
            it.attbyval.then(|| {
                pg_sys::makeVar(number, it.attnum, it.atttypid, it.atttypmod, it.attcollation, 0)
                    .cast()
            })
        });
        Some((call, columns.collect::<Option<Vec<_>>>().filter(|all| all.len() <= MOST_COLUMNS)?))
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn make_plan(
    _root: *mut pg_sys::PlannerInfo,
    _relation: *mut pg_sys::RelOptInfo,
    path: *mut pg_sys::CustomPath,
    output: *mut List,
    conditions: *mut List,
    _children: *mut List,
) -> *mut pg_sys::Plan {
    // SAFETY: the path is ours, and the rest is the planner's.
    unsafe {
        let private: Vec<*mut Node> = pointers((*path).custom_private).collect();
        let mut scan = custom_scan(&SCAN_METHODS.0, null_mut(), &private[1..], output);
        (scan.flags, scan.custom_exprs) = ((*path).flags, list_of([copy_of(private[0])]));
        scan.scan.plan.qual = pg_sys::extract_actual_clauses(conditions, false);
        new_node(scan).cast()
    }
}

#[repr(C)]
struct ScanState {
    base: CustomScanState,
    call: *mut pg_sys::SetExprState,
    /// Of the function's rows.
    description: pg_sys::TupleDesc,
    /// `None` until the function has been called. Dropped with the query's memory, after an error too.
    rows: *mut KeptAtExit<Option<PackedRows>>,
    /// Rows count from 1, so that there is a place before the first and one after the last.
    place: usize,
    /// The function's column that each of the scan row's is, from 0.
    columns: [usize; MOST_COLUMNS],
}

#[pg_guard]
unsafe extern "C-unwind" fn create(_plan: *mut pg_sys::CustomScan) -> *mut Node {
    let mut base = CustomScanState { methods: &EXEC_METHODS.0, ..Default::default() };
    base.ss.ps.type_ = NodeTag::T_CustomScanState;
    new_node(ScanState {
        base,
        call: null_mut(),
        description: null_mut(),
        rows: null_mut(),
        place: 0,
        columns: [0; MOST_COLUMNS],
    })
    .cast()
}

/// # Safety
/// The state must be ours.
unsafe fn call_in(state: *mut CustomScanState) -> *mut Node {
    // SAFETY: the caller's promise.
    let calls =
        unsafe { pointers((*(*state).ss.ps.plan.cast::<pg_sys::CustomScan>()).custom_exprs) };
    calls.last().expect("the plan has its call")
}

#[pg_guard]
unsafe extern "C-unwind" fn begin(
    state: *mut CustomScanState,
    executor: *mut pg_sys::EState,
    _flags: i32,
) {
    // SAFETY: the state is from `create`. The query's memory context is current.
    unsafe {
        let (node, plan) = (state.cast::<ScanState>(), &raw mut (*state).ss.ps);
        let scan_row =
            expressions_of((*(*plan).plan.cast::<pg_sys::CustomScan>()).custom_scan_tlist);
        for (number, column) in (*node).columns.iter_mut().zip(scan_row) {
            *number = (*column.cast::<pg_sys::Var>()).varattno as usize - 1;
        }
        (*node).description = pg_sys::get_expr_result_tupdesc(call_in(state), false);
        (*node).call = pg_sys::ExecInitTableFunctionResult(
            call_in(state).cast(),
            (*plan).ps_ExprContext,
            plan,
        );
        (*node).rows = PgMemoryContexts::For((*executor).es_query_cxt)
            .leak_and_drop_on_delete(KeptAtExit(ManuallyDrop::new(None)));
    }
}

/// # Safety
/// The state must be one that `begin` has filled in.
#[cold]
unsafe fn call_function(node: *mut ScanState) -> PackedRows {
    // SAFETY: the caller's promise.
    unsafe {
        let (plan, context) = (&(*node).base.ss.ps, (*node).base.ss.ps.ps_ExprContext);
        in_context((*plan.state).es_query_cxt, || {
            let arguments = PgMemoryContexts::new("st3d arguments");
            filled_by(context.addr(), PackedRows::new(memory_for_rows()), || {
                let store = pg_sys::ExecMakeTableFunctionResult(
                    (*node).call,
                    context,
                    arguments.value(),
                    (*node).description,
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

/// Not through `ExecScan`, for the reason given at [the join node's](super::executor).
#[pg_guard]
unsafe extern "C-unwind" fn execute(state: *mut CustomScanState) -> *mut TupleTableSlot {
    // SAFETY: the state is ours. Its scan row is virtual, and has columns of the function.
    unsafe {
        let (node, slot) = (state.cast::<ScanState>(), (*state).ss.ss_ScanTupleSlot);
        let pg_sys::PlanState {
            qual,
            ps_ProjInfo,
            ps_ExprContext,
            instrument,
            state: executor,
            ..
        } = (*state).ss.ps;
        if (*(*node).rows).0.is_none() {
            *(*(*node).rows).0 = Some(call_function(node));
        }
        let (rows, place) =
            ((*(*node).rows).0.as_mut().expect("it has been called"), &mut (*node).place);
        let is_backward = (*executor).es_direction == pg_sys::ScanDirection::BackwardScanDirection;
        loop {
            check_for_interrupts();
            *place = if is_backward { place.saturating_sub(1) } else { rows.len().min(*place) + 1 };
            if !(1..=rows.len()).contains(place) {
                return pg_sys::ExecClearTuple(
                    ps_ProjInfo.as_ref().map_or(slot, |it| it.pi_state.resultslot),
                );
            }
            open_scan_row(slot);
            reset_row_memory(ps_ExprContext);
            let (columns, count) = (&(*node).columns, (*slot).tts_nvalid as usize);
            rows.read(*place - 1, &columns[..count], |at, word| {
                (*(*slot).tts_values.add(at), *(*slot).tts_isnull.add(at)) =
                    (word.unwrap_or(0).into(), word.is_none());
            });
            (*ps_ExprContext).ecxt_scantuple = slot;
            if qual.is_null() || pg_sys::ExecQual(qual, ps_ExprContext) {
                return if ps_ProjInfo.is_null() { slot } else { pg_sys::ExecProject(ps_ProjInfo) };
            }
            instrument.as_mut().into_iter().for_each(|counts| counts.nfiltered1 += 1.0);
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
        (*state.cast::<ScanState>()).place = 0;
        pg_sys::ExecClearTuple((*state).ss.ss_ScanTupleSlot);
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn end(state: *mut CustomScanState) {
    // SAFETY: the state is ours.
    unsafe { (*(*state.cast::<ScanState>()).rows).0.take() }
        .into_iter()
        .for_each(PackedRows::close);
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
