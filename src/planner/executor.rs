//! The executor's callbacks for `St3dJoin` and `St3dSearch`.

use std::cell::RefCell;

use pgrx::pg_guard;
use pgrx::pg_sys::{self, CustomScanState, ExprState, Node, TupleTableSlot};

use super::custom_scan::{attach, begin_children, new_state, node_of};
use super::nodes::{Methods, list_of, parameters_in};
use super::recipe::{Mode, Recipe};
use super::scan_row::{filter_and_project, no_row, open_scan_row, reset_row_memory};
use super::sides::Sides;
use crate::backend::in_context;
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

#[pg_guard]
pub(super) unsafe extern "C-unwind" fn create(_plan: *mut pg_sys::CustomScan) -> *mut Node {
    new_state(&METHODS.0)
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
        attach(state, node);
        if recipe.can_look_ahead {
            SEARCHES
                .with_borrow_mut(|searches| searches.push((executor, node_of::<JoinNode>(state))));
        }
    }
}

/// Fills the scan row with the next row of the join. False at the end.
///
/// # Safety
/// The state must be one that `begin` has filled in.
unsafe fn next_row(state: *mut CustomScanState) -> bool {
    // SAFETY: the caller's promise. The scan slot is virtual.
    unsafe {
        let JoinNode { engine, sides, gate, is_open, .. } = node_of::<JoinNode>(state);
        open_scan_row((*state).ss.ss_ScanTupleSlot);
        reset_row_memory(sides.operands.context);
        *is_open.get_or_insert_with(|| pg_sys::ExecQual(*gate, sides.operands.context))
            && in_context((*(*state).ss.ps.state).es_query_cxt, || engine.logic().next(sides))
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn execute(state: *mut CustomScanState) -> *mut TupleTableSlot {
    // SAFETY: the state is ours, and `next_row` fills its scan row.
    unsafe {
        while next_row(state) {
            if let Some(row) = filter_and_project(&raw mut (*state).ss) {
                return row;
            }
        }
        no_row(&raw mut (*state).ss)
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
        let (node, changed) = (node_of::<JoinNode>(state), (*state).ss.ps.chgParam);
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
        let node = node_of::<JoinNode>(state);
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
        let report = node_of::<JoinNode>(state).engine.logic().report();
        super::explain::show((*state).ss.ps.plan, &report, ancestors, out)
    }
}
