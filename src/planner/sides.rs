//! The node's children and expressions, as its logic sees them.

use std::ops::Range;

use pgrx::pg_sys::{self, Datum, ExprContext, ExprState, Node};
use st3d_join::{Kind, Query, Task, Terms};
use st3d_query::clash::{Clash, Clashes};
use st3d_query::inside::Containment;

use super::child::Child;
use super::equalities::Equalities;
use super::measures::function_of_measure;
use super::nodes::{call, expressions_of, list_of};
use super::predicate::{Bound, Test};
use super::recipe::{Mode, Recipe};
use super::scan_row::{columns_read, reset_row_memory};
use crate::backend::datum::as_float;
use crate::backend::in_context;
use crate::backend::value::Polyhedron;
use crate::error::{check_limit, check_tolerance};
use crate::join::batches::Batches;
use crate::join::inputs::{Inputs, Side, Take};

pub(super) struct Sides {
    /// A search has no outer one.
    pub children: [Option<Child>; 2],
    pub recipe: Recipe,
    pub operands: Operands,
    argument: Option<*mut ExprState>,
    join_filter: *mut ExprState,
    /// The columns of the scan row that get a pair's distance or depth.
    measures: Range<usize>,
    /// How many rows of each side are kept.
    counts: [usize; 2],
    /// The search that should come next: its number in its batch, and the values of its parameters.
    pub expected: Option<usize>,
    pub outer_parameters: Vec<(i32, Option<Datum>)>,
}

/// What is worked out from each row as it is read.
pub(super) struct Operands {
    pub context: *mut ExprContext,
    pub meshes: [*mut ExprState; 2],
    pub equalities: Equalities,
    limit: Option<*mut ExprState>,
    limit_side: Option<Side>,
    bound: Bound,
    /// For each side, the rows whose limit `st3d_dwithin` would refuse, in order, and those limits.
    refused: [Vec<(usize, f64)>; 2],
}

impl Operands {
    fn value(&self, expression: *mut ExprState) -> Option<Datum> {
        let mut is_null = false;
        // SAFETY: the expression and the context are the node's, and its callers have shown the rows that it reads.
        let value =
            unsafe { pg_sys::ExecEvalExprSwitchContext(expression, self.context, &mut is_null) };
        (!is_null).then_some(value)
    }

    pub fn parameter(&self, number: i32) -> Option<Datum> {
        // SAFETY: the executor has a place for each parameter of the plan.
        let parameter = unsafe { &*(*self.context).ecxt_param_exec_vals.add(number as usize) };
        (!parameter.isnull).then_some(parameter.value)
    }

    fn number(&self, expression: *mut ExprState) -> Option<f64> {
        self.value(expression).map(as_float)
    }

    /// The greatest distance that can pass for this row. A limit that is an error is so only for a pair
    /// that passes the other conditions, and so lets all pairs through to those.
    fn limit_of_row(&mut self, side: Side, row: usize) -> Option<f64> {
        let limit = self.number(self.limit?)?;
        if self.bound == Bound::Checked && (limit.is_nan() || limit < 0.0) {
            self.refused[side as usize].push((row, limit));
            return Some(f64::INFINITY);
        }
        self.bound.greatest_distance(limit)
    }

    /// Gives `take` those of the row that is in the scan row, and is to have this number.
    fn offer(&mut self, side: Side, row: usize, take: Take) -> bool {
        let mut operands = || {
            let (mesh, mut terms) = (self.value(self.meshes[side as usize])?, Terms::NONE);
            if !self.equalities.is_empty() {
                // SAFETY: the context is the node's, and has the row.
                let hash = unsafe { self.equalities.hash(side as usize, self.context) }?;
                terms.group = (hash ^ (hash >> 32)) as u32;
            }
            if self.limit_side == Some(side) {
                terms.limit = self.limit_of_row(side, row)?;
            }
            // SAFETY: it is a `polyhedron3d`, and lasts until the per-row memory is reset.
            Some((unsafe { Polyhedron::from_datum(mesh) }, terms))
        };
        let is_kept = take(operands());
        if !is_kept && self.limit_side == Some(side) {
            self.refused[side as usize].pop_if(|refused| refused.0 == row);
        }
        is_kept
    }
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
            let needed = columns_read(
                list_of([plan.scan.plan.targetlist, recipe.join_filter, recipe.filter]).cast(),
            );
            let child = |plan, first| {
                Child::new(plan, first, &|at| needed.contains(&at), Batches::memory_for_rows())
            };
            let outer = (recipe.mode == Mode::Join).then(|| child(plans[0], 0));
            let outer_columns = outer.as_ref().map_or(0..0, |outer| outer.columns.clone());
            let inner = child(plans[plans.len() - 1], outer_columns.end);
            let measures: Vec<_> =
                expressions_of(plan.custom_scan_tlist).skip(inner.columns.end).collect();
            // These are never called, but the caller must have the right to.
            let functions = measures.iter().filter_map(|&measure| function_of_measure(measure));
            for function in functions.chain([recipe.predicate.function]) {
                compiled(call(function, pg_sys::get_func_rettype(function), []));
            }
            (*context).ecxt_scantuple = (*state).ss_ScanTupleSlot;
            let operands = Operands {
                context,
                meshes: recipe.meshes().map(compiled),
                equalities: Equalities::among(
                    recipe.join_filter,
                    [outer_columns, inner.columns.clone()],
                    parent,
                ),
                limit: recipe.predicate.limit.map(compiled),
                limit_side: recipe.limit_side,
                bound: recipe.predicate.bound,
                refused: Default::default(),
            };
            Self {
                measures: inner.columns.end..inner.columns.end + measures.len(),
                children: [outer, Some(inner)],
                recipe,
                operands,
                argument: recipe.predicate.argument.map(compiled),
                join_filter: pg_sys::ExecInitQual(recipe.join_filter, parent),
                counts: [0; 2],
                expected: None,
                outer_parameters: Vec::new(),
            }
        }
    }

    /// The one for all rows. `None` if no pair can be within it.
    fn common_limit(&self) -> Option<f64> {
        match (self.operands.limit, self.recipe.limit_side, self.recipe.predicate.bound) {
            (None, ..) => Some(0.0),
            (_, Some(_), _) => Some(f64::INFINITY),
            (Some(limit), _, Bound::Checked) => self.operands.number(limit).map(check_limit),
            (Some(limit), _, bound) => bound.greatest_distance(self.operands.number(limit)?),
        }
    }
}

impl Inputs for Sides {
    fn task(&mut self) -> Option<Task> {
        let (recipe, measured) = (self.recipe, !self.measures.is_empty());
        Some(match recipe.predicate.test {
            Test::Near => {
                let solid = self.operands.value(self.argument?)?.value() != 0;
                let kind = match recipe.mode {
                    Mode::Nearest => Kind::Nearest { k: i32::MAX as usize, ranked: true },
                    _ => Kind::Within { limit: self.common_limit()?, measured },
                };
                Query { kind, exclude_self: false, solid }.into()
            }
            Test::Contains if recipe.outer_mesh == 0 => {
                Task::asking(Containment::LeftContainsRight, false)
            }
            Test::Contains => Task::asking(Containment::RightContainsLeft, false),
            Test::Clashes => {
                let clash =
                    Clash { tolerance: check_tolerance(self.operands.number(self.argument?)?) };
                if measured {
                    Task::asking(clash, false)
                } else {
                    Task::asking(Clashes(clash), false)
                }
            }
            Test::Boxes => Task::of_overlapping_boxes(),
        })
    }

    fn announced_as(&self) -> Option<usize> {
        // The expected row is still where it was, so that the same address means the same value.
        let is_as_expected =
            |&(number, value): &(i32, Option<Datum>)| self.operands.parameter(number) == value;
        self.expected.filter(|_| self.outer_parameters.iter().all(is_as_expected))
    }

    fn end_of_search(&mut self) -> Option<f64> {
        self.operands.limit.filter(|_| self.recipe.limit_side != Some(Side::Inner))?;
        self.operands.refused[0].clear();
        Some(self.operands.limit_of_row(Side::Outer, 0).unwrap_or(f64::NEG_INFINITY))
    }

    fn read(&mut self, side: Side, take: Take) -> bool {
        let (context, count) = (self.operands.context, &mut self.counts[side as usize]);
        let mut offer = || {
            let is_kept = self.operands.offer(side, *count, take);
            *count += usize::from(is_kept);
            is_kept
        };
        // SAFETY: the context is the node's.
        unsafe {
            match &mut self.children[side as usize] {
                Some(child) => child.read(context, offer),
                None => {
                    reset_row_memory(context);
                    in_context((*context).ecxt_per_tuple_memory, &mut offer);
                    false
                }
            }
        }
    }

    fn has_room_for_outer_rows(&self) -> bool {
        self.children[0].as_ref().is_none_or(|outer| !outer.kept.has_spilled())
    }

    fn has_other_conditions(&self) -> bool {
        !self.join_filter.is_null()
    }

    fn can_screen_rows(&self) -> bool {
        let filter = self.recipe.join_filter.cast();
        // SAFETY: it is the plan's.
        unsafe {
            !pg_sys::contain_volatile_functions(filter)
                && !pg_sys::contain_subplans(filter)
                && !columns_read(filter).iter().any(|column| self.measures.contains(column))
        }
    }

    fn forget(&mut self, side: Side) {
        self.children[side as usize].iter_mut().for_each(Child::forget);
        self.operands.refused[side as usize].clear();
        self.counts[side as usize] = 0;
    }

    fn hash_of_equated(&mut self, side: Side, row: usize) -> Option<u64> {
        let context = self.operands.context;
        // SAFETY: the context is the node's, and that side's operands read that side alone.
        unsafe {
            self.children[side as usize]
                .iter_mut()
                .for_each(|child| child.show(context, Some(row)));
            reset_row_memory(context);
            self.operands.equalities.hash(side as usize, context)
        }
    }

    #[inline]
    fn show(&mut self, outer: usize, inner: Option<usize>, measure: Option<f64>) -> bool {
        let context = self.operands.context;
        // SAFETY: the context is the node's, and the scan row is whole once the sides and the measures are in it.
        let passes = unsafe {
            for (child, row) in self.children.iter_mut().zip([Some(outer), inner]) {
                child.iter_mut().for_each(|child| child.show(context, row));
            }
            for at in self.measures.clone() {
                let row = &*(*context).ecxt_scantuple;
                (*row.tts_values.add(at), *row.tts_isnull.add(at)) =
                    (measure.unwrap_or(0.0).to_bits().into(), measure.is_none());
            }
            inner.is_none() || self.join_filter.is_null() || {
                reset_row_memory(context);
                pg_sys::ExecQual(self.join_filter, context)
            }
        };
        if let Some(inner) = inner.filter(|_| passes) {
            for (refused, row) in self.operands.refused.iter().zip([outer, inner]) {
                if let Ok(at) = refused.binary_search_by_key(&row, |refused| refused.0) {
                    check_limit(refused[at].1);
                }
            }
        }
        passes
    }
}
