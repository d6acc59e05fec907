//! One child of the node: its rows as they come, kept for later, and put back into the scan row.

use pgrx::PgTupleDesc;
use pgrx::pg_sys::{self, Datum, ExprContext, TupleTableSlot};
use st3d_geometry::memory::make_room;

use super::scan_row::reset_row_memory;
use crate::backend::in_context;
use crate::join::spool::Spool;

/// A column that is kept as it is: its datum, and whether it is NULL.
const PLAIN_LENGTH: usize = size_of::<usize>() + 1;

pub(super) struct Child {
    pub plan: *mut pg_sys::PlanState,
    /// Where its columns are in the scan row.
    pub columns: std::ops::Range<usize>,
    /// Those that are read after the meshes have been matched, counted from its first. The rest are not kept.
    needed: Vec<usize>,
    /// Whether they are all passed by value, as most keys are. Then no tuple has to be formed and taken apart.
    is_plain: bool,
    /// Plain rows one after another, as many as there is room for.
    flat: Vec<[u8; PLAIN_LENGTH]>,
    room_in_flat: usize,
    /// All other rows.
    pub kept: Spool,
    /// The number of the kept row that `slot` holds.
    in_slot: Option<usize>,
    /// That row's tuple, aligned.
    tuple: Vec<u64>,
    /// Never handed out, unlike the scan row, and so not changed by anyone else.
    slot: *mut TupleTableSlot,
}

impl Child {
    /// # Safety
    /// All must belong to the node, and last as long as this does.
    pub unsafe fn new(
        plan: *mut pg_sys::PlanState,
        first: usize,
        is_needed: &dyn Fn(usize) -> bool,
        memory: usize,
    ) -> Self {
        // SAFETY: the caller's promise.
        unsafe {
            let description = PgTupleDesc::from_pg_unchecked(pg_sys::ExecGetResultType(plan));
            let needed: Vec<usize> =
                (0..description.len()).filter(|at| is_needed(first + at)).collect();
            let is_plain = needed
                .iter()
                .all(|&column| description.get(column).is_some_and(|column| column.attbyval));
            let slot = pg_sys::ExecInitExtraTupleSlot(
                (*plan).state,
                description.as_ptr(),
                &pg_sys::TTSOpsMinimalTuple,
            );
            let (columns, kept) =
                (first..first + description.len(), Spool::new(if is_plain { 0 } else { memory }));
            Self {
                plan,
                columns,
                needed,
                is_plain,
                flat: Vec::new(),
                // It may be half empty.
                room_in_flat: memory / PLAIN_LENGTH / 2,
                kept,
                in_slot: None,
                tuple: Vec::new(),
                slot,
            }
        }
    }

    /// This child's part of the scan row: its values, and which are NULL.
    ///
    /// # Safety
    /// The context must be the node's.
    unsafe fn in_scan_row<'a>(
        &self,
        context: *mut ExprContext,
    ) -> (&'a mut [Datum], &'a mut [bool]) {
        use std::slice::from_raw_parts_mut;
        // SAFETY: the scan row has these columns.
        unsafe {
            let (scan, first, count) =
                (&*(*context).ecxt_scantuple, self.columns.start, self.columns.len());
            (
                from_raw_parts_mut(scan.tts_values.add(first), count),
                from_raw_parts_mut(scan.tts_isnull.add(first), count),
            )
        }
    }

    /// # Safety
    /// The context must be the node's, and the row one of this child's.
    unsafe fn fill(&self, context: *mut ExprContext, row: *mut TupleTableSlot) {
        // SAFETY: the caller's promise.
        unsafe {
            let (values, nulls) = self.in_scan_row(context);
            pg_sys::slot_getallattrs(row);
            values.as_mut_ptr().copy_from((*row).tts_values, values.len());
            nulls.as_mut_ptr().copy_from((*row).tts_isnull, nulls.len());
        }
    }

    /// Reads the next row, puts it into the scan row, and keeps it if `take` says so. False at the end.
    ///
    /// # Safety
    /// The context must be the node's.
    pub unsafe fn read(&mut self, context: *mut ExprContext, take: impl FnOnce() -> bool) -> bool {
        // SAFETY: the caller's promise. The row lasts until the child is called again, and all else
        // until the per-row memory is reset.
        unsafe {
            let row = pg_sys::ExecProcNode(self.plan);
            if row.as_ref().is_none_or(|row| u32::from(row.tts_flags) & pg_sys::TTS_FLAG_EMPTY != 0)
            {
                return false;
            }
            self.fill(context, row);
            reset_row_memory(context);
            in_context((*context).ecxt_per_tuple_memory, || {
                if take() && !self.needed.is_empty() {
                    self.keep(context);
                }
            });
            true
        }
    }

    /// # Safety
    /// The context must be the node's, with a row of this child's in its scan row.
    unsafe fn keep(&mut self, context: *mut ExprContext) {
        // SAFETY: the caller's promise.
        unsafe {
            let (values, nulls) = self.in_scan_row(context);
            if self.is_plain {
                let encoded = self.needed.iter().map(|&at| {
                    let mut column = [nulls[at].into(); PLAIN_LENGTH];
                    column[..PLAIN_LENGTH - 1].copy_from_slice(&values[at].value().to_ne_bytes());
                    column
                });
                if self.flat.len() < self.room_in_flat {
                    make_room(&mut self.flat, self.needed.len());
                    self.flat.extend(encoded);
                } else {
                    self.kept.push(encoded.collect::<Vec<_>>().as_flattened());
                }
                return;
            }
            let mut dropped: Vec<bool> =
                (0..nulls.len()).map(|at| nulls[at] || !self.needed.contains(&at)).collect();
            let (description, values, nulls) =
                ((*self.slot).tts_tupleDescriptor, values.as_mut_ptr(), dropped.as_mut_ptr());
            #[cfg(not(feature = "pg18"))]
            let tuple = pg_sys::heap_form_minimal_tuple(description, values, nulls);
            #[cfg(feature = "pg18")]
            let tuple = pg_sys::heap_form_minimal_tuple(description, values, nulls, 0);
            self.kept.push(std::slice::from_raw_parts(tuple.cast(), (*tuple).t_len as usize));
        }
    }

    pub fn forget(&mut self) {
        self.in_slot = None;
        self.flat.clear();
        self.flat.shrink_to(64);
        self.kept.truncate(0);
    }

    /// Puts a kept row, or NULLs, into the scan row. It does so even if that row was put there last:
    /// whoever is handed the scan row may write to it, as a trigger does.
    ///
    /// # Safety
    /// The context must be the node's.
    #[inline]
    pub unsafe fn show(&mut self, context: *mut ExprContext, row: Option<usize>) {
        if self.needed.is_empty() {
            return;
        }
        // SAFETY: the bytes are what `keep` made, and a tuple's stay until another row is shown.
        unsafe {
            let (values, nulls) = self.in_scan_row(context);
            let Some(row) = row else { return nulls.fill(true) };
            if self.is_plain {
                let mut decode = |columns: &[[u8; PLAIN_LENGTH]]| {
                    for (&at, &[datum @ .., is_null]) in self.needed.iter().zip(columns) {
                        (values[at], nulls[at]) =
                            (usize::from_ne_bytes(datum).into(), is_null != 0);
                    }
                };
                let width = self.needed.len();
                return match self.flat.get(row * width..(row + 1) * width) {
                    Some(columns) => decode(columns),
                    None => self
                        .kept
                        .with(row - self.flat.len() / width, |bytes| decode(bytes.as_chunks().0)),
                };
            }
            if self.in_slot != Some(row) {
                self.kept.with(row, |bytes| {
                    self.tuple.resize(bytes.len().div_ceil(8), 0);
                    self.tuple.as_mut_ptr().cast::<u8>().copy_from(bytes.as_ptr(), bytes.len());
                });
                pg_sys::ExecStoreMinimalTuple(self.tuple.as_mut_ptr().cast(), self.slot, false);
                self.in_slot = Some(row);
            }
            self.fill(context, self.slot);
        }
    }
}
