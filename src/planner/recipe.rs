//! What the planner decides of a node, and the executor needs to know.

use std::ptr::null_mut;

use pgrx::pg_sys::{self, JoinType, List, Node};

use super::nodes::{list_of, list_of_numbers};
use super::predicate::{Bound, Predicate, Test};
use crate::backend::cells;
use crate::join::batches::JoinKind;
use crate::join::inputs::Side;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    Join,
    /// The node has no outer child. Its one outer row is in the parameters.
    Search,
    /// A search that gives all rows, nearest first. The predicate's limit, if there is one, ends it.
    Nearest,
}

/// In the order of their declarations, so that each is at its own number.
const MODES: [Mode; 3] = [Mode::Join, Mode::Search, Mode::Nearest];
const SIDES: [Option<Side>; 3] = [Some(Side::Outer), Some(Side::Inner), None];
const TESTS: [Test; 4] = [Test::Near, Test::Contains, Test::Clashes, Test::Boxes];
const BOUNDS: [Bound; 4] = [Bound::Checked, Bound::AtMost, Bound::Below, Bound::Equal];

/// What the node does. It travels in lists, because plans are copied.
#[derive(Clone, Copy)]
pub(super) struct Recipe {
    pub mode: Mode,
    pub kind: JoinType::Type,
    pub predicate: Predicate,
    /// Which of the predicate's two meshes is the outer side's.
    pub outer_mesh: usize,
    /// The side whose rows each have their own limit.
    pub limit_side: Option<Side>,
    /// Whether batches should start small: the first rows are wanted early, or `places` is a guess.
    pub streams: bool,
    /// How many of the nearest rows a search is likely to need.
    pub places: usize,
    /// Whether a search's outer row may be worked out before its turn.
    pub can_look_ahead: bool,
    /// How many processes are planned to run it, each on its share of the outer rows.
    pub processes: usize,
    /// The predicate and the sort key as they were written, for EXPLAIN. Either may be null.
    pub clause: *mut Node,
    pub order: *mut Node,
    /// Conditions that read no row. Unless they hold, no row comes out and none is read.
    pub gate: *mut List,
    /// Further conditions for a match.
    pub join_filter: *mut List,
    /// Conditions on the rows that come out, which for an outer join is not the same.
    pub filter: *mut List,
}

impl Recipe {
    /// Of an inner join on the predicate alone.
    pub fn new(predicate: Predicate, outer_mesh: usize, clause: *mut Node) -> Self {
        Self {
            mode: Mode::Join,
            kind: JoinType::JOIN_INNER,
            predicate,
            outer_mesh,
            limit_side: None,
            streams: false,
            places: 1,
            can_look_ahead: false,
            processes: 1,
            clause,
            order: null_mut(),
            gate: null_mut(),
            join_filter: null_mut(),
            filter: null_mut(),
        }
    }

    pub fn join_kind(&self) -> JoinKind {
        match self.kind {
            JoinType::JOIN_LEFT => JoinKind::Left,
            JoinType::JOIN_SEMI => JoinKind::Semi,
            JoinType::JOIN_ANTI => JoinKind::Anti,
            _ => JoinKind::Inner,
        }
    }

    /// The outer side's, and the inner side's.
    pub fn meshes(&self) -> [*mut Node; 2] {
        [self.outer_mesh, 1 - self.outer_mesh].map(|at| self.predicate.meshes[at])
    }

    pub fn expressions(&self) -> *mut List {
        let Predicate { meshes: [a, b], argument, limit, .. } = self.predicate;
        let [argument, limit] = [argument, limit].map(|it| it.unwrap_or(null_mut()));
        let [gate, join_filter, filter] =
            [self.gate, self.join_filter, self.filter].map(|list| list.cast());
        list_of([a, b, argument, limit, self.clause, self.order, gate, join_filter, filter])
    }

    pub fn numbers(&self) -> *mut List {
        let Predicate { function, test, bound, .. } = self.predicate;
        list_of_numbers([
            self.mode as i32,
            self.kind as i32,
            function.to_u32() as i32,
            test as i32,
            bound as i32,
            self.outer_mesh as i32,
            self.limit_side.map_or(2, |side| side as i32),
            self.streams.into(),
            self.places as i32,
            self.can_look_ahead.into(),
            self.processes as i32,
        ])
    }

    /// # Safety
    /// The lists must be those that a recipe made.
    unsafe fn from_lists(numbers: *mut List, expressions: *mut List) -> Self {
        // SAFETY: the caller's promise.
        let (numbers, parts): ([usize; 11], [*mut Node; 9]) = unsafe {
            (
                std::array::from_fn(|at| cells(numbers)[at].int_value as u32 as usize),
                std::array::from_fn(|at| cells(expressions)[at].ptr_value.cast()),
            )
        };
        let [
            mode,
            kind,
            function,
            test,
            bound,
            outer_mesh,
            side,
            streams,
            places,
            ahead,
            processes,
        ] = numbers;
        let [a, b, argument, limit, clause, order, gate, join_filter, filter] = parts;
        let [argument, limit] = [argument, limit].map(|it| Some(it).filter(|it| !it.is_null()));
        Self {
            mode: MODES[mode],
            kind: kind as JoinType::Type,
            predicate: Predicate {
                function: (function as u32).into(),
                meshes: [a, b],
                test: TESTS[test],
                argument,
                bound: BOUNDS[bound],
                limit,
            },
            outer_mesh,
            limit_side: SIDES[side],
            streams: streams != 0,
            places,
            can_look_ahead: ahead != 0,
            processes,
            clause,
            order,
            gate: gate.cast(),
            join_filter: join_filter.cast(),
            filter: filter.cast(),
        }
    }

    pub fn to_list(self) -> *mut List {
        list_of([self.numbers(), self.expressions()])
    }

    /// # Safety
    /// The list must be from [`Self::to_list`].
    pub unsafe fn from_list(list: *mut List) -> Self {
        // SAFETY: the caller's promise.
        unsafe {
            Self::from_lists(cells(list)[0].ptr_value.cast(), cells(list)[1].ptr_value.cast())
        }
    }

    /// # Safety
    /// The plan must be ours.
    pub unsafe fn of_plan(plan: &pg_sys::CustomScan) -> Self {
        // SAFETY: the caller's promise.
        Self {
            filter: plan.scan.plan.qual,
            ..unsafe { Self::from_lists(plan.custom_private, plan.custom_exprs) }
        }
    }
}
