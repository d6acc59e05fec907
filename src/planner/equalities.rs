//! The equalities between the two sides among a join's conditions, as a hash of each side's rows.

use std::ops::Range;

use pgrx::pg_sys::{self, ExprContext, ExprState, Node, NodeTag, Oid};

use super::nodes::{exactly, has_parameters, node_as};
use super::scan_row::columns_read;
use crate::backend::{in_context, pointers};

struct Operand {
    value: *mut ExprState,
    hash: pg_sys::FmgrInfo,
    collation: Oid,
}

/// The outer operands, and the inner ones.
#[derive(Default)]
pub(super) struct Equalities([Vec<Operand>; 2]);

/// The operands of an equality that can be hashed, each with its function.
///
/// # Safety
/// The condition must be valid.
pub(super) unsafe fn hashed_operands(condition: *mut Node) -> Option<[(*mut Node, Oid); 2]> {
    // SAFETY: the caller's promise.
    unsafe {
        let call = node_as::<pg_sys::OpExpr>(condition, NodeTag::T_OpExpr)?;
        let [a, b] = exactly::<Node, 2>(call.args)?;
        let [mut a_hash, mut b_hash] = [Oid::INVALID; 2];
        (!pg_sys::contain_volatile_functions(condition)
            && !pg_sys::contain_subplans(condition)
            && pg_sys::op_strict(call.opno)
            && pg_sys::op_hashjoinable(call.opno, pg_sys::exprType(a))
            && pg_sys::get_op_hash_functions(call.opno, &mut a_hash, &mut b_hash))
        .then_some([(a, a_hash), (b, b_hash)])
    }
}

impl Equalities {
    /// `columns` are the outer side's and the inner side's places in the scan row.
    ///
    /// # Safety
    /// The conditions must be the node's.
    pub unsafe fn among(
        conditions: *mut pg_sys::List,
        columns: [Range<usize>; 2],
        node: *mut pg_sys::PlanState,
    ) -> Self {
        let mut equalities = Self::default();
        // SAFETY: the caller's promise.
        unsafe {
            for condition in pointers::<Node>(conditions) {
                let Some([a, b]) = hashed_operands(condition) else { continue };
                // The inner rows' hashes are kept while parameters change.
                let fits = |[outer, inner]: &[(*mut Node, Oid); 2]| {
                    reads_only(outer.0, &columns[0])
                        && reads_only(inner.0, &columns[1])
                        && !has_parameters(inner.0)
                };
                let Some(operands) = [[a, b], [b, a]].into_iter().find(fits) else { continue };
                for (side, (operand, function)) in equalities.0.iter_mut().zip(operands) {
                    let (value, mut hash) =
                        (pg_sys::ExecInitExpr(operand.cast(), node), Default::default());
                    pg_sys::fmgr_info(function, &mut hash);
                    let collation = (*condition.cast::<pg_sys::OpExpr>()).inputcollid;
                    side.push(Operand { value, hash, collation });
                }
            }
        }
        equalities
    }

    pub fn is_empty(&self) -> bool {
        self.0[0].is_empty()
    }

    pub fn outer_operands(&self) -> impl Iterator<Item = *mut ExprState> {
        self.0[0].iter().map(|operand| operand.value)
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

/// # Safety
/// The expression must be valid.
unsafe fn reads_only(expression: *mut Node, allowed: &Range<usize>) -> bool {
    // SAFETY: the caller's promise.
    unsafe { columns_read(expression) }.iter().all(|column| allowed.contains(column))
}
