//! One child of the node: its rows as they come, kept for later, and put back into the scan row.

use std::ptr::null_mut;

use pgrx::pg_sys::{self, Datum, ExprContext, TupleTableSlot};

use crate::backend::in_context;
use crate::backend::value::Polyhedron;
use crate::join::spool::Spool;

pub(super) struct Child {
    pub plan: *mut pg_sys::PlanState,
    mesh: *mut pg_sys::ExprState,
    /// Where its columns start in the scan row.
    first: usize,
    /// Which are read after the meshes have been matched. The rest are not kept.
    is_needed: Vec<bool>,
    pub kept: Spool,
    /// The kept row that is in the scan row now: its number, and its bytes, aligned.
    pub shown: Option<usize>,
    bytes: Vec<u64>,
    slot: *mut TupleTableSlot,
}

impl Child {
    /// # Safety
    /// All must belong to the node, and last as long as this does. `needed` is from `pull_varattnos`.
    pub unsafe fn new(
        plan: *mut pg_sys::PlanState,
        mesh: *mut pg_sys::ExprState,
        first: usize,
        needed: *mut pg_sys::Bitmapset,
        memory: usize,
    ) -> Self {
        // SAFETY: the caller's promise.
        unsafe {
            let description = pg_sys::ExecGetResultType(plan);
            let number = |column: i32| {
                first as i32 + column + 1 - pg_sys::FirstLowInvalidHeapAttributeNumber
            };
            let is_needed = (0..(*description).natts)
                .map(|column| pg_sys::bms_is_member(number(column), needed))
                .collect();
            let slot = pg_sys::ExecInitExtraTupleSlot(
                (*plan).state,
                description,
                &pg_sys::TTSOpsMinimalTuple,
            );
            Self {
                plan,
                mesh,
                first,
                is_needed,
                kept: Spool::new(memory),
                shown: None,
                bytes: Vec::new(),
                slot,
            }
        }
    }

    pub fn end(&self) -> usize {
        self.first + self.is_needed.len()
    }

    /// # Safety
    /// The context must be the node's, and `from` one of this child's rows or null for NULLs.
    unsafe fn fill(&self, context: *mut ExprContext, from: *mut TupleTableSlot) {
        // SAFETY: the scan row has this child's columns from `first` on.
        unsafe {
            let (scan, count) = (&*(*context).ecxt_scantuple, self.is_needed.len());
            if from.is_null() {
                return std::slice::from_raw_parts_mut(scan.tts_isnull.add(self.first), count)
                    .fill(true);
            }
            pg_sys::slot_getallattrs(from);
            scan.tts_values.add(self.first).copy_from((*from).tts_values, count);
            scan.tts_isnull.add(self.first).copy_from((*from).tts_isnull, count);
        }
    }

    /// Reads the next row and gives `take` its mesh, and keeps the row if that says so. False at the end.
    ///
    /// # Safety
    /// The context must be the node's.
    pub unsafe fn read(
        &mut self,
        context: *mut ExprContext,
        take: impl FnOnce(Option<Polyhedron>) -> bool,
    ) -> bool {
        self.shown = None;
        // SAFETY: the caller's promise. The row lasts until the child is called again, and all else
        // until the per-row memory is reset.
        unsafe {
            let row = pg_sys::ExecProcNode(self.plan);
            if row.as_ref().is_none_or(|row| u32::from(row.tts_flags) & pg_sys::TTS_FLAG_EMPTY != 0)
            {
                return false;
            }
            self.fill(context, row);
            pg_sys::MemoryContextReset((*context).ecxt_per_tuple_memory);
            in_context((*context).ecxt_per_tuple_memory, || {
                let mut is_null = false;
                let mesh: Datum = pg_sys::ExecEvalExpr(self.mesh, context, &mut is_null);
                if take((!is_null).then(|| Polyhedron::from_datum(mesh)))
                    && self.is_needed.contains(&true)
                {
                    let mut nulls: Vec<bool> = self
                        .is_needed
                        .iter()
                        .enumerate()
                        .map(|(at, needed)| !needed || *(*row).tts_isnull.add(at))
                        .collect();
                    #[cfg(not(feature = "pg18"))]
                    let tuple = pg_sys::heap_form_minimal_tuple(
                        (*self.slot).tts_tupleDescriptor,
                        (*row).tts_values,
                        nulls.as_mut_ptr(),
                    );
                    #[cfg(feature = "pg18")]
                    let tuple = pg_sys::heap_form_minimal_tuple(
                        (*self.slot).tts_tupleDescriptor,
                        (*row).tts_values,
                        nulls.as_mut_ptr(),
                        0,
                    );
                    self.kept
                        .push(std::slice::from_raw_parts(tuple.cast(), (*tuple).t_len as usize));
                }
            });
            true
        }
    }

    /// Puts a kept row, or NULLs, into the scan row.
    ///
    /// # Safety
    /// The context must be the node's.
    pub unsafe fn show(&mut self, context: *mut ExprContext, row: Option<usize>) {
        if !self.is_needed.contains(&true) || (row.is_some() && row == self.shown) {
            return;
        }
        self.shown = row;
        // SAFETY: the bytes are a tuple that `read` formed, and stay until another row is shown.
        unsafe {
            let Some(row) = row else { return self.fill(context, null_mut()) };
            self.kept.with(row, |tuple| {
                self.bytes.resize(tuple.len().div_ceil(8), 0);
                self.bytes.as_mut_ptr().cast::<u8>().copy_from(tuple.as_ptr(), tuple.len());
            });
            pg_sys::ExecStoreMinimalTuple(self.bytes.as_mut_ptr().cast(), self.slot, false);
            self.fill(context, self.slot);
        }
    }
}
