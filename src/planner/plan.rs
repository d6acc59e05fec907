//! The node's path, and the `CustomScan` that it becomes, whose scan row is the outer columns and then the inner ones.

use std::ptr::null_mut;

use pgrx::pg_guard;
use pgrx::pg_sys::{self, List, Node, NodeTag};

use super::columns::{is_same_column, mark_like};
use super::costs::Costs;
use super::executor;
use super::nodes::{Methods, NODE_NAME, copy_of, list_of, new_node};
use super::recipe::Recipe;
use crate::backend::pointers;

static PATH_METHODS: Methods<pg_sys::CustomPathMethods> = Methods(pg_sys::CustomPathMethods {
    CustomName: NODE_NAME.as_ptr(),
    PlanCustomPath: Some(make_plan),
    ReparameterizeCustomPathByChild: None,
});

pub(super) static SCAN_METHODS: Methods<pg_sys::CustomScanMethods> =
    Methods(pg_sys::CustomScanMethods {
        CustomName: NODE_NAME.as_ptr(),
        CreateCustomScanState: Some(executor::create),
    });

/// # Safety
/// All must be the planner's.
pub(super) unsafe fn path(
    relation: *mut pg_sys::RelOptInfo,
    children: &[*mut pg_sys::Path],
    recipe: Recipe,
    costs: Costs,
) -> *mut pg_sys::Path {
    let mut custom = pg_sys::CustomPath::default();
    let path = &mut custom.path;
    (path.type_, path.pathtype) = (NodeTag::T_CustomPath, NodeTag::T_CustomScan);
    (path.parent, path.startup_cost, path.total_cost) = (relation, costs.startup, costs.total);
    // SAFETY: the caller's promise.
    unsafe {
        (path.pathtarget, path.rows) = ((*relation).reltarget, (*relation).rows);
        #[cfg(feature = "pg18")]
        {
            path.disabled_nodes = children.iter().map(|&child| (*child).disabled_nodes).sum();
        }
    }
    (custom.custom_paths, custom.custom_private, custom.methods) =
        (list_of(children.iter().copied()), recipe.to_list(), &PATH_METHODS.0);
    new_node(custom).cast()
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
        let (recipe, output) =
            (Recipe::from_list(copy_of((*path).custom_private)), copy_of(output));
        let entries =
            |list| pointers::<pg_sys::TargetEntry>(list).map(|entry| (*entry).expr.cast::<Node>());
        let supplied =
            pointers::<pg_sys::Plan>(children).flat_map(|child| entries((*child).targetlist));
        // A column that goes out is written as the plan above expects it.
        let as_output =
            |column| entries(output).find(|&out| is_same_column(out, column)).unwrap_or(column);
        let scan_row: Vec<*mut Node> = supplied.map(as_output).collect();
        mark_like(list_of([recipe.expressions(), output]).cast(), &scan_row);
        let entry = |(&column, number): (&*mut Node, i16)| {
            pg_sys::makeTargetEntry(copy_of(column).cast(), number, null_mut(), false)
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
