//! The executor's callbacks for `St3dJoin`.

use std::mem::ManuallyDrop;
use std::ptr::null_mut;

use pgrx::pg_sys::{self, CustomScanState, ExprContext, ExprState, Node, NodeTag, TupleTableSlot};
use pgrx::{PgMemoryContexts, pg_guard};
use st3d_join::{Kind, Query, Task};
use st3d_query::clash::{Clash, Clashes};
use st3d_query::inside::Containment;

use super::equalities::Equalities;
use super::nodes::{Methods, NODE_NAME, list_of, new_node};
use super::predicate::{Predicate, Test};
use super::recipe::Recipe;
use super::rows::{Child, reset_row_memory};
use crate::backend::process::KeptAtExit;
use crate::backend::value::Polyhedron;
use crate::backend::{in_context, pointers};
use crate::error::{check_limit, check_tolerance};
use crate::join::batches::{Batches, Inputs, Side};

static METHODS: Methods<pg_sys::CustomExecMethods> = Methods(pg_sys::CustomExecMethods {
    CustomName: NODE_NAME.as_ptr(),
    BeginCustomScan: Some(begin),
    ExecCustomScan: Some(execute),
    EndCustomScan: Some(end),
    ReScanCustomScan: Some(rescan),
    ExplainCustomScan: Some(explain),
    // SAFETY: all other fields are optional callbacks.
    ..unsafe { std::mem::zeroed() }
});

#[repr(C)]
struct ScanState {
    base: CustomScanState,
    /// Dropped with the query's memory, after an error too.
    node: *mut KeptAtExit<JoinNode>,
}

struct JoinNode {
    batches: Batches,
    sides: Sides,
    /// Whether the inner meshes are a plain column, and so change only when their plan's parameters do.
    inner_is_column: bool,
}

struct Sides {
    context: *mut ExprContext,
    children: [Child; 2],
    limit: Option<*mut ExprState>,
    test: Test<*mut ExprState>,
    /// Whether the predicate's first mesh is the outer side's.
    outer_is_first: bool,
    join_filter: *mut ExprState,
    equalities: Equalities,
}

impl Inputs for Sides {
    fn task(&mut self) -> Option<Task> {
        let value = |expression| {
            let mut is_null = false;
            // SAFETY: the expression is the node's, and reads no row.
            let value = unsafe {
                pg_sys::ExecEvalExprSwitchContext(expression, self.context, &mut is_null)
            };
            (!is_null).then_some(value.value() as u64)
        };
        Some(match self.test {
            Test::Near { solid } => {
                let (limit, solid) = (self.limit.map_or(Some(0), value)?, value(solid)? != 0);
                let kind =
                    Kind::Within { limit: check_limit(f64::from_bits(limit)), measured: false };
                Query { kind, exclude_self: false, solid }.into()
            }
            Test::Contains if self.outer_is_first => {
                Task::asking(Containment::LeftContainsRight, false)
            }
            Test::Contains => Task::asking(Containment::RightContainsLeft, false),
            Test::Clashes { tolerance } => {
                let tolerance = check_tolerance(f64::from_bits(value(tolerance)?));
                Task::asking(Clashes(Clash { tolerance }), false)
            }
        })
    }

    fn read(&mut self, side: Side, take: &mut dyn FnMut(Option<Polyhedron>) -> bool) -> bool {
        // SAFETY: the context is the node's.
        unsafe { self.children[side as usize].read(self.context, take) }
    }

    fn has_room_for_outer_rows(&self) -> bool {
        !self.children[0].kept.has_spilled()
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

/// # Safety
/// The state must be one that `begin` has filled in.
unsafe fn node_of<'a>(state: *mut CustomScanState) -> &'a mut JoinNode {
    // SAFETY: the caller's promise.
    unsafe { &mut (*(*state.cast::<ScanState>()).node).0 }
}

#[pg_guard]
pub(super) unsafe extern "C-unwind" fn create(_plan: *mut pg_sys::CustomScan) -> *mut Node {
    let mut base = CustomScanState { methods: &METHODS.0, ..Default::default() };
    base.ss.ps.type_ = NodeTag::T_CustomScanState;
    new_node(ScanState { base, node: null_mut() }).cast()
}

#[pg_guard]
unsafe extern "C-unwind" fn begin(
    state: *mut CustomScanState,
    executor: *mut pg_sys::EState,
    flags: i32,
) {
    // SAFETY: the state is from `create`, and its plan is ours. The query's memory context is current.
    unsafe {
        let (parent, plan) =
            (&raw mut (*state).ss.ps, &*(*state).ss.ps.plan.cast::<pg_sys::CustomScan>());
        let (recipe, context) = (Recipe::of_plan(plan), (*parent).ps_ExprContext);
        let call = &*recipe.clause.cast::<pg_sys::FuncExpr>();
        let predicate = Predicate::from_arguments(call.args).expect("the plan was made from it");
        // The predicate is never called, but the caller must have the right to.
        pg_sys::ExecInitExpr(
            pg_sys::makeFuncExpr(
                call.funcid,
                call.funcresulttype,
                null_mut(),
                call.funccollid,
                call.inputcollid,
                call.funcformat,
            )
            .cast(),
            parent,
        );
        let compiled = |expression: *mut Node| pg_sys::ExecInitExpr(expression.cast(), parent);
        let mut needed = null_mut();
        let read_later = list_of([plan.scan.plan.targetlist, recipe.join_filter, recipe.filter]);
        pg_sys::pull_varattnos(read_later.cast(), pg_sys::INDEX_VAR as pg_sys::Index, &mut needed);

        let child_flags = flags & !((pg_sys::EXEC_FLAG_BACKWARD | pg_sys::EXEC_FLAG_MARK) as i32);
        let plans: Vec<_> = pointers(plan.custom_plans)
            .map(|child| pg_sys::ExecInitNode(child, executor, child_flags))
            .collect();
        let (meshes, memory) = (
            [recipe.outer_mesh, 1 - recipe.outer_mesh].map(|at| predicate.meshes[at]),
            Batches::memory_for_rows(),
        );
        let outer = Child::new(plans[0], compiled(meshes[0]), 0, needed, memory);
        let inner = Child::new(plans[1], compiled(meshes[1]), outer.columns.end, needed, memory);
        (*state).custom_ps = list_of(plans);
        (*context).ecxt_scantuple = (*state).ss.ss_ScanTupleSlot;
        let sides = Sides {
            context,
            equalities: Equalities::among(recipe.join_filter, outer.columns.end, parent),
            children: [outer, inner],
            limit: predicate.limit.map(compiled),
            test: predicate.test.map(compiled),
            outer_is_first: recipe.outer_mesh == 0,
            join_filter: pg_sys::ExecInitQual(recipe.join_filter, parent),
        };
        let node = JoinNode {
            batches: Batches::new(recipe.join_kind(), recipe.streams),
            sides,
            inner_is_column: pgrx::is_a(meshes[1], NodeTag::T_Var),
        };
        (*state.cast::<ScanState>()).node = PgMemoryContexts::For((*executor).es_query_cxt)
            .leak_and_drop_on_delete(KeptAtExit(ManuallyDrop::new(node)));
    }
}

/// Fills the scan row with the next row of the join. False at the end.
///
/// # Safety
/// The state must be one that `begin` has filled in.
unsafe fn next_row(state: *mut CustomScanState) -> bool {
    // SAFETY: the caller's promise. The scan slot is virtual, so that its flags are all that it needs.
    unsafe {
        let (JoinNode { batches, sides, .. }, slot) =
            (node_of(state), (*state).ss.ss_ScanTupleSlot);
        // The node above may have given the slot its own copy of the last row.
        if u32::from((*slot).tts_flags) & pg_sys::TTS_FLAG_SHOULDFREE != 0 {
            pg_sys::ExecClearTuple(slot);
        }
        (*slot).tts_flags &= !(pg_sys::TTS_FLAG_EMPTY as u16);
        (*slot).tts_nvalid = (*(*slot).tts_tupleDescriptor).natts as i16;
        reset_row_memory(sides.context);
        in_context((*(*state).ss.ps.state).es_query_cxt, || batches.next(sides))
    }
}

/// Not through `ExecScan`. While a row that another transaction changed is checked again, that takes
/// any scan of a join, even one in a subquery, for a check of one row, unless the server is a recent minor version.
#[pg_guard]
unsafe extern "C-unwind" fn execute(state: *mut CustomScanState) -> *mut TupleTableSlot {
    // SAFETY: the state is ours, and its condition and projection read the scan row.
    unsafe {
        let pg_sys::PlanState { qual, ps_ProjInfo, ps_ExprContext, instrument, .. } =
            (*state).ss.ps;
        let slot = (*state).ss.ss_ScanTupleSlot;
        while next_row(state) {
            if qual.is_null() || pg_sys::ExecQual(qual, ps_ExprContext) {
                return if ps_ProjInfo.is_null() { slot } else { pg_sys::ExecProject(ps_ProjInfo) };
            }
            instrument.as_mut().into_iter().for_each(|counts| counts.nfiltered1 += 1.0);
        }
        pg_sys::ExecClearTuple(ps_ProjInfo.as_ref().map_or(slot, |it| it.pi_state.resultslot))
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn rescan(state: *mut CustomScanState) {
    // SAFETY: the state is ours. A child whose parameters changed rescans itself when it is next called.
    unsafe {
        let (node, changed) = (node_of(state), (*state).ss.ps.chgParam);
        let [outer, inner] = node.sides.children.each_ref().map(|child| child.plan);
        if !changed.is_null() {
            [outer, inner]
                .into_iter()
                .for_each(|child| pg_sys::UpdateChangedParamSet(child, changed));
        }
        let has_fixed_arguments = [node.sides.limit, node.sides.test.argument()]
            .into_iter()
            .flatten()
            .all(|argument| pgrx::is_a((*argument).expr.cast(), NodeTag::T_Const));
        let is_unchanged = changed.is_null()
            || ((*inner).chgParam.is_null() && node.inner_is_column && has_fixed_arguments);
        let kept_inner = node.batches.restart(&mut node.sides, is_unchanged);
        for child in [Some(outer), (!kept_inner).then_some(inner)]
            .into_iter()
            .flatten()
            .filter(|&child| (*child).chgParam.is_null())
        {
            pg_sys::ExecReScan(child);
        }
        pg_sys::ExecClearTuple((*state).ss.ss_ScanTupleSlot);
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn end(state: *mut CustomScanState) {
    // SAFETY: the state is ours.
    unsafe {
        let node = node_of(state);
        node.batches.restart(&mut node.sides, false);
        for child in &mut node.sides.children {
            child.kept.close();
            pg_sys::ExecEndNode(child.plan);
        }
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn explain(
    state: *mut CustomScanState,
    ancestors: *mut pg_sys::List,
    out: *mut pg_sys::ExplainState,
) {
    // SAFETY: the state is ours, and the rest is EXPLAIN's.
    unsafe {
        let report = node_of(state).batches.report();
        super::explain::show((*state).ss.ps.plan, &report, ancestors, out)
    }
}
