//! Turns the chosen path into a `CustomScan`, whose scan row is the outer columns and then the inner ones.

use std::ptr::null_mut;

use pgrx::pg_guard;
use pgrx::pg_sys::{self, List, Node, NodeTag};

use super::executor;
use super::nodes::{Methods, NODE_NAME, list_of, new_node, node_as};
use super::recipe::Recipe;
use crate::backend::pointers;

pub(super) static PATH_METHODS: Methods<pg_sys::CustomPathMethods> =
    Methods(pg_sys::CustomPathMethods {
        CustomName: NODE_NAME.as_ptr(),
        PlanCustomPath: Some(make_plan),
        ReparameterizeCustomPathByChild: None,
    });

pub(super) static SCAN_METHODS: Methods<pg_sys::CustomScanMethods> =
    Methods(pg_sys::CustomScanMethods {
        CustomName: NODE_NAME.as_ptr(),
        CreateCustomScanState: Some(executor::create),
    });

/// The `Var`s and `PlaceHolderVar`s of an expression, themselves and not copies.
///
/// # Safety
/// The expression must be valid.
pub(super) unsafe fn columns_in(expression: *mut Node) -> impl Iterator<Item = *mut Node> {
    // SAFETY: the caller's promise.
    unsafe {
        pointers(pg_sys::pull_var_clause(expression, pg_sys::PVC_INCLUDE_PLACEHOLDERS as i32))
    }
}

/// Whichever outer joins may have nulled them.
///
/// # Safety
/// Both must be valid nodes.
pub(super) unsafe fn is_same_column(a: *mut Node, b: *mut Node) -> bool {
    let identity = |node| {
        // SAFETY: the caller's promise.
        let (column, held) = unsafe {
            (
                node_as::<pg_sys::Var>(node, NodeTag::T_Var),
                node_as::<pg_sys::PlaceHolderVar>(node, NodeTag::T_PlaceHolderVar),
            )
        };
        (column.map(|column| (column.varno, column.varattno)), held.map(|held| held.phid))
    };
    identity(a) != (None, None) && identity(a) == identity(b)
}

/// From version 16 on a column is marked with the outer joins that may null it, and a scan row
/// can match one marking only.
///
/// # Safety
/// The two must be the same column.
#[cfg(not(feature = "pg15"))]
unsafe fn copy_marking(from: *mut Node, to: *mut Node) {
    // SAFETY: the caller's promise.
    unsafe {
        match node_as::<pg_sys::Var>(to, NodeTag::T_Var) {
            Some(to) => to.varnullingrels = (*from.cast::<pg_sys::Var>()).varnullingrels,
            None => {
                (*to.cast::<pg_sys::PlaceHolderVar>()).phnullingrels =
                    (*from.cast::<pg_sys::PlaceHolderVar>()).phnullingrels
            }
        }
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn make_plan(
    _root: *mut pg_sys::PlannerInfo,
    _join: *mut pg_sys::RelOptInfo,
    path: *mut pg_sys::CustomPath,
    output: *mut List,
    _clauses: *mut List,
    children: *mut List,
) -> *mut pg_sys::Plan {
    // SAFETY: the path is ours, and the rest is the planner's. Only copies are changed.
    unsafe {
        let private: Vec<*mut List> =
            pointers(pg_sys::copyObjectImpl((*path).custom_private.cast()).cast()).collect();
        let recipe = Recipe::from_lists(private[0], private[1]);
        let entries =
            |list| pointers::<pg_sys::TargetEntry>(list).map(|entry| (*entry).expr.cast::<Node>());
        let supplied =
            pointers::<pg_sys::Plan>(children).flat_map(|child| entries((*child).targetlist));
        // A column that goes out is written as the plan above expects it.
        let as_output =
            |column| entries(output).find(|&out| is_same_column(out, column)).unwrap_or(column);
        let scan_row: Vec<*mut Node> = supplied.map(as_output).collect();
        #[cfg(not(feature = "pg15"))]
        for used in columns_in(private[1].cast()) {
            scan_row
                .iter()
                .filter(|&&column| is_same_column(column, used))
                .for_each(|&column| copy_marking(column, used));
        }
        let entry = |(&column, number): (&*mut Node, i16)| {
            pg_sys::makeTargetEntry(
                pg_sys::copyObjectImpl(column.cast()).cast(),
                number,
                null_mut(),
                false,
            )
        };
        let mut scan = pg_sys::CustomScan::default();
        (scan.scan.plan.type_, scan.scan.plan.targetlist, scan.scan.plan.qual) =
            (NodeTag::T_CustomScan, output, recipe.filter);
        (scan.custom_plans, scan.custom_scan_tlist) =
            (children, list_of(scan_row.iter().zip(1..).map(entry)));
        (scan.custom_private, scan.custom_exprs) =
            (recipe.numbers(), Recipe { filter: null_mut(), ..recipe }.expressions());
        scan.methods = &SCAN_METHODS.0;
        new_node(scan).cast()
    }
}
