//! Puts `St3dLookAhead` above the rows for which a subquery with `St3dSearch` is to run.
//!
//! It changes neither those rows nor their order, and is left out of the costs.

use pgrx::pg_guard;
use pgrx::pg_sys::{self, List, Node, NodeTag, Path, PlannerInfo, RelOptInfo};

use super::columns::{has_row_identity, is_same_column, mark_like};
use super::custom_scan::custom_scan;
use super::look_ahead::SCAN_METHODS;
use super::nodes::{
    Methods, copy_of, expressions_of, list_of, list_of_numbers, new_node, node_as, visit,
};
use super::path_tree::any_path;
use super::plan::recipe_of;
use crate::backend::{cells, pointers};

static PATH_METHODS: Methods<pg_sys::CustomPathMethods> = Methods(pg_sys::CustomPathMethods {
    CustomName: SCAN_METHODS.0.CustomName,
    PlanCustomPath: Some(make_plan),
    ReparameterizeCustomPathByChild: None,
});

/// For subqueries under `LATERAL`.
///
/// # Safety
/// All must be the planner's, and the subquery the inner side of the join.
pub(super) unsafe fn add_to_loops(
    root: *mut PlannerInfo,
    join: *mut RelOptInfo,
    subquery: *mut RelOptInfo,
) {
    // SAFETY: the caller's promise.
    unsafe {
        let items = pointers::<pg_sys::PlannerParamItem>((*subquery).subplan_params);
        let parameters: Vec<_> = items.map(|it| ((*it).paramId, (*it).item)).collect();
        for path in pointers::<Node>((*join).pathlist).filter(|_| !parameters.is_empty()) {
            let Some(pg_sys::NestPath { jpath }) = node_as(path, NodeTag::T_NestPath) else {
                continue;
            };
            let cache =
                node_as::<pg_sys::MemoizePath>(jpath.innerjoinpath.cast(), NodeTag::T_MemoizePath);
            let inner = cache.map_or(jpath.innerjoinpath, |cache| cache.subpath);
            let inner =
                node_as::<pg_sys::SubqueryScanPath>(inner.cast(), NodeTag::T_SubqueryScanPath);
            if inner.is_some_and(|inner| inner.path.parent == subquery && searches(inner.subpath)) {
                jpath.outerjoinpath = look_ahead(root, jpath.outerjoinpath, &parameters);
            }
        }
    }
}

/// For subqueries in the output, and in the arguments of aggregates.
///
/// # Safety
/// Both must be the planner's, when it has made the query's last paths.
pub(super) unsafe fn add_to_outputs(root: *mut PlannerInfo, result: *mut RelOptInfo) {
    // SAFETY: the caller's promise. Each tag is its own type's.
    unsafe {
        // `WHERE CURRENT OF` and `FETCH PRIOR` need a cursor's scan to be at the row that it last gave.
        let may_be_cursor = (*root).parent_root.is_null()
            && ((*root).tuple_fraction > 0.0 || pg_sys::cursor_tuple_fraction >= 1.0);
        let add = |path: *mut Path| {
            let rows = match (*path).type_ {
                NodeTag::T_ProjectionPath if !may_be_cursor => {
                    &mut (*path.cast::<pg_sys::ProjectionPath>()).subpath
                }
                NodeTag::T_AggPath => &mut (*path.cast::<pg_sys::AggPath>()).subpath,
                _ => return false,
            };
            *rows = look_ahead(root, *rows, &parameters_of_searches(root, path));
            false
        };
        for path in pointers((*result).pathlist).filter(|_| (*(*root).parse).hasSubLinks) {
            any_path(path, &add);
        }
    }
}

/// # Safety
/// The path must be valid.
unsafe fn searches(path: *mut Path) -> bool {
    // SAFETY: the caller's promise.
    unsafe { any_path(path, &|path| recipe_of(path).is_some_and(|recipe| recipe.can_look_ahead)) }
}

/// With their values, of the subqueries that run for every row that a projection or an aggregate reads.
///
/// # Safety
/// The path must be this planner's.
unsafe fn parameters_of_searches(root: *mut PlannerInfo, path: *mut Path) -> Vec<(i32, *mut Node)> {
    let (mut parameters, mut for_each_row) = (Vec::new(), Vec::new());
    // SAFETY: the caller's promise. A subquery's plan and its planner have the same number, from 1.
    unsafe {
        visit((*(*path).pathtarget).exprs.cast(), |node| {
            if (*path).type_ == NodeTag::T_ProjectionPath {
                for_each_row.push(node);
            } else if let Some(aggregate) = node_as::<pg_sys::Aggref>(node, NodeTag::T_Aggref) {
                for_each_row.extend(aggregate.aggfilter.is_null().then_some(aggregate.args.cast()));
            } else {
                return true;
            }
            false
        });
        visit(list_of(for_each_row).cast(), |node| {
            let Some(call) = node_as::<pg_sys::SubPlan>(node, NodeTag::T_SubPlan) else {
                let may_skip = [
                    NodeTag::T_CaseExpr,
                    NodeTag::T_BoolExpr,
                    NodeTag::T_AlternativeSubPlan,
                    NodeTag::T_PlaceHolderVar,
                ];
                return !may_skip.contains(&(*node).type_)
                    && !pgrx::is_a(node, NodeTag::T_CoalesceExpr);
            };
            let planner =
                cells((*(*root).glob).subroots)[call.plan_id as usize - 1].ptr_value.cast();
            let rows = pg_sys::fetch_upper_rel(
                planner,
                pg_sys::UpperRelationKind::UPPERREL_FINAL,
                std::ptr::null_mut(),
            );
            if searches(pg_sys::get_cheapest_fractional_path(rows, (*planner).tuple_fraction)) {
                parameters.extend(
                    cells(call.parParam).iter().map(|it| it.int_value).zip(pointers(call.args)),
                );
            }
            false
        });
    }
    parameters
}

/// The path itself, if it has none of these values or cannot be passed on.
///
/// # Safety
/// All must be the planner's.
unsafe fn look_ahead(
    root: *mut PlannerInfo,
    outer: *mut Path,
    parameters: &[(i32, *mut Node)],
) -> *mut Path {
    // SAFETY: the caller's promise.
    unsafe {
        let columns: Vec<*mut Node> = pointers((*(*outer).pathtarget).exprs).collect();
        let is_column = |value| columns.iter().any(|&column| is_same_column(column, value));
        let (numbers, values): (Vec<i32>, Vec<*mut Node>) =
            parameters.iter().copied().filter(|it| is_column(it.1)).unzip();
        let is_done = node_as::<pg_sys::CustomPath>(outer.cast(), NodeTag::T_CustomPath)
            .is_some_and(|outer| std::ptr::eq(outer.methods, &PATH_METHODS.0));
        if numbers.is_empty()
            || is_done
            || !(*outer).param_info.is_null()
            || has_row_identity(&columns)
            || !columns.iter().all(|&it| is_column(it))
        {
            return outer;
        }
        let streams = (*root).tuple_fraction > 0.0;
        let numbers = list_of_numbers([streams.into()].into_iter().chain(numbers));
        let (type_, pathtype) = (NodeTag::T_CustomPath, NodeTag::T_CustomScan);
        let path = Path { type_, pathtype, parallel_aware: false, parallel_safe: false, ..*outer };
        let (custom_paths, custom_private) =
            (list_of([outer]), list_of([numbers, list_of(values)]));
        new_node(pg_sys::CustomPath {
            path,
            custom_paths,
            custom_private,
            methods: &PATH_METHODS.0,
            ..Default::default()
        })
        .cast()
    }
}

/// Its numbers are whether the first rows are wanted early, and then the parameters. Its expressions are their values.
#[pg_guard]
unsafe extern "C-unwind" fn make_plan(
    _root: *mut pg_sys::PlannerInfo,
    _relation: *mut RelOptInfo,
    path: *mut pg_sys::CustomPath,
    output: *mut List,
    _clauses: *mut List,
    children: *mut List,
) -> *mut pg_sys::Plan {
    // SAFETY: the path is ours, and the rest is the planner's. The child has been asked for the same columns.
    unsafe {
        let private = cells(copy_of((*path).custom_private));
        let scan_row: Vec<_> = pointers::<pg_sys::Plan>(children)
            .flat_map(|it| expressions_of((*it).targetlist))
            .collect();
        let (numbers, values) = (private[0].ptr_value.cast(), private[1].ptr_value);
        mark_like(values.cast(), &scan_row);
        let scan = custom_scan(&SCAN_METHODS.0, children, &scan_row, output);
        new_node(pg_sys::CustomScan {
            custom_private: numbers,
            custom_exprs: values.cast(),
            ..scan
        })
        .cast()
    }
}
