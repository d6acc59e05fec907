//! Estimates and index paths for conditions such as `st3d_distance(a, b) < d`.
//!
//! The planner asks only a condition's outermost function about those, and here that is PostgreSQL's
//! own. The condition is never rewritten: it may match an index on the distance, or go to another server.

use pgrx::pg_sys::{self, JoinType, Node, PlannerInfo, RelOptInfo, RestrictInfo};

use super::costs::cost_of;
use super::estimates::{estimate, has_statistics};
use super::nodes::{call, constant_float};
use super::predicate::{Comparison, Predicate};
use crate::backend::{catalog, pointers};

/// # Safety
/// Both must be the planner's, when it has made this relation's own paths and no join's.
pub(super) unsafe fn serve(root: *mut PlannerInfo, relation: *mut RelOptInfo) {
    // SAFETY: the caller's promise.
    unsafe {
        let comparisons = |list| -> Vec<(*mut RestrictInfo, Comparison)> {
            pointers::<RestrictInfo>(list)
                .filter_map(|it| Some((it, Comparison::of((*it).clause.cast())?)))
                .collect()
        };
        let (own, joining) =
            (comparisons((*relation).baserestrictinfo), comparisons((*relation).joininfo));
        if (own.is_empty() && joining.is_empty()) || pg_sys::is_dummy_rel(relation) {
            return;
        }
        let all = || own.iter().chain(&joining);
        all().for_each(|(condition, comparison)| set_shares(root, *condition, comparison));
        if !own.is_empty() {
            count_rows_again(root, relation);
        }
        let table = &*pg_sys::planner_rt_fetch((*relation).relid, root);
        // From version 16 on a partitioned table lists indexes too, which cannot be scanned.
        if (*relation).indexlist.is_null() || table.inh || !table.tablesample.is_null() {
            return;
        }
        // For this one call each condition poses as one that it implies. Index conditions that come
        // of that are marked lossy, so that the scan still applies the condition itself.
        let posing: Vec<_> = all()
            .filter(|(_, comparison)| !comparison.is_negated)
            .filter_map(|(condition, comparison)| {
                let implied = implied_dwithin(root, &comparison.predicate)?.cast();
                // The cost is kept with the condition, and must be its own.
                cost_of(root, [*condition]);
                Some((*condition, std::mem::replace(&mut (**condition).clause, implied)))
            })
            .collect();
        pg_sys::create_index_paths(root, relation);
        posing.into_iter().for_each(|(condition, clause)| (*condition).clause = clause);
    }
}

/// Fills in the estimates that the planner keeps with a condition.
///
/// # Safety
/// All must be the planner's.
unsafe fn set_shares(root: *mut PlannerInfo, condition: *mut RestrictInfo, of: &Comparison) {
    // SAFETY: the caller's promise.
    unsafe {
        // A share above 1 marks a redundant condition.
        if (*condition).norm_selec > 1.0 || has_statistics(root, of.distance) {
            return;
        }
        let share = estimate(root, of.predicate, None);
        let share = if of.is_negated { 1.0 - share } else { share };
        let relations = (*condition).clause_relids;
        let semi_join = pointers::<pg_sys::SpecialJoinInfo>((*root).join_info_list).find(|&join| {
            [JoinType::JOIN_SEMI, JoinType::JOIN_ANTI].contains(&(*join).jointype)
                && pg_sys::bms_overlap(relations, (*join).syn_lefthand)
                && pg_sys::bms_overlap(relations, (*join).syn_righthand)
        });
        (*condition).norm_selec = share;
        (*condition).outer_selec = match semi_join.filter(|_| !of.is_negated) {
            Some(join) => estimate(root, of.predicate, Some(((*join).jointype, join))),
            None => share,
        };
    }
}

/// # Safety
/// Both must be the planner's.
unsafe fn count_rows_again(root: *mut PlannerInfo, relation: *mut RelOptInfo) {
    // SAFETY: the caller's promise.
    unsafe {
        let table = pg_sys::planner_rt_fetch((*relation).relid, root);
        if (*table).inh {
            // Its children have been seen to, and its paths add up theirs.
            let whole = pointers::<pg_sys::Path>((*relation).pathlist)
                .find(|&path| (*path).param_info.is_null());
            (*relation).rows = whole.map_or((*relation).rows, |path| (*path).rows);
        } else if (*relation).fdwroutine.is_null() {
            let (conditions, no_join) = ((*relation).baserestrictinfo, std::ptr::null_mut());
            let share =
                pg_sys::clauselist_selectivity(root, conditions, 0, JoinType::JOIN_INNER, no_join);
            let rows = pg_sys::clamp_row_est((*relation).tuples * share);
            let factor = rows / std::mem::replace(&mut (*relation).rows, rows).max(1.0);
            for list in [(*relation).pathlist, (*relation).partial_pathlist] {
                for path in pointers::<pg_sys::Path>(list) {
                    (*path).rows = pg_sys::clamp_row_est((*path).rows * factor);
                }
            }
        }
    }
}

/// A call of `st3d_dwithin` that is true wherever the predicate is, and refuses no limit.
///
/// # Safety
/// The predicate must be of a comparison in this planner's query.
unsafe fn implied_dwithin(root: *mut PlannerInfo, predicate: &Predicate) -> Option<*mut Node> {
    let (mesh, float) = (catalog::polyhedron_type(predicate.function), pg_sys::FLOAT8OID);
    let types = [mesh, mesh, float, pg_sys::BOOLOID];
    let dwithin = catalog::function_beside(predicate.function, c"st3d_dwithin", &types);
    // SAFETY: the caller's promise. The arguments have those types.
    unsafe {
        let with = |function: u32, a, b| call(function.into(), float, [a, constant_float(b)]);
        // To both functions NaN is the greatest number.
        let limit = with(pg_sys::F_FLOAT8LARGER, predicate.limit?, 0.0);
        let limit = with(pg_sys::F_FLOAT8SMALLER, limit, f64::INFINITY);
        let is_constant = pgrx::is_a(predicate.limit?, pg_sys::NodeTag::T_Const);
        let limit = if is_constant { pg_sys::eval_const_expressions(root, limit) } else { limit };
        let arguments = [predicate.meshes[0], predicate.meshes[1], limit, predicate.argument?];
        (dwithin != pg_sys::Oid::INVALID).then(|| call(dwithin, pg_sys::BOOLOID, arguments))
    }
}
