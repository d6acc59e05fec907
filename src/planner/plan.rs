//! Turns the chosen path into a `CustomScan`, whose scan row is the outer columns and then the inner ones.

use std::ptr::null_mut;

use pgrx::pg_guard;
use pgrx::pg_sys::{self, JoinType, List, Node, NodeTag};

use super::{Methods, NODE_NAME, executor, list_of, new_node, node_as};
use crate::backend::{cells, pointers};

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

/// What the node does. It travels in lists, because plans are copied.
pub(super) struct Recipe {
    pub kind: JoinType::Type,
    /// Which of the clause's two meshes is the outer side's.
    pub outer_mesh: usize,
    /// Whether the first rows are wanted early.
    pub streams: bool,
    pub clause: *mut Node,
    /// Further conditions for a match.
    pub join_filter: *mut List,
    /// Conditions on the rows that come out, which for an outer join is not the same.
    pub filter: *mut List,
}

impl Recipe {
    pub fn expressions(&self) -> *mut List {
        list_of([self.clause, self.join_filter.cast(), self.filter.cast()])
    }

    fn numbers(&self) -> *mut List {
        let numbers = [self.kind as i32, self.outer_mesh as i32, self.streams.into()];
        // SAFETY: the list starts empty.
        numbers
            .into_iter()
            .fold(null_mut(), |list, number| unsafe { pg_sys::lappend_int(list, number) })
    }

    pub fn to_list(&self) -> *mut List {
        list_of([self.numbers(), self.expressions()])
    }

    /// # Safety
    /// The lists must be those that a recipe made.
    unsafe fn from_lists(numbers: *mut List, expressions: *mut List) -> Self {
        // SAFETY: the caller's promise.
        unsafe {
            let (number, part) = (
                |at: usize| cells(numbers)[at].int_value,
                |at: usize| cells(expressions)[at].ptr_value,
            );
            let (kind, outer_mesh, streams) =
                (number(0) as JoinType::Type, number(1) as usize, number(2) != 0);
            Self {
                kind,
                outer_mesh,
                streams,
                clause: part(0).cast(),
                join_filter: part(1).cast(),
                filter: part(2).cast(),
            }
        }
    }

    /// # Safety
    /// The plan must be ours.
    pub unsafe fn of_plan(plan: &pg_sys::CustomScan) -> Self {
        // SAFETY: the caller's promise.
        Self {
            filter: plan.scan.plan.qual,
            ..unsafe { Self::from_lists(plan.custom_private, plan.custom_exprs) }
        }
    }
}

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
