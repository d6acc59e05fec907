//! Row estimates for the predicates and the index operators.

use pgrx::Internal;
use pgrx::pg_sys::{self, JoinType, Node, NodeTag, PlannerInfo};
use pgrx::prelude::*;
use st3d_index::{Sampled, share_within};

use super::nodes::{exactly, node_as};
use super::predicate::{Bound, Predicate, Test};
use crate::backend::datum::as_float;
use crate::backend::value::Polyhedron;
use crate::index::statistics::{sample_of, stored_sample};

/// For columns that have not been analysed.
const DEFAULT_SHARE: f64 = 0.001;

struct Side {
    sample: Vec<Sampled>,
    /// Of rows that are neither NULL nor empty.
    share: f64,
    /// `None` for a constant.
    relation: Option<*mut pg_sys::RelOptInfo>,
}

/// # Safety
/// The expression must be a polyhedron3d of this planner's query.
unsafe fn side(root: *mut PlannerInfo, mesh: *mut Node) -> Option<Side> {
    // SAFETY: the caller's promise.
    unsafe {
        if let Some(constant) = node_as::<pg_sys::Const>(
            pg_sys::estimate_expression_value(root, mesh),
            NodeTag::T_Const,
        ) {
            let sample = (!constant.constisnull)
                .then(|| sample_of(Polyhedron::from_datum(constant.constvalue)));
            return Some(Side {
                sample: Vec::from_iter(sample.flatten()),
                share: 1.0,
                relation: None,
            });
        }
        with_statistics(root, mesh, |variable| {
            let relation = Some(variable.rel).filter(|relation| !relation.is_null());
            stored_sample(variable).map(|(sample, share)| Side { sample, share, relation })
        })
    }
}

/// # Safety
/// The expression must be of this planner's query.
unsafe fn with_statistics<T>(
    root: *mut PlannerInfo,
    expression: *mut Node,
    work: impl FnOnce(&pg_sys::VariableStatData) -> T,
) -> T {
    let mut variable = pg_sys::VariableStatData::default();
    // SAFETY: the caller's promise. The row is released as the planner says.
    unsafe {
        pg_sys::examine_variable(root, expression, 0, &mut variable);
        let result = work(&variable);
        if let Some(release) = variable.freefunc.filter(|_| !variable.statsTuple.is_null()) {
            pg_sys::ffi::pg_guard_ffi_boundary(|| release(variable.statsTuple));
        }
        result
    }
}

/// # Safety
/// The expression must be of this planner's query.
pub(super) unsafe fn has_statistics(root: *mut PlannerInfo, expression: *mut Node) -> bool {
    // SAFETY: the caller's promise.
    unsafe { with_statistics(root, expression, |variable| !variable.statsTuple.is_null()) }
}

/// Whether ANALYZE has found the meshes to be points or segments, which take 40 and 64 bytes.
/// A mesh in a row takes more, and one in TOAST counts as its pointer's 18.
///
/// # Safety
/// The expression must be of this planner's query.
pub(super) unsafe fn are_points(root: *mut PlannerInfo, meshes: *mut Node) -> bool {
    // SAFETY: the caller's promise. The row is one of `pg_statistic`.
    unsafe {
        with_statistics(root, meshes, |variable| {
            let row =
                (!variable.statsTuple.is_null()).then(|| pg_sys::GETSTRUCT(variable.statsTuple));
            row.is_some_and(|row| {
                (32..=72).contains(&(*row.cast::<pg_sys::FormData_pg_statistic>()).stawidth)
            })
        })
    }
}

/// A constant's value, or a column's median or else its commonest value.
///
/// # Safety
/// The expression must be a `float8` of this planner's query.
unsafe fn typical_number(root: *mut PlannerInfo, number: *mut Node) -> Option<f64> {
    // SAFETY: the caller's promise. A slot's values have the type that it names.
    unsafe {
        let folded = pg_sys::estimate_expression_value(root, number);
        if let Some(constant) = node_as::<pg_sys::Const>(folded, NodeTag::T_Const) {
            return Some(if constant.constisnull { -1.0 } else { as_float(constant.constvalue) });
        }
        with_statistics(root, number, |variable| {
            // Estimates must not tell of rows that the user may not see.
            let row = Some(variable.statsTuple).filter(|row| !row.is_null() && variable.acl_ok)?;
            let kinds = [pg_sys::STATISTIC_KIND_HISTOGRAM, pg_sys::STATISTIC_KIND_MCV];
            kinds.into_iter().find_map(|kind| {
                let (mut slot, any) = (pg_sys::AttStatsSlot::default(), pg_sys::Oid::INVALID);
                let flags = pg_sys::ATTSTATSSLOT_VALUES as i32;
                pg_sys::get_attstatsslot(&mut slot, row, kind as i32, any, flags).then_some(())?;
                let at = if kind == kinds[0] { slot.nvalues as usize / 2 } else { 0 };
                let value = (slot.valuetype == pg_sys::FLOAT8OID && slot.nvalues > 0)
                    .then(|| as_float(*slot.values.add(at)));
                pg_sys::free_attstatsslot(&mut slot);
                value
            })
        })
    }
}

/// The share of rows or pairs that pass; for a semi or anti join, of outer rows that have a match.
///
/// # Safety
/// All must be the planner's.
pub(super) unsafe fn estimate(
    root: *mut PlannerInfo,
    predicate: Predicate,
    join: Option<(JoinType::Type, *mut pg_sys::SpecialJoinInfo)>,
) -> f64 {
    // SAFETY: the caller's promise. A limit is a double.
    unsafe {
        let limit = predicate.limit.and_then(|limit| typical_number(root, limit)).unwrap_or(0.0);
        let Some(limit) = predicate.bound.greatest_distance(limit) else { return 0.0 };
        let is_of_surfaces = predicate.test != Test::Boxes;
        let sides = predicate.meshes.map(|mesh| side(root, mesh));
        let rows = sides
            .iter()
            .flatten()
            .filter_map(|side| side.relation)
            .map(|relation| (*relation).tuples)
            .fold(1.0, f64::max);
        let share = match &sides {
            [Some(a), Some(b)] => {
                a.share * b.share * share_within(&a.sample, &b.sample, limit, is_of_surfaces, rows)
            }
            // A parameter or a subquery's result is likeliest to be like the column's own meshes.
            [Some(only), None] | [None, Some(only)] if only.relation.is_some() => {
                only.share * share_within(&only.sample, &only.sample, limit, is_of_surfaces, rows)
            }
            _ => DEFAULT_SHARE,
        };
        let Some((JoinType::JOIN_SEMI | JoinType::JOIN_ANTI, info)) = join else { return share };
        let inner = sides
            .iter()
            .flatten()
            .filter_map(|side| side.relation)
            .find(|&relation| pg_sys::bms_is_subset((*relation).relids, (*info).syn_righthand));
        1.0 - (-share * inner.map_or(rows, |relation| (*relation).rows)).exp()
    }
}

/// The meshes and the limit of `a &&& b` or of `a <@> polyhedron3d_reach(b, limit)`.
///
/// # Safety
/// The list must be the two arguments of an operator.
unsafe fn operands(arguments: *mut pg_sys::List) -> Option<Predicate> {
    // SAFETY: the caller's promise. Types are checked, since anyone can name an estimator for their operator.
    unsafe {
        let [mesh, other] = exactly::<Node, 2>(arguments)?;
        let (other, limit) = match node_as::<pg_sys::FuncExpr>(other, NodeTag::T_FuncExpr) {
            Some(reach) if reach.funcresulttype == pg_sys::BYTEAOID => {
                let [other, limit] = exactly::<Node, 2>(reach.args)?;
                if pg_sys::exprType(limit) != pg_sys::FLOAT8OID {
                    return None;
                }
                (other, Some(limit))
            }
            _ => (other, None),
        };
        let is_varlena = pg_sys::get_typlen(pg_sys::exprType(mesh)) == -1;
        (is_varlena && pg_sys::exprType(mesh) == pg_sys::exprType(other)).then_some(Predicate {
            function: pg_sys::Oid::INVALID,
            meshes: [mesh, other],
            test: Test::Boxes,
            argument: None,
            bound: Bound::Checked,
            limit,
        })
    }
}

fn of_operator(
    root: Internal,
    arguments: Internal,
    join: Option<(JoinType::Type, *mut pg_sys::SpecialJoinInfo)>,
) -> f64 {
    let [root, arguments] =
        [root, arguments].map(|pointer| pointer.unwrap().expect("the function is strict"));
    // SAFETY: only the planner can pass `internal`, and it passes its state and the operator's arguments.
    unsafe {
        operands(arguments.cast_mut_ptr())
            .map_or(DEFAULT_SHARE, |operands| estimate(root.cast_mut_ptr(), operands, join))
    }
}

#[pg_extern(sql = false)]
fn polyhedron3d_box_selectivity(
    root: Internal,
    _operator: pg_sys::Oid,
    arguments: Internal,
    _relation: i32,
) -> f64 {
    of_operator(root, arguments, None)
}

#[pg_extern(sql = false)]
fn polyhedron3d_box_join_selectivity(
    root: Internal,
    _operator: pg_sys::Oid,
    arguments: Internal,
    kind: i16,
    info: Internal,
) -> f64 {
    of_operator(
        root,
        arguments,
        info.unwrap().map(|info| (kind as JoinType::Type, info.cast_mut_ptr())),
    )
}
