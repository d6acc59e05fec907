//! The node's children and expressions, as its logic sees them.

use std::ptr::null_mut;

use pgrx::pg_sys::{self, ExprContext, ExprState, Node};
use st3d_join::{Kind, Query, Task};
use st3d_query::clash::{Clash, Clashes};
use st3d_query::inside::Containment;

use super::equalities::Equalities;
use super::nodes::{call, list_of};
use super::predicate::{Bound, Test};
use super::recipe::Recipe;
use super::rows::{Child, reset_row_memory};
use crate::backend::value::Polyhedron;
use crate::error::{check_limit, check_tolerance};
use crate::join::batches::{Batches, Inputs, Side};

pub(super) struct Sides {
    pub context: *mut ExprContext,
    pub children: [Child; 2],
    pub recipe: Recipe,
    limit: Option<*mut ExprState>,
    argument: Option<*mut ExprState>,
    join_filter: *mut ExprState,
    equalities: Equalities,
}

impl Sides {
    /// # Safety
    /// The state must be our node's as it begins, and the plans its children.
    pub unsafe fn new(state: *mut pg_sys::ScanState, plans: &[*mut pg_sys::PlanState]) -> Self {
        // SAFETY: the caller's promise.
        unsafe {
            let (parent, plan) =
                (&raw mut (*state).ps, &*(*state).ps.plan.cast::<pg_sys::CustomScan>());
            let (recipe, context) = (Recipe::of_plan(plan), (*parent).ps_ExprContext);
            let compiled = |expression: *mut Node| pg_sys::ExecInitExpr(expression.cast(), parent);
            // The predicate is never called, but the caller must have the right to.
            compiled(call(recipe.predicate.function, pg_sys::BOOLOID, []));
            let mut needed = null_mut();
            let read_later =
                list_of([plan.scan.plan.targetlist, recipe.join_filter, recipe.filter]);
            pg_sys::pull_varattnos(
                read_later.cast(),
                pg_sys::INDEX_VAR as pg_sys::Index,
                &mut needed,
            );
            let (meshes, memory) = (recipe.meshes().map(compiled), Batches::memory_for_rows());
            let outer = Child::new(plans[0], meshes[0], 0, needed, memory);
            let inner = Child::new(plans[1], meshes[1], outer.columns.end, needed, memory);
            (*context).ecxt_scantuple = (*state).ss_ScanTupleSlot;
            Self {
                context,
                equalities: Equalities::among(recipe.join_filter, outer.columns.end, parent),
                children: [outer, inner],
                recipe,
                limit: recipe.predicate.limit.map(compiled),
                argument: recipe.predicate.argument.map(compiled),
                join_filter: pg_sys::ExecInitQual(recipe.join_filter, parent),
            }
        }
    }

    /// The bits of a number or a truth value that reads no row. `None` for NULL, and 0 without an expression.
    fn fixed(&self, expression: Option<*mut ExprState>) -> Option<u64> {
        let (Some(expression), mut is_null) = (expression, false) else { return Some(0) };
        // SAFETY: the expression and the context are the node's.
        let value =
            unsafe { pg_sys::ExecEvalExprSwitchContext(expression, self.context, &mut is_null) };
        (!is_null).then_some(value.value() as u64)
    }
}

impl Inputs for Sides {
    fn task(&mut self) -> Option<Task> {
        let (limit, argument) =
            (f64::from_bits(self.fixed(self.limit)?), self.fixed(self.argument)?);
        let Recipe { predicate, outer_mesh, .. } = self.recipe;
        Some(match predicate.test {
            Test::Near => {
                let limit = match predicate.bound {
                    Bound::Checked => check_limit(limit),
                    bound => bound.greatest_distance(limit)?,
                };
                let kind = Kind::Within { limit, measured: false };
                Query { kind, exclude_self: false, solid: argument != 0 }.into()
            }
            Test::Contains if outer_mesh == 0 => {
                Task::asking(Containment::LeftContainsRight, false)
            }
            Test::Contains => Task::asking(Containment::RightContainsLeft, false),
            Test::Clashes => {
                let tolerance = check_tolerance(f64::from_bits(argument));
                Task::asking(Clashes(Clash { tolerance }), false)
            }
            Test::Boxes => unreachable!("the planner offers no node for boxes"),
        })
    }

    fn read(&mut self, side: Side, take: &mut dyn FnMut(Option<Polyhedron>) -> bool) -> bool {
        // SAFETY: the context is the node's.
        unsafe { self.children[side as usize].read(self.context, take) }
    }

    fn has_room_for_outer_rows(&self) -> bool {
        !self.children[0].kept.has_spilled()
    }

    fn has_other_conditions(&self) -> bool {
        !self.join_filter.is_null()
    }

    fn forget(&mut self, side: Side) {
        self.children[side as usize].forget();
    }

    fn hash_of_equated(&mut self, side: Side, row: usize) -> Option<u64> {
        // SAFETY: the context is the node's, and that side's operands read that side alone.
        unsafe {
            self.children[side as usize].show(self.context, Some(row));
            reset_row_memory(self.context);
            self.equalities.hash(side as usize, self.context)
        }
    }

    fn show(&mut self, outer: usize, inner: Option<usize>) -> bool {
        // SAFETY: the context is the node's, and the scan row is whole once both sides are shown.
        unsafe {
            self.children[0].show(self.context, Some(outer));
            self.children[1].show(self.context, inner);
            inner.is_none() || self.join_filter.is_null() || {
                reset_row_memory(self.context);
                pg_sys::ExecQual(self.join_filter, self.context)
            }
        }
    }
}
