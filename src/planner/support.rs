//! The planner support function of the predicates. Calling it also loads the library, in time for the join hook.

use pgrx::Internal;
use pgrx::pg_sys::{self, Datum, Node, NodeTag};
use pgrx::prelude::*;

use super::estimates::{Question, estimate};
use super::nodes::{list_of, node_as};
use super::predicate::Predicate;
use crate::backend::catalog;
use crate::index::IN_REACH;

/// Knows our functions by their support function's address, which no name can fake.
///
/// # Safety
/// The clause must be a valid expression.
pub(super) unsafe fn predicate_of(clause: *mut Node) -> Option<Predicate> {
    // SAFETY: the caller's promise. An OID that is set names a function.
    unsafe {
        let call = node_as::<pg_sys::FuncExpr>(clause, NodeTag::T_FuncExpr)?;
        let (support, mut info) =
            (pg_sys::get_func_support(call.funcid), pg_sys::FmgrInfo::default());
        (support != pg_sys::Oid::INVALID).then(|| pg_sys::fmgr_info(support, &mut info))?;
        let is_ours = info.fn_addr? as *const () == polyhedron3d_support_wrapper as *const ();
        is_ours.then(|| Predicate::from_arguments(call.args))?
    }
}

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
        let predicate = predicate_of(request.node)?;
        let (indexed, other) = (
            *predicate.meshes.get(request.indexarg as usize)?,
            predicate.meshes[1 - request.indexarg as usize],
        );
        let limit = predicate.limit.unwrap_or_else(|| {
            pg_sys::makeConst(pg_sys::FLOAT8OID, -1, none, 8, 0u64.into(), false, true).cast()
        });
        let mesh_type = catalog::polyhedron_type(request.funcid);
        let operator =
            pg_sys::get_opfamily_member(request.opfamily, mesh_type, pg_sys::BYTEAOID, IN_REACH);
        let function = catalog::function_beside(
            request.funcid,
            c"polyhedron3d_reach",
            &[mesh_type, pg_sys::FLOAT8OID],
        );
        let form = pg_sys::CoercionForm::COERCE_EXPLICIT_CALL;
        let reach = pg_sys::makeFuncExpr(
            function,
            pg_sys::BYTEAOID,
            list_of([other, limit]),
            none,
            none,
            form,
        );
        if operator == none
            || !pg_sys::is_pseudo_constant_for_index(request.root, reach.cast(), request.index)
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
            Predicate::from_arguments(asked.args).map(|predicate| {
                let join = asked.is_join.then_some((asked.jointype, asked.sjinfo));
                asked.selectivity = estimate(asked.root, Question::Surfaces(predicate), join);
                request.into()
            })
        } else {
            None
        }
    };
    // No answer is a null pointer, and not an SQL NULL.
    Some(answer.unwrap_or(Datum::null())).into()
}
