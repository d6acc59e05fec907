//! What the planner decides of a node, and the executor needs to know.

use std::ptr::null_mut;

use pgrx::pg_sys::{self, JoinType, List, Node};

use super::nodes::list_of;
use crate::backend::cells;
use crate::join::batches::JoinKind;

/// What the node does. It travels in lists, because plans are copied.
pub(super) struct Recipe {
    pub kind: JoinType::Type,
    /// Which of the clause's two meshes is the outer side's.
    pub outer_mesh: usize,
    /// Whether the first rows are wanted early.
    pub streams: bool,
    pub clause: *mut Node,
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

    pub fn expressions(&self) -> *mut List {
        list_of([self.clause, self.join_filter.cast(), self.filter.cast()])
    }

    pub fn numbers(&self) -> *mut List {
        let numbers = [self.kind as i32, self.outer_mesh as i32, self.streams.into()];
        // SAFETY: the list starts empty.
        numbers
            .into_iter()
            .fold(null_mut(), |list, number| unsafe { pg_sys::lappend_int(list, number) })
    }

    pub fn to_list(&self) -> *mut List {
        list_of([self.numbers(), self.expressions()])
    }

    /// # Safety
    /// The lists must be those that a recipe made.
    pub unsafe fn from_lists(numbers: *mut List, expressions: *mut List) -> Self {
        // SAFETY: the caller's promise.
        unsafe {
            let (number, part) = (
                |at: usize| cells(numbers)[at].int_value,
                |at: usize| cells(expressions)[at].ptr_value,
            );
            let (kind, outer_mesh, streams) =
                (number(0) as JoinType::Type, number(1) as usize, number(2) != 0);
            Self {
                kind,
                outer_mesh,
                streams,
                clause: part(0).cast(),
                join_filter: part(1).cast(),
                filter: part(2).cast(),
            }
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
