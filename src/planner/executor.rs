//! The executor's callbacks for `St3dJoin` and `St3dSearch`.

use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::ptr::null_mut;

use pgrx::pg_sys::{self, CustomScanState, ExprState, Node, NodeTag, TupleTableSlot};
use pgrx::{PgMemoryContexts, pg_guard};

use super::nodes::{Methods, list_of, new_node, parameters_in};
use super::recipe::{Mode, Recipe};
use super::rows::{open_scan_row, reset_row_memory};
use super::sides::Sides;
use crate::backend::process::KeptAtExit;
use crate::backend::{in_context, pointers};
use crate::join::batches::Batches;
use crate::join::inputs::{Logic, Side};
use crate::join::searches::Searches;

static METHODS: Methods<pg_sys::CustomExecMethods> = Methods(pg_sys::CustomExecMethods {
    CustomName: c"St3dJoin".as_ptr(),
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
    engine: Engine,
    sides: Sides,
    gate: *mut ExprState,
    /// What the gate said in this scan.
    is_open: Option<bool>,
    inner_parameters: Option<Vec<i32>>,
}

enum Engine {
    Batches(Box<Batches>),
    Searches(Box<Searches>),
}

impl Engine {
    fn logic(&mut self) -> &mut dyn Logic<Sides> {
        match self {
            Self::Batches(batches) => &mut **batches,
            Self::Searches(searches) => &mut **searches,
        }
    }
}

thread_local! {
    /// The nodes that can look ahead, each with its executor.
    static SEARCHES: RefCell<Vec<(*mut pg_sys::EState, *mut JoinNode)>> = const { RefCell::new(Vec::new()) };
}

impl Drop for JoinNode {
    fn drop(&mut self) {
        SEARCHES.with_borrow_mut(|searches| searches.retain(|search| search.1 != &raw mut *self));
    }
}

/// The two parts of each search of this executor whose outer row depends on these parameters alone.
///
/// # Safety
/// They last as long as the executor's memory.
pub(super) unsafe fn searches_with(
    executor: *mut pg_sys::EState,
    parameters: &[i32],
) -> Vec<(*mut Searches, *mut Sides)> {
    let nodes = SEARCHES.with_borrow(Vec::clone).into_iter().filter(|search| search.0 == executor);
    // SAFETY: a node is listed until it is dropped.
    nodes
        .filter_map(|(_, node)| unsafe {
            let JoinNode { engine: Engine::Searches(searches), sides, .. } = &mut *node else {
                return None;
            };
            let operands =
                sides.operands.equalities.outer_operands().chain([sides.operands.meshes[0]]);
            let limit = sides
                .recipe
                .predicate
                .limit
                .filter(|_| sides.recipe.limit_side == Some(Side::Outer));
            let operands = list_of(operands.map(|operand| (*operand).expr.cast()).chain(limit));
            sides.outer_parameters =
                parameters_in(operands.cast()).into_iter().map(|it| (it, None)).collect();
            let is_known = sides.outer_parameters.iter().all(|it| parameters.contains(&it.0))
                && !pg_sys::contain_subplans(operands.cast());
            is_known.then_some((&raw mut **searches, &raw mut *sides))
        })
        .collect()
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
        let sides = Sides::new(&raw mut (*state).ss, &begin_children(state, executor, flags));
        let recipe = sides.recipe;
        let engine = match recipe.mode {
            Mode::Join => Engine::Batches(
                Batches::new(recipe.join_kind(), recipe.streams, recipe.processes).into(),
            ),
            Mode::Search => Engine::Searches(Searches::new(None, false).into()),
            Mode::Nearest => {
                Engine::Searches(Searches::new(Some(recipe.places), recipe.streams).into())
            }
        };
        let gate = pg_sys::ExecInitQual(recipe.gate, &raw mut (*state).ss.ps);
        let node = JoinNode {
            engine,
            sides,
            gate,
            is_open: None,
            inner_parameters: parameters_of_inner_operands(&recipe),
        };
        (*state.cast::<ScanState>()).node = PgMemoryContexts::For((*executor).es_query_cxt)
            .leak_and_drop_on_delete(KeptAtExit(ManuallyDrop::new(node)));
        if recipe.can_look_ahead {
            SEARCHES.with_borrow_mut(|searches| searches.push((executor, node_of(state))));
        }
    }
}

/// # Safety
/// All must be what a node of ours is given as it begins.
pub(super) unsafe fn begin_children(
    state: *mut CustomScanState,
    executor: *mut pg_sys::EState,
    flags: i32,
) -> Vec<*mut pg_sys::PlanState> {
    let flags = flags & !((pg_sys::EXEC_FLAG_BACKWARD | pg_sys::EXEC_FLAG_MARK) as i32);
    // SAFETY: the caller's promise.
    unsafe {
        let plans = pointers((*(*state).ss.ps.plan.cast::<pg_sys::CustomScan>()).custom_plans);
        let children: Vec<_> =
            plans.map(|plan| pg_sys::ExecInitNode(plan, executor, flags)).collect();
        (*state).custom_ps = list_of(children.iter().copied());
        children
    }
}

/// Fills the scan row with the next row of the join. False at the end.
///
/// # Safety
/// The state must be one that `begin` has filled in.
unsafe fn next_row(state: *mut CustomScanState) -> bool {
    // SAFETY: the caller's promise. The scan slot is virtual.
    unsafe {
        let JoinNode { engine, sides, gate, is_open, .. } = node_of(state);
        open_scan_row((*state).ss.ss_ScanTupleSlot);
        reset_row_memory(sides.operands.context);
        *is_open.get_or_insert_with(|| pg_sys::ExecQual(*gate, sides.operands.context))
            && in_context((*(*state).ss.ps.state).es_query_cxt, || engine.logic().next(sides))
    }
}

/// Not through `ExecScan`. While a row that another transaction changed is checked again, that takes
/// any scan of a join, even one in a subquery, for a check of one row, unless the server is a recent minor version.
/// Here that check needs nothing special: each table's scan below gives its one row, and those are joined.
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

/// The parameters on which what is worked out from the inner rows depends. `None` if that cannot be told.
///
/// # Safety
/// The recipe must be valid.
unsafe fn parameters_of_inner_operands(recipe: &Recipe) -> Option<Vec<i32>> {
    let is_kept = recipe.limit_side != Some(Side::Outer) && recipe.mode != Mode::Nearest;
    let operands = [
        Some(recipe.meshes()[1]),
        recipe.predicate.argument,
        recipe.predicate.limit.filter(|_| is_kept),
    ];
    let operands = list_of(operands.into_iter().flatten()).cast();
    // SAFETY: the caller's promise.
    unsafe { (!pg_sys::contain_subplans(operands)).then(|| parameters_in(operands)) }
}

#[pg_guard]
unsafe extern "C-unwind" fn rescan(state: *mut CustomScanState) {
    // SAFETY: the state is ours. A child whose parameters changed rescans itself when it is next called.
    unsafe {
        let (node, changed) = (node_of(state), (*state).ss.ps.chgParam);
        let [outer, inner] = node.sides.children.each_ref().map(|child| Some(child.as_ref()?.plan));
        if !changed.is_null() {
            [outer, inner]
                .into_iter()
                .flatten()
                .for_each(|child| pg_sys::UpdateChangedParamSet(child, changed));
        }
        let stays = |&number: &i32| !pg_sys::bms_is_member(number, changed);
        let is_unchanged = changed.is_null()
            || (inner.is_some_and(|inner| (*inner).chgParam.is_null())
                && node.inner_parameters.as_ref().is_some_and(|all| all.iter().all(stays)));
        node.is_open = None;
        let kept_inner = node.engine.logic().restart(&mut node.sides, is_unchanged);
        for child in [outer, inner.filter(|_| !kept_inner)].into_iter().flatten() {
            if (*child).chgParam.is_null() {
                pg_sys::ExecReScan(child);
            }
        }
        pg_sys::ExecClearTuple((*state).ss.ss_ScanTupleSlot);
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn end(state: *mut CustomScanState) {
    // SAFETY: the state is ours.
    unsafe {
        let node = node_of(state);
        node.engine.logic().restart(&mut node.sides, false);
        for child in node.sides.children.iter_mut().flatten() {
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
        let report = node_of(state).engine.logic().report();
        super::explain::show((*state).ss.ps.plan, &report, ancestors, out)
    }
}
