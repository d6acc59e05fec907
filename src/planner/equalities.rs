//! The equalities between the two sides among a join's conditions, as a hash of each side's rows.

use std::ptr::null_mut;

use pgrx::pg_sys::{self, ExprContext, ExprState, Node, NodeTag, Oid};

use super::nodes::node_as;
use crate::backend::{in_context, pointers};

struct Operand {
    value: *mut ExprState,
    hash: pg_sys::FmgrInfo,
    collation: Oid,
}

/// The outer operands, and the inner ones.
#[derive(Default)]
pub(super) struct Equalities([Vec<Operand>; 2]);

impl Equalities {
    /// # Safety
    /// The conditions must be the node's, on a scan row whose first `outer_width` columns are the outer side's.
    pub unsafe fn among(
        conditions: *mut pg_sys::List,
        outer_width: usize,
        node: *mut pg_sys::PlanState,
    ) -> Self {
        let mut equalities = Self::default();
        // SAFETY: the caller's promise. An operator that hashes has two arguments, and a function for each.
        unsafe {
            for condition in pointers::<Node>(conditions) {
                let Some(call) = node_as::<pg_sys::OpExpr>(condition, NodeTag::T_OpExpr) else {
                    continue;
                };
                let [a, b] = pointers::<Node>(call.args).collect::<Vec<_>>()[..] else { continue };
                let ([mut a_hash, mut b_hash], sides) =
                    ([Oid::INVALID; 2], [a, b].map(|operand| side_of(operand, outer_width)));
                if let [Some(a_side), Some(b_side)] = sides
                    && a_side != b_side
                    && !pg_sys::contain_volatile_functions(condition)
                    && !pg_sys::contain_subplans(condition)
                    && pg_sys::op_strict(call.opno)
                    && pg_sys::op_hashjoinable(call.opno, pg_sys::exprType(a))
                    && pg_sys::get_op_hash_functions(call.opno, &mut a_hash, &mut b_hash)
                {
                    for (side, operand, function) in [(a_side, a, a_hash), (b_side, b, b_hash)] {
                        let (value, mut hash) =
                            (pg_sys::ExecInitExpr(operand.cast(), node), Default::default());
                        pg_sys::fmgr_info(function, &mut hash);
                        equalities.0[side].push(Operand {
                            value,
                            hash,
                            collation: call.inputcollid,
                        });
                    }
                }
            }
        }
        equalities
    }

    /// Equal for rows that pass all the equalities. `None` if an operand is NULL.
    ///
    /// # Safety
    /// The context must be the node's, with a row of that side in its scan row.
    pub unsafe fn hash(&mut self, side: usize, context: *mut ExprContext) -> Option<u64> {
        // SAFETY: the caller's promise. Each function takes its operand's type.
        unsafe {
            in_context((*context).ecxt_per_tuple_memory, || {
                self.0[side].iter_mut().try_fold(0u64, |all, operand| {
                    let mut is_null = false;
                    let value = pg_sys::ExecEvalExpr(operand.value, context, &mut is_null);
                    let hash = (!is_null).then(|| {
                        pg_sys::FunctionCall1Coll(&mut operand.hash, operand.collation, value)
                    })?;
                    Some(all.rotate_left(29) ^ u64::from(hash.value() as u32))
                })
            })
        }
    }
}

/// 0 or 1, if the expression reads the outer or the inner side alone.
///
/// # Safety
/// The expression must be valid.
unsafe fn side_of(expression: *mut Node, outer_width: usize) -> Option<usize> {
    let mut columns = null_mut();
    // SAFETY: the caller's promise.
    unsafe {
        pg_sys::pull_varattnos(expression, pg_sys::INDEX_VAR as pg_sys::Index, &mut columns);
        let last_outer = outer_width as i32 - pg_sys::FirstLowInvalidHeapAttributeNumber;
        match (pg_sys::bms_next_member(columns, -1), pg_sys::bms_next_member(columns, last_outer)) {
            (..0, _) => None,
            (_, ..0) => Some(0),
            (first, first_inner) => (first == first_inner).then_some(1),
        }
    }
}
