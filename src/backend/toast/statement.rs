//! When what was read for a statement must be forgotten.
//!
//! A TOAST pointer names one value only for as long as the value cannot be removed. A statement's
//! snapshot keeps vacuum away, but a call site may outlive that, as those of PL/pgSQL do. So an
//! *epoch* ends with the client's statement, with a transaction that ends inside it, and when a
//! TOAST table that has been read is truncated or rewritten.

use std::cell::RefCell;

use pgrx::PgMemoryContexts;
use pgrx::pg_sys::{self, Datum, MemoryContext, Oid};
use pgrx::prelude::pg_guard;

use super::pointer::ToastPointer;

#[derive(Default)]
struct Watch {
    epoch: u64,
    statement_start: pg_sys::TimestampTz,
    /// Those whose end will end the epoch.
    contexts: Vec<MemoryContext>,
    /// Planning comes before there is a portal.
    has_portal: bool,
    tables: Vec<Oid>,
    has_table_changed: bool,
    watches_tables: bool,
}

thread_local! {
    static WATCH: RefCell<Watch> = RefCell::default();
}

fn end_epoch(forget: fn()) {
    WATCH.with_borrow_mut(|watch| {
        watch.epoch += 1;
        watch.tables.clear();
        (watch.has_portal, watch.has_table_changed) = (false, false);
    });
    forget();
}

/// It is dropped with its context.
struct Ending(MemoryContext, fn());

impl Drop for Ending {
    fn drop(&mut self) {
        // A process that exits may have dropped what its thread keeps.
        // SAFETY: the flag is only written on this thread.
        if unsafe { !pg_sys::proc_exit_inprogress } {
            WATCH.with_borrow_mut(|watch| watch.contexts.retain(|&context| context != self.0));
            end_epoch(self.1);
        }
    }
}

/// The number of the current epoch. `forget` is called when that ends, and must always be the same.
pub fn epoch(forget: fn()) -> u64 {
    // SAFETY: reading globals on the backend's thread.
    let (start, portal, transaction) = unsafe {
        let start = pg_sys::GetCurrentStatementStartTimestamp();
        (start, pg_sys::PortalContext, pg_sys::TopTransactionContext)
    };
    if WATCH.with_borrow_mut(|watch| {
        std::mem::replace(&mut watch.statement_start, start) != start || watch.has_table_changed
    }) {
        end_epoch(forget);
    }
    // Only the first portal counts: a function may open one for each row of the statement's.
    if !WATCH.with_borrow(|watch| watch.has_portal) {
        for context in [transaction, portal] {
            if !context.is_null() && !WATCH.with_borrow(|watch| watch.contexts.contains(&context)) {
                PgMemoryContexts::For(context).leak_and_drop_on_delete(Ending(context, forget));
                WATCH.with_borrow_mut(|watch| watch.contexts.push(context));
            }
        }
        WATCH.with_borrow_mut(|watch| watch.has_portal = !portal.is_null());
    }
    WATCH.with_borrow(|watch| watch.epoch)
}

/// An invalid OID stands for all tables.
#[pg_guard]
unsafe extern "C-unwind" fn note_change(_argument: Datum, table: Oid) {
    _ = WATCH.try_with(|watch| {
        let mut watch = watch.borrow_mut();
        watch.has_table_changed |= table == Oid::INVALID || watch.tables.contains(&table);
    });
}

/// Ends the epoch at any change to the table that holds this value, other than to its rows.
pub fn watch_table_of(pointer: &ToastPointer) {
    if !WATCH.with_borrow_mut(|watch| std::mem::replace(&mut watch.watches_tables, true)) {
        // SAFETY: the callback lasts as long as the process, since a library is never unloaded.
        unsafe { pg_sys::CacheRegisterRelcacheCallback(Some(note_change), Datum::null()) };
    }
    WATCH.with_borrow_mut(|watch| {
        if !watch.tables.contains(&pointer.table) {
            watch.tables.push(pointer.table);
        }
    });
}
