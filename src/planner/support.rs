//! The planner support function. Calling it also loads the library, in time for the hooks.

use pgrx::Internal;
use pgrx::pg_sys::{self, Datum, Node, NodeTag};
use pgrx::prelude::*;

use super::calls::Call;
use super::estimates::estimate;
use super::hand_up::is_spared;
use super::nodes::{call, constant_float, list_of, node_as};
use super::predicate::{Predicate, Test};
use crate::backend::catalog;
use crate::index::IN_REACH;

/// `indexed <@> polyhedron3d_reach(other, limit)`, which the predicate implies.
///
/// # Safety
/// The request must be the planner's.
unsafe fn index_condition(
    request: &mut pg_sys::SupportRequestIndexCondition,
) -> Option<*mut pg_sys::List> {
    let none = pg_sys::Oid::INVALID;
    // SAFETY: the caller's promise. The new nodes have the types that the operator and the function take.
    unsafe {
        let predicate = Predicate::of_call(&Call::of(request.node)?)?;
        let (indexed, other) = (
            *predicate.meshes.get(request.indexarg as usize)?,
            predicate.meshes[1 - request.indexarg as usize],
        );
        let limit = predicate.limit.unwrap_or_else(|| constant_float(0.0));
        let mesh_type = catalog::polyhedron_type(request.funcid);
        let operator =
            pg_sys::get_opfamily_member(request.opfamily, mesh_type, pg_sys::BYTEAOID, IN_REACH);
        let function = catalog::function_beside(
            request.funcid,
            c"polyhedron3d_reach",
            &[mesh_type, pg_sys::FLOAT8OID],
        );
        let reach = call(function, pg_sys::BYTEAOID, [other, limit]);
        if operator == none
            || predicate.test == Test::Boxes
            || !pg_sys::is_pseudo_constant_for_index(request.root, reach, request.index)
        {
            return None;
        }
        request.lossy = true;
        Some(list_of([pg_sys::make_opclause(
            operator,
            pg_sys::BOOLOID,
            false,
            indexed.cast(),
            reach.cast(),
            none,
            none,
        )]))
    }
}

#[pg_extern(sql = false)]
fn polyhedron3d_support(request: Internal) -> Internal {
    let request: *mut Node = request.unwrap().expect("the function is strict").cast_mut_ptr();
    // SAFETY: the planner passes a request node, about one of the functions that name this one.
    let answer: Option<Datum> = unsafe {
        if let Some(request) = node_as(request, NodeTag::T_SupportRequestIndexCondition) {
            index_condition(request).map(Datum::from)
        } else if let Some(asked) = node_as::<pg_sys::SupportRequestSelectivity>(
            request,
            NodeTag::T_SupportRequestSelectivity,
        ) {
            let call = Call::new(asked.funcid, asked.args);
            call.as_ref().and_then(Predicate::of_call).map(|predicate| {
                let join = asked.is_join.then_some((asked.jointype, asked.sjinfo));
                asked.selectivity = estimate(asked.root, predicate, join);
                request.into()
            })
        } else if let Some(asked) =
            node_as::<pg_sys::SupportRequestCost>(request, NodeTag::T_SupportRequestCost)
        {
            (!asked.root.is_null() && !asked.node.is_null() && is_spared(asked.root, asked.node))
                .then(|| {
                    (asked.startup, asked.per_tuple) = (0.0, pg_sys::cpu_operator_cost);
                    request.into()
                })
        } else {
            None
        }
    };
    // No answer is a null pointer, and not an SQL NULL.
    Some(answer.unwrap_or(Datum::null())).into()
}
