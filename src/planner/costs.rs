//! What the node costs, in the planner's units.

use pgrx::pg_sys::{self, Path, PlannerInfo, QualCost, RelOptInfo};

use super::nodes::list_of;
use super::recipe::Recipe;

// Rough costs, as shares of one call of `st3d_dwithin` on two small meshes in TOAST.
const COST_OF_SETUP: f64 = 10.0;
const COST_OF_ROW: f64 = 0.5;
/// With the candidates around it that do not match.
const COST_OF_MATCH: f64 = 0.06;

pub(super) struct Costs {
    pub startup: f64,
    pub total: f64,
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

/// `share` is that of all pairs which pass the predicate.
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
        let ([outer, inner], target) = (children.map(|child| &*child), (*join).reltarget);
        let (call, [outer_mesh, inner_mesh]) = (500.0 * pg_sys::cpu_operator_cost, recipe.meshes());
        let input_cost = |child: &Path, mesh| {
            let mesh = cost_of(root, [mesh]);
            mesh.startup + child.rows * (mesh.per_tuple + call * COST_OF_ROW)
        };
        let matches = share * outer.rows * inner.rows;
        let filters = cost_of(root, [recipe.join_filter, recipe.filter]);
        // The inner side is read and indexed before the first row comes out. Keeping a row costs more than passing it.
        let inner_cost =
            inner.total_cost + input_cost(inner, inner_mesh) + inner.rows * pg_sys::cpu_tuple_cost;
        let startup = outer.startup_cost
            + inner_cost
            + call * COST_OF_SETUP
            + filters.startup
            + (*target).cost.startup;
        let run = (outer.total_cost - outer.startup_cost)
            + input_cost(outer, outer_mesh)
            + matches * (call * COST_OF_MATCH + filters.per_tuple + pg_sys::cpu_tuple_cost)
            + (*join).rows * (*target).cost.per_tuple;
        Costs { startup, total: startup + run }
    }
}
