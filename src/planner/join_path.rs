//! Offers `St3dJoin` to the planner, for each of a join's conditions that can drive it.

use pgrx::pg_sys::{self, JoinType, Node, PlannerInfo, RelOptInfo, RestrictInfo};

use super::columns::{columns_in, has_row_identity};
use super::costs::{self, cost_of};
use super::equalities::hashed_operands;
use super::hand_up::output_has_measure;
use super::nodes::list_of;
use super::plan;
use super::predicate::{Bound, Predicate};
use super::recipe::Recipe;
use crate::backend::pointers;
use crate::join::inputs::Side;

/// `children` are the outer side and the inner one.
///
/// # Safety
/// All must be the planner's.
pub(super) unsafe fn offer(
    root: *mut PlannerInfo,
    join: *mut RelOptInfo,
    children: [*mut RelOptInfo; 2],
    kind: JoinType::Type,
    extra: &pg_sys::JoinPathExtraData,
) {
    // SAFETY: the caller's promise.
    unsafe {
        let is_known =
            [JoinType::JOIN_INNER, JoinType::JOIN_LEFT, JoinType::JOIN_SEMI, JoinType::JOIN_ANTI]
                .contains(&kind);
        let paths = children.map(|child| (*child).cheapest_total_path);
        if !is_known
            || !(*join).lateral_relids.is_null()
            || paths.iter().any(|path| path.as_ref().is_none_or(|path| !path.param_info.is_null()))
        {
            return;
        }
        let conditions: Vec<*mut RestrictInfo> = pointers(extra.restrictlist).collect();
        let mut has_charged = false;
        for &chosen in &conditions {
            if let Some(recipe) = recipe(root, join, children, kind, chosen, &conditions) {
                // The planner keeps this with the condition, so that it is worked out once.
                let (whole, inner_join) = (0, JoinType::JOIN_INNER);
                let share = pg_sys::clause_selectivity(
                    root,
                    chosen.cast(),
                    whole,
                    inner_join,
                    extra.sjinfo,
                );
                let others: Vec<_> =
                    conditions.iter().copied().filter(|&it| it != chosen).collect();
                let grouped = share_of_equalities(root, &others, extra.sjinfo);
                if !std::mem::replace(&mut has_charged, true) {
                    costs::charge_semi_joins_for_calls(root, join, children, chosen, grouped);
                }
                let costs = costs::of_join(root, join, paths, &recipe, share * grouped);
                pg_sys::add_path(join, plan::path(join, &paths, recipe, costs));
                offer_in_parallel(root, join, children, recipe, share * grouped);
            }
        }
    }
}

/// Under a `Gather`, each process reads the whole inner side and its share of the outer one.
///
/// # Safety
/// All must be the planner's.
unsafe fn offer_in_parallel(
    root: *mut PlannerInfo,
    join: *mut RelOptInfo,
    [outer, inner]: [*mut RelOptInfo; 2],
    recipe: Recipe,
    share: f64,
) {
    // SAFETY: the caller's promise. Partial paths are in order of cost, and have no parameters.
    unsafe {
        // A measure is not handed up through a `Gather`, and would be worked out again.
        if !(*join).consider_parallel || recipe.streams || output_has_measure(root) {
            return;
        }
        let Some(part) = pointers::<pg_sys::Path>((*outer).partial_pathlist).next() else { return };
        let whole = pg_sys::get_cheapest_parallel_safe_total_inner((*inner).pathlist);
        if !whole.is_null() {
            let workers = (*part).parallel_workers;
            let processes = workers as usize + usize::from(pg_sys::parallel_leader_participation);
            let recipe = Recipe { processes, ..recipe };
            let costs = costs::of_join(root, join, [part, whole], &recipe, share);
            let path = &mut *plan::path(join, &[part, whole], recipe, costs);
            path.rows = pg_sys::clamp_row_est(path.rows * (*part).rows / (*outer).rows.max(1.0));
            (path.parallel_safe, path.parallel_workers) = (true, workers);
            pg_sys::add_partial_path(join, path);
        }
    }
}

/// The share of pairs that pass those conditions by which the node can tell groups apart.
///
/// # Safety
/// All must be the planner's. `join` is null for a scan's conditions.
pub(super) unsafe fn share_of_equalities(
    root: *mut PlannerInfo,
    conditions: &[*mut RestrictInfo],
    join: *mut pg_sys::SpecialJoinInfo,
) -> f64 {
    // SAFETY: the caller's promise.
    unsafe {
        let is_equality =
            |&condition: &*mut RestrictInfo| hashed_operands((*condition).clause.cast()).is_some();
        let equalities = list_of(conditions.iter().copied().filter(is_equality));
        pg_sys::clauselist_selectivity(root, equalities, 0, JoinType::JOIN_INNER, join).max(1e-9)
    }
}

/// As in PostgreSQL's own nodes: by security level, and then the cheapest first.
///
/// # Safety
/// All must be the planner's.
pub(super) unsafe fn in_order_of_use(
    root: *mut PlannerInfo,
    conditions: impl Iterator<Item = *mut RestrictInfo>,
) -> *mut pg_sys::List {
    let mut conditions: Vec<_> = conditions.collect();
    // SAFETY: the caller's promise.
    unsafe {
        conditions.sort_by_cached_key(|&condition| {
            ((*condition).security_level, cost_of(root, [condition]).per_tuple.to_bits())
        });
        list_of(conditions.into_iter().map(|condition| (*condition).clause))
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
        let predicate = Predicate::of(clause)?;
        let applies_afterwards = |condition: *mut RestrictInfo| {
            let is_from_above = (*condition).is_pushed_down
                || !pg_sys::bms_is_subset((*condition).required_relids, (*join).relids);
            [JoinType::JOIN_LEFT, JoinType::JOIN_ANTI].contains(&kind) && is_from_above
        };
        let is_fixed = |argument: *mut Node| pg_sys::pull_varnos(root, argument).is_null();
        let belongs_to = |expression: *mut Node, child: usize| {
            let relations = pg_sys::pull_varnos(root, expression);
            !relations.is_null() && pg_sys::bms_is_subset(relations, (*children[child]).relids)
        };
        let meshes = predicate.meshes;
        let outer_mesh =
            (0..2).find(|&at| belongs_to(meshes[at], 0) && belongs_to(meshes[1 - at], 1))?;
        let limit_side = match predicate.limit.filter(|&limit| !is_fixed(limit)) {
            Some(limit) => Some(
                [Side::Outer, Side::Inner]
                    .into_iter()
                    .find(|&side| belongs_to(limit, side as usize))?,
            ),
            None => None,
        };
        if applies_afterwards(chosen)
            || !predicate.argument.is_none_or(is_fixed)
            || pg_sys::contain_volatile_functions(clause)
        {
            return None;
        }
        let (gate, others): (Vec<_>, Vec<_>) = conditions
            .iter()
            .filter(|&&condition| condition != chosen || predicate.bound == Bound::Equal)
            .partition(|&&condition| (*condition).pseudoconstant);
        let filter = |afterwards| {
            let is_wanted = |&condition: &_| applies_afterwards(condition) == afterwards;
            in_order_of_use(root, others.iter().copied().filter(is_wanted))
        };
        let recipe = Recipe {
            kind,
            limit_side,
            streams: (*root).tuple_fraction > 0.0,
            gate: in_order_of_use(root, gate.into_iter()),
            join_filter: filter(false),
            filter: filter(true),
            ..Recipe::new(predicate, outer_mesh, clause)
        };
        let supplied: Vec<*mut Node> =
            children.iter().flat_map(|&child| pointers((*(*child).reltarget).exprs)).collect();
        let used = list_of([(*(*join).reltarget).exprs, recipe.expressions()]);
        let has_all = columns_in(used.cast(), &supplied).iter().all(|used| used.1.is_some());
        (has_all && !has_row_identity(&supplied)).then_some(recipe)
    }
}
