//! What the planner decides of a node, and the executor needs to know.

use std::ptr::null_mut;

use pgrx::pg_sys::{self, JoinType, List, Node};

use super::nodes::list_of;
use super::predicate::{Bound, Predicate, Test};
use crate::backend::cells;
use crate::join::batches::JoinKind;

/// In the order of their declarations, so that each is at its own number.
const TESTS: [Test; 4] = [Test::Near, Test::Contains, Test::Clashes, Test::Boxes];
const BOUNDS: [Bound; 4] = [Bound::Checked, Bound::AtMost, Bound::Below, Bound::Equal];

/// What the node does. It travels in lists, because plans are copied.
#[derive(Clone, Copy)]
pub(super) struct Recipe {
    pub kind: JoinType::Type,
    pub predicate: Predicate,
    /// Which of the predicate's two meshes is the outer side's.
    pub outer_mesh: usize,
    /// Whether the first rows are wanted early.
    pub streams: bool,
    /// The predicate as it was written, for EXPLAIN.
    pub clause: *mut Node,
    /// Conditions that read no row. Unless they hold, no row comes out and none is read.
    pub gate: *mut List,
    /// Further conditions for a match.
    pub join_filter: *mut List,
    /// Conditions on the rows that come out, which for an outer join is not the same.
    pub filter: *mut List,
}

impl Recipe {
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
        list_of([a, b, argument, limit, self.clause, gate, join_filter, filter])
    }

    pub fn numbers(&self) -> *mut List {
        let Predicate { function, test, bound, .. } = self.predicate;
        let numbers = [
            self.kind as i32,
            function.to_u32() as i32,
            test as i32,
            bound as i32,
            self.outer_mesh as i32,
            self.streams.into(),
        ];
        // SAFETY: the list starts empty.
        numbers
            .into_iter()
            .fold(null_mut(), |list, number| unsafe { pg_sys::lappend_int(list, number) })
    }

    /// # Safety
    /// The lists must be those that a recipe made.
    unsafe fn from_lists(numbers: *mut List, expressions: *mut List) -> Self {
        // SAFETY: the caller's promise.
        let ([kind, function, test, bound, outer_mesh, streams], parts): (_, [*mut Node; 8]) = unsafe {
            (
                std::array::from_fn(|at| cells(numbers)[at].int_value as u32 as usize),
                std::array::from_fn(|at| cells(expressions)[at].ptr_value.cast()),
            )
        };
        let [a, b, argument, limit, clause, gate, join_filter, filter] = parts;
        let [argument, limit] = [argument, limit].map(|it| Some(it).filter(|it| !it.is_null()));
        Self {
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
            streams: streams != 0,
            clause,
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
