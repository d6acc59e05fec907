//! The executor's callbacks for `St3dJoin`.

use std::mem::ManuallyDrop;
use std::ptr::null_mut;

use pgrx::pg_sys::{self, CustomScanState, ExprState, Node, NodeTag, TupleTableSlot};
use pgrx::{PgMemoryContexts, pg_guard};

use super::nodes::{Methods, NODE_NAME, list_of, new_node};
use super::predicate::Predicate;
use super::rows::reset_row_memory;
use super::sides::Sides;
use crate::backend::process::KeptAtExit;
use crate::backend::{in_context, pointers};
use crate::join::batches::Batches;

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
    gate: *mut ExprState,
    /// What the gate said in this scan.
    is_open: Option<bool>,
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
        let plan = &*(*state).ss.ps.plan.cast::<pg_sys::CustomScan>();
        let child_flags = flags & !((pg_sys::EXEC_FLAG_BACKWARD | pg_sys::EXEC_FLAG_MARK) as i32);
        let plans: Vec<_> = pointers(plan.custom_plans)
            .map(|child| pg_sys::ExecInitNode(child, executor, child_flags))
            .collect();
        let sides = Sides::new(&raw mut (*state).ss, &plans);
        (*state).custom_ps = list_of(plans);
        let node = JoinNode {
            batches: Batches::new(sides.recipe.join_kind(), sides.recipe.streams),
            gate: pg_sys::ExecInitQual(sides.recipe.gate, &raw mut (*state).ss.ps),
            is_open: None,
            sides,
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
        let (JoinNode { batches, sides, gate, is_open }, slot) =
            (node_of(state), (*state).ss.ss_ScanTupleSlot);
        // The node above may have given the slot its own copy of the last row.
        if u32::from((*slot).tts_flags) & pg_sys::TTS_FLAG_SHOULDFREE != 0 {
            pg_sys::ExecClearTuple(slot);
        }
        (*slot).tts_flags &= !(pg_sys::TTS_FLAG_EMPTY as u16);
        (*slot).tts_nvalid = (*(*slot).tts_tupleDescriptor).natts as i16;
        reset_row_memory(sides.context);
        *is_open.get_or_insert_with(|| pg_sys::ExecQual(*gate, sides.context))
            && in_context((*(*state).ss.ps.state).es_query_cxt, || batches.next(sides))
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

/// # Safety
/// Both must be valid.
unsafe fn may_change(expression: *mut Node, changed: *mut pg_sys::Bitmapset) -> bool {
    // SAFETY: the caller's promise.
    unsafe {
        pg_sys::contain_subplans(expression)
            || pg_sys::bms_overlap(pg_sys::pull_paramids(expression.cast()), changed)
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
        let Predicate { limit, argument, .. } = node.sides.recipe.predicate;
        let inputs = [Some(node.sides.recipe.meshes()[1]), limit, argument].into_iter().flatten();
        let is_unchanged = changed.is_null()
            || ((*inner).chgParam.is_null() && !may_change(list_of(inputs).cast(), changed));
        node.is_open = None;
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
