//! Puts `St3dRows` in place of the `Function Scan` of a join function whose columns are all passed by value.

use std::ptr::null_mut;

use pgrx::pg_sys::{self, List, Node, NodeTag};
use pgrx::{PgTupleDesc, pg_guard};

use super::calls::is_join_function;
use super::columns::columns_in;
use super::custom_scan::custom_scan;
use super::function_rows::SCAN_METHODS;
use super::nodes::{Methods, copy_of, exactly, list_of, new_node, node_as};
use crate::backend::pointers;
use crate::join::packed_rows::MOST_COLUMNS;

static PATH_METHODS: Methods<pg_sys::CustomPathMethods> = Methods(pg_sys::CustomPathMethods {
    CustomName: SCAN_METHODS.0.CustomName,
    PlanCustomPath: Some(make_plan),
    ReparameterizeCustomPathByChild: None,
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
        let Some([scan]) = exactly::<pg_sys::Path, 1>((*relation).pathlist) else {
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
        let [only] = exactly::<pg_sys::RangeTblFunction, 1>(entry.functions)?;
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

/// The path's list is the call, and then the columns of the scan row.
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
