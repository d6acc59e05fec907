//! What the nodes cost, in the planner's units.
//!
//! Times are CPU times in microseconds, measured on small meshes. A call of `st3d_dwithin` on two of
//! those, which is declared to cost 500 operators, gives the rate.

use pgrx::pg_sys::{self, Node, NodeTag, Path, PlannerInfo, QualCost, RelOptInfo};

use super::estimates::are_points;
use super::measures::measures_in;
use super::nodes::{list_of, node_as};
use super::recipe::{Mode, Recipe};
use crate::backend::pointers;
use crate::join::inputs::Side;
use crate::settings;

const OPERATORS_IN_MICROSECOND: f64 = 20.0;

const SETUP: f64 = 200.0;
/// Reading a mesh, as far as the join needs it: 4 for 24 facets in the row, and 15 for 192 in TOAST.
const MESH_ROW: f64 = 10.0;
const OUTER_POINT_ROW: f64 = 0.3;
/// It is kept and sorted as well.
const INNER_POINT_ROW: f64 = 0.6;
/// With the candidates around it that do not match.
const MATCH_OF_MESHES: f64 = 1.0;
const MATCH_OF_POINT: f64 = 0.3;
/// How many times as long a match takes if it is measured.
const MEASURING: f64 = 10.0;
/// What a join for one row takes beyond its share of one for all.
const SEARCH: f64 = 40.0;

/// In a parallel plan, the meshes of one region are read by every process, and not by one thread.
const READING_APART: f64 = 1.25;

pub(super) struct Costs {
    pub startup: f64,
    pub total: f64,
}

fn cost_of_time(microseconds: f64) -> f64 {
    // SAFETY: a setting is only written by this thread.
    microseconds * OPERATORS_IN_MICROSECOND * unsafe { pg_sys::cpu_operator_cost }
}

/// # Safety
/// All must be this planner's conditions or expressions, or lists of those.
pub(super) unsafe fn cost_of<T>(
    root: *mut PlannerInfo,
    expressions: impl IntoIterator<Item = *mut T>,
) -> QualCost {
    let mut cost = QualCost::default();
    // SAFETY: the caller's promise.
    unsafe { pg_sys::cost_qual_eval(&mut cost, list_of(expressions), root) };
    cost
}

/// The parts that joins and searches share.
struct Rates {
    /// For a row of each side.
    rows: [f64; 2],
    /// For a pair that passes the predicate.
    pair: f64,
    startup: f64,
}

/// # Safety
/// The recipe must be this planner's.
unsafe fn rates(root: *mut PlannerInfo, recipe: &Recipe) -> Rates {
    // SAFETY: the caller's promise.
    unsafe {
        let (meshes, filters) =
            (recipe.meshes(), list_of([recipe.join_filter, recipe.filter]).cast::<Node>());
        let points = meshes.map(|meshes| are_points(root, meshes));
        // What threads share anyway goes no faster in several processes, each with fewer of them.
        let slowing =
            if recipe.processes > 1 { recipe.processes as f64 * READING_APART } else { 1.0 };
        // Points are read by each process's own thread, which gains nothing unless others do the rest meanwhile.
        let of_points = if settings::threads() >= 2 * recipe.processes { 1.0 } else { slowing };
        let row = |side: Side, of_point: f64| {
            let time =
                if points[side as usize] { of_point * of_points } else { MESH_ROW * slowing };
            // Limits of their own make the inner rows' boxes tell less.
            let time = if recipe.limit_side == Some(Side::Inner) { time * 1.1 } else { time };
            cost_of_time(time) + cost_of(root, [meshes[side as usize]]).per_tuple
        };
        let measures = measures_in(filters, &recipe.predicate, &[]);
        let is_measured = !measures.is_empty() || recipe.mode == Mode::Nearest;
        let time = if points.contains(&true) { MATCH_OF_POINT } else { MATCH_OF_MESHES } * slowing;
        let (filters, spared) = (cost_of(root, [filters]), cost_of(root, measures));
        Rates {
            rows: [
                row(Side::Outer, OUTER_POINT_ROW),
                row(Side::Inner, INNER_POINT_ROW) + pg_sys::cpu_tuple_cost,
            ],
            pair: cost_of_time(if is_measured { time * MEASURING } else { time })
                + (filters.per_tuple - spared.per_tuple).max(0.0)
                + pg_sys::cpu_tuple_cost,
            startup: cost_of_time(SETUP) + filters.startup + cost_of(root, [recipe.gate]).per_tuple,
        }
    }
}

/// `share` is that of all pairs which pass the predicate and the equalities.
///
/// # Safety
/// All must be the planner's.
pub(super) unsafe fn of_join(
    root: *mut PlannerInfo,
    join: *mut RelOptInfo,
    children: [*mut Path; 2],
    recipe: &Recipe,
    share: f64,
) -> Costs {
    // SAFETY: the caller's promise.
    unsafe {
        let ([outer, inner], output) = (children.map(|child| &*child), (*(*join).reltarget).cost);
        let Rates { rows, pair, startup } = rates(root, recipe);
        // The inner side is read and indexed before the first row comes out.
        let startup =
            startup + output.startup + outer.startup_cost + inner.total_cost + inner.rows * rows[1];
        let run = (outer.total_cost - outer.startup_cost)
            + outer.rows * (rows[0] + share * inner.rows * pair)
            + (*join).rows * output.per_tuple / recipe.processes as f64;
        Costs { startup, total: startup + run }
    }
}

/// Of one in so many searches, with its share of reading the table.
/// Run to its end, it finds `found` rows.
///
/// # Safety
/// All must be the planner's.
pub(super) unsafe fn of_search(
    root: *mut PlannerInfo,
    table: *mut RelOptInfo,
    scan: *mut Path,
    recipe: &Recipe,
    searches: f64,
    found: f64,
) -> Costs {
    // SAFETY: the caller's promise.
    unsafe {
        let Rates { rows, pair, startup } = rates(root, recipe);
        let reading = startup + (*scan).total_cost + (*scan).rows * rows[1];
        let startup = reading / searches.max(1.0) + rows[0] + cost_of_time(SEARCH);
        let run = found * pair + (*table).rows * (*(*table).reltarget).cost.per_tuple;
        Costs { startup, total: startup + run }
    }
}

/// An index orders boxes, and the scan then measures its rows. The planner leaves that out, which
/// matters once there is another way to get rows in order.
///
/// # Safety
/// All must be the planner's.
pub(super) unsafe fn charge_index_for_distances(
    root: *mut PlannerInfo,
    table: *mut RelOptInfo,
    distance: *mut Node,
) {
    // SAFETY: the caller's promise.
    unsafe {
        let distance = cost_of(root, [distance]).per_tuple;
        for path in pointers::<Node>((*table).pathlist) {
            let scan = node_as::<pg_sys::IndexPath>(path, NodeTag::T_IndexPath);
            if let Some(pg_sys::IndexPath { path, .. }) =
                scan.filter(|it| !it.indexorderbys.is_null())
            {
                // It must measure one row more to be sure of the first.
                path.startup_cost += distance;
                path.total_cost += distance * (1.0 + path.rows);
            }
        }
    }
}

/// The planner takes a semi or anti join by hashing to try its other conditions once for each outer
/// row. It tries them on each row of the group until one passes, which for meshes is mostly never.
/// `grouped` is the share of pairs that are in one group.
///
/// # Safety
/// All must be the planner's.
pub(super) unsafe fn charge_semi_joins_for_calls(
    root: *mut PlannerInfo,
    join: *mut RelOptInfo,
    [outer, inner]: [*mut RelOptInfo; 2],
    condition: *mut pg_sys::RestrictInfo,
    grouped: f64,
) {
    // SAFETY: the caller's promise.
    unsafe {
        let for_row =
            ((*inner).rows * grouped / 2.0 - 1.0).max(0.0) * cost_of(root, [condition]).per_tuple;
        for path in [(*join).pathlist, (*join).partial_pathlist]
            .into_iter()
            .flat_map(|it| pointers::<Node>(it))
        {
            if let Some(pg_sys::HashPath { jpath, .. }) = node_as(path, NodeTag::T_HashPath)
                && [pg_sys::JoinType::JOIN_SEMI, pg_sys::JoinType::JOIN_ANTI]
                    .contains(&jpath.jointype)
                && (*jpath.outerjoinpath).parent == outer
            {
                jpath.path.total_cost += (*jpath.outerjoinpath).rows * for_row;
            }
        }
    }
}
