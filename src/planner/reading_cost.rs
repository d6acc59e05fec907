//! Tells the planner that reading WKB is cheap where a column holds points and segments.

use pgrx::Internal;
use pgrx::pg_sys::{self, Datum, Node, NodeTag};
use pgrx::prelude::pg_extern;

use super::nodes::node_as;
use crate::backend::pointers;

/// Bytes. A segment with Z and an SRID takes fewer, as EWKB or in PostGIS, and a triangle more.
const NARROW: i32 = 96;

/// In the unit of a function's `COST`.
const COST_IF_NARROW: f64 = 10.0;

/// The average width of the column that is the first argument of a call, or of that argument's call.
///
/// # Safety
/// Both must be valid, or null.
unsafe fn argument_width(root: *mut pg_sys::PlannerInfo, mut node: *mut Node) -> Option<i32> {
    // SAFETY: the caller's promise.
    unsafe {
        for _ in 0..2 {
            if let Some(call) = node_as::<pg_sys::FuncExpr>(node, NodeTag::T_FuncExpr) {
                node = pointers(call.args).next()?;
            }
        }
        let column = node_as::<pg_sys::Var>(node, NodeTag::T_Var)?;
        let tables = root.as_ref()?.parse.as_ref()?.rtable;
        let place = usize::try_from(column.varno).ok()?.checked_sub(1)?;
        let table = &*pointers::<pg_sys::RangeTblEntry>(tables).nth(place)?;
        (column.varlevelsup == 0 && table.rtekind == pg_sys::RTEKind::RTE_RELATION)
            .then(|| pg_sys::get_attavgwidth(table.relid, column.varattno))
    }
}

/// Without statistics it gives no answer, and the declared cost holds.
#[pg_extern(sql = false)]
fn polyhedron3d_reading_support(request: Internal) -> Internal {
    let request: *mut Node = request.unwrap().expect("the function is strict").cast_mut_ptr();
    // SAFETY: only the planner can call a function of `internal`, and the tag is checked before the cast.
    let is_answered = unsafe {
        pgrx::is_a(request, NodeTag::T_SupportRequestCost) && {
            let asked = &mut *request.cast::<pg_sys::SupportRequestCost>();
            (asked.startup, asked.per_tuple) = (0.0, COST_IF_NARROW * pg_sys::cpu_operator_cost);
            argument_width(asked.root, asked.node)
                .is_some_and(|width| (1..=NARROW).contains(&width))
        }
    };
    // No answer is a null pointer, and not an SQL NULL.
    Some(if is_answered { Datum::from(request) } else { Datum::null() }).into()
}
