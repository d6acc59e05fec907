//! The path of `St3dJoin` or `St3dSearch`, and the `CustomScan` that it becomes.
//!
//! Its scan row has the outer columns, the inner ones, and then each spelling of its measure.

use std::ptr::null_mut;

use pgrx::pg_guard;
use pgrx::pg_sys::{self, List, Node, NodeTag};

use super::columns::{is_same_column, mark_like};
use super::costs::Costs;
use super::custom_scan::custom_scan;
use super::executor;
use super::measures::measures_in;
use super::nodes::{Methods, copy_of, expressions_of, list_of, new_node, node_as};
use super::recipe::{Mode, Recipe};
use crate::backend::pointers;

static PATH_METHODS: Methods<pg_sys::CustomPathMethods> = Methods(pg_sys::CustomPathMethods {
    CustomName: JOIN_METHODS.0.CustomName,
    PlanCustomPath: Some(make_plan),
    ReparameterizeCustomPathByChild: None,
});

pub(super) static JOIN_METHODS: Methods<pg_sys::CustomScanMethods> =
    Methods(pg_sys::CustomScanMethods {
        CustomName: c"St3dJoin".as_ptr(),
        CreateCustomScanState: Some(executor::create),
    });

pub(super) static SEARCH_METHODS: Methods<pg_sys::CustomScanMethods> =
    Methods(pg_sys::CustomScanMethods { CustomName: c"St3dSearch".as_ptr(), ..JOIN_METHODS.0 });

/// `None` for any other path.
///
/// # Safety
/// The path must be valid.
pub(super) unsafe fn recipe_of(path: *mut pg_sys::Path) -> Option<Recipe> {
    // SAFETY: the caller's promise. Ours are made below.
    unsafe {
        let path = node_as::<pg_sys::CustomPath>(path.cast(), NodeTag::T_CustomPath)?;
        std::ptr::eq(path.methods, &PATH_METHODS.0).then(|| Recipe::from_list(path.custom_private))
    }
}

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
        let supplied =
            pointers::<pg_sys::Plan>(children).flat_map(|it| expressions_of((*it).targetlist));
        // A column that goes out is written as the plan above expects it.
        let as_output = |column| {
            expressions_of(output).find(|&out| is_same_column(out, column)).unwrap_or(column)
        };
        let mut scan_row: Vec<*mut Node> = supplied.map(as_output).collect();
        let read_later = list_of([output, recipe.join_filter, recipe.filter]).cast();
        scan_row.extend(measures_in(read_later, &recipe.predicate, &scan_row));
        mark_like(list_of([recipe.expressions(), output]).cast(), &scan_row);
        let methods = if recipe.mode == Mode::Join { &JOIN_METHODS } else { &SEARCH_METHODS };
        let mut scan = custom_scan(&methods.0, children, &scan_row, output);
        (scan.scan.plan.qual, scan.custom_private, scan.custom_exprs) = (
            recipe.filter,
            recipe.numbers(),
            Recipe { filter: null_mut(), ..recipe }.expressions(),
        );
        new_node(scan).cast()
    }
}
