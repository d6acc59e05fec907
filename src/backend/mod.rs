//! Safe handles on the parts of PostgreSQL that pgrx does not wrap, or not in the way we need.
//!
//! All but [`allocator`] and [`toast::direct`] is for the backend's own thread. A PostgreSQL error comes
//! back as a panic, and the transaction's abort then releases scans, pins and temporary files. So those
//! are closed by a call, and never on drop.

pub mod allocator;
pub mod call;
pub mod catalog;
pub mod datum;
pub mod field;
pub mod indexed_table;
pub mod keys;
pub mod process;
pub mod progress;
pub mod result_set;
pub mod select;
pub mod table_names;
pub mod temp_file;
pub mod text;
pub mod toast;
pub mod value;

use pgrx::pg_sys;

/// The cells of a list. PostgreSQL's empty list is the null pointer.
///
/// # Safety
/// The list must be valid, and must not change during `'a`.
pub unsafe fn cells<'a>(list: *const pg_sys::List) -> &'a [pg_sys::ListCell] {
    // SAFETY: a list that is not null has `length` cells.
    unsafe {
        list.as_ref()
            .map_or(&[], |list| std::slice::from_raw_parts(list.elements, list.length as usize))
    }
}

/// # Safety
/// As for [`cells`], and the list must be one of pointers.
pub unsafe fn pointers<T>(list: *const pg_sys::List) -> impl Iterator<Item = *mut T> {
    // SAFETY: the caller's promise.
    unsafe { cells(list).iter().map(|cell| cell.ptr_value.cast()) }
}

/// Runs `work` with allocations going to `context`.
///
/// # Safety
/// The context must be valid.
pub unsafe fn in_context<T>(context: pg_sys::MemoryContext, work: impl FnOnce() -> T) -> T {
    // SAFETY: the caller's promise. After an error, the abort resets the current context.
    unsafe {
        let outer = pg_sys::MemoryContextSwitchTo(context);
        let result = work();
        pg_sys::MemoryContextSwitchTo(outer);
        result
    }
}

/// Frees all that is in the context. Asking first saves a guarded call for most rows.
///
/// # Safety
/// The context must be valid, and nothing in it still in use.
#[inline(always)]
pub unsafe fn reset_context(context: pg_sys::MemoryContext) {
    // SAFETY: the caller's promise.
    unsafe {
        if !(*context).isReset {
            pg_sys::MemoryContextReset(context);
        }
    }
}

/// A child of the current memory context, which frees it.
fn new_context(name: &str) -> pg_sys::MemoryContext {
    std::mem::ManuallyDrop::new(pgrx::PgMemoryContexts::new(name)).value()
}
