//! Offers `St3dJoin` to the planner for a join on `st3d_dwithin`, `st3d_intersects` or `st3d_contains`.

use std::cell::Cell;

use pgrx::pg_guard;
use pgrx::pg_sys::{self, JoinType, Node, NodeTag, PlannerInfo, RelOptInfo, RestrictInfo};

use super::nodes::{list_of, new_node};
use super::plan;
use super::recipe::Recipe;
use super::support::predicate_of;
use crate::backend::pointers;
use crate::settings;

// Rough costs, as shares of one call of the predicate on two small meshes in TOAST.
const COST_OF_SETUP: f64 = 10.0;
const COST_OF_ROW: f64 = 0.5;
/// With the candidates around it that do not match.
const COST_OF_MATCH: f64 = 0.06;

thread_local! {
    static EARLIER_HOOK: Cell<pg_sys::set_join_pathlist_hook_type> = const { Cell::new(None) };
}

pub fn install() {
    // SAFETY: the library is being loaded, on the process's only thread that knows PostgreSQL.
    unsafe {
        EARLIER_HOOK
            .set(std::ptr::replace(&raw mut pg_sys::set_join_pathlist_hook, Some(add_paths)));
        pg_sys::RegisterCustomScanMethods(&plan::SCAN_METHODS.0);
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn add_paths(
    root: *mut PlannerInfo,
    join: *mut RelOptInfo,
    outer: *mut RelOptInfo,
    inner: *mut RelOptInfo,
    kind: JoinType::Type,
    extra: *mut pg_sys::JoinPathExtraData,
) {
    // SAFETY: the arguments are the planner's.
    unsafe {
        if let Some(earlier) = EARLIER_HOOK.get() {
            pg_sys::ffi::pg_guard_ffi_boundary(|| earlier(root, join, outer, inner, kind, extra));
        }
        let is_known =
            [JoinType::JOIN_INNER, JoinType::JOIN_LEFT, JoinType::JOIN_SEMI, JoinType::JOIN_ANTI]
                .contains(&kind);
        // Row locks, UPDATE, DELETE and MERGE re-check single rows, which a node that joins in bulk cannot.
        if !settings::enable_join()
            || !is_known
            || !(*root).rowMarks.is_null()
            || !(*join).lateral_relids.is_null()
        {
            return;
        }
        let children = [outer, inner].map(|child| (*child).cheapest_total_path);
        if children
            .iter()
            .any(|child| child.as_ref().is_none_or(|child| !child.param_info.is_null()))
        {
            return;
        }
        let conditions: Vec<*mut RestrictInfo> = pointers((*extra).restrictlist).collect();
        for &chosen in &conditions {
            if let Some(recipe) = recipe(root, join, [outer, inner], kind, chosen, &conditions) {
                // The planner keeps this with the condition, so that it is worked out once.
                let share = pg_sys::clause_selectivity(
                    root,
                    chosen.cast(),
                    0,
                    JoinType::JOIN_INNER,
                    (*extra).sjinfo,
                );
                pg_sys::add_path(join, path(root, join, children, &recipe, share).cast());
            }
        }
    }
}

/// `None` unless `chosen` can drive the join.
///
/// # Safety
/// All must be the planner's.
unsafe fn recipe(
    root: *mut PlannerInfo,
    join: *mut RelOptInfo,
    children: [*mut RelOptInfo; 2],
    kind: JoinType::Type,
    chosen: *mut RestrictInfo,
    conditions: &[*mut RestrictInfo],
) -> Option<Recipe> {
    // SAFETY: the caller's promise.
    unsafe {
        let clause: *mut Node = (*chosen).clause.cast();
        let predicate = predicate_of(clause)?;
        let applies_afterwards = |condition: *mut RestrictInfo| {
            let is_from_above = (*condition).is_pushed_down
                || !pg_sys::bms_is_subset((*condition).required_relids, (*join).relids);
            [JoinType::JOIN_LEFT, JoinType::JOIN_ANTI].contains(&kind) && is_from_above
        };
        let is_fixed = |argument: *mut Node| pg_sys::pull_varnos(root, argument).is_null();
        let belongs_to = |mesh: usize, child: usize| {
            let relations = pg_sys::pull_varnos(root, predicate.meshes[mesh]);
            !relations.is_null() && pg_sys::bms_is_subset(relations, (*children[child]).relids)
        };
        let outer_mesh = (0..2).find(|&mesh| belongs_to(mesh, 0) && belongs_to(1 - mesh, 1))?;
        if applies_afterwards(chosen)
            || !predicate.test.argument().is_none_or(is_fixed)
            || !predicate.limit.is_none_or(is_fixed)
            || pg_sys::contain_volatile_functions(clause)
        {
            return None;
        }
        let mut others: Vec<_> =
            conditions.iter().copied().filter(|&condition| condition != chosen).collect();
        // As in PostgreSQL's own joins: by security level, and then the cheapest first.
        others.sort_by_cached_key(|&condition| {
            ((*condition).security_level, cost_of(root, list_of([condition])).per_tuple.to_bits())
        });
        let clauses = |afterwards| {
            list_of(
                others
                    .iter()
                    .filter(|&&condition| applies_afterwards(condition) == afterwards)
                    .map(|&condition| (*condition).clause),
            )
        };
        let streams = (*root).tuple_fraction > 0.0;
        let recipe = Recipe {
            kind,
            outer_mesh,
            streams,
            clause,
            join_filter: clauses(false),
            filter: clauses(true),
        };
        let columns: Vec<*mut Node> =
            children.iter().flat_map(|&child| pointers((*(*child).reltarget).exprs)).collect();
        let is_supplied =
            |used: *mut Node| columns.iter().any(|&column| plan::is_same_column(column, used));
        let all_used = list_of([(*(*join).reltarget).exprs, recipe.expressions()]);
        plan::columns_in(all_used.cast()).all(is_supplied).then_some(recipe)
    }
}

/// # Safety
/// The list must be of this planner's conditions or expressions.
unsafe fn cost_of(root: *mut PlannerInfo, expressions: *mut pg_sys::List) -> pg_sys::QualCost {
    let mut cost = pg_sys::QualCost::default();
    // SAFETY: the caller's promise.
    unsafe { pg_sys::cost_qual_eval(&mut cost, expressions, root) };
    cost
}

/// `share` is that of all pairs which pass the predicate.
///
/// # Safety
/// All must be the planner's.
unsafe fn path(
    root: *mut PlannerInfo,
    join: *mut RelOptInfo,
    children: [*mut pg_sys::Path; 2],
    recipe: &Recipe,
    share: f64,
) -> *mut pg_sys::CustomPath {
    // SAFETY: the caller's promise.
    unsafe {
        let ([outer, inner], target) = (children.map(|child| &*child), (*join).reltarget);
        let predicate = predicate_of(recipe.clause).expect("the recipe was made from it");
        let mut call = pg_sys::QualCost::default();
        pg_sys::add_function_cost(
            root,
            (*recipe.clause.cast::<pg_sys::FuncExpr>()).funcid,
            recipe.clause,
            &mut call,
        );
        let input_cost = |child: &pg_sys::Path, mesh: usize| {
            let mesh = cost_of(root, list_of([predicate.meshes[mesh]]));
            mesh.startup + child.rows * (mesh.per_tuple + call.per_tuple * COST_OF_ROW)
        };
        let matches = share * outer.rows * inner.rows;
        let filters = cost_of(root, pg_sys::list_concat_copy(recipe.join_filter, recipe.filter));
        // The inner side is read and indexed before the first row comes out. Keeping a row costs more than passing it.
        let inner_cost = inner.total_cost
            + input_cost(inner, 1 - recipe.outer_mesh)
            + inner.rows * pg_sys::cpu_tuple_cost;
        let startup_cost = outer.startup_cost
            + inner_cost
            + call.per_tuple * COST_OF_SETUP
            + filters.startup
            + (*target).cost.startup;
        let run_cost = (outer.total_cost - outer.startup_cost)
            + input_cost(outer, recipe.outer_mesh)
            + matches
                * (call.per_tuple * COST_OF_MATCH + filters.per_tuple + pg_sys::cpu_tuple_cost)
            + (*join).rows * (*target).cost.per_tuple;
        let mut path = pg_sys::CustomPath::default();
        (path.path.type_, path.path.pathtype) = (NodeTag::T_CustomPath, NodeTag::T_CustomScan);
        (path.path.parent, path.path.pathtarget, path.path.rows) = (join, target, (*join).rows);
        (path.path.startup_cost, path.path.total_cost) = (startup_cost, startup_cost + run_cost);
        #[cfg(feature = "pg18")]
        {
            path.path.disabled_nodes = outer.disabled_nodes + inner.disabled_nodes;
        }
        (path.custom_paths, path.custom_private, path.methods) =
            (list_of(children), recipe.to_list(), &plan::PATH_METHODS.0);
        new_node(path)
    }
}
