//! PostgreSQL's errors pass through our code unchanged.
//!
//! pgrx catches an error, unwinds the Rust frames, and then reports it anew from a few strings. That
//! loses its fields, its position, its context, any SQLSTATE that pgrx does not know, and all text
//! that is not UTF-8. Any call may fail, so that the cure belongs at the two places which every error
//! passes, and `build.rs` has the linker send those here. Where pgrx discards the error, we keep a
//! copy. Where it reports its own version, we throw the copy instead.
//!
//! So nothing may catch such an error and go on: the next report would throw the copy.

use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::ptr::null_mut;

use pgrx::pg_sys::{self, ErrorData, MemoryContext};

unsafe extern "C-unwind" {
    fn __real_FlushErrorState();
    fn __real_errfinish(file: *const c_char, line: c_int, function: *const c_char);
    /// Without pgrx's guard, which would catch it again.
    fn ReThrowError(error: *mut ErrorData) -> !;
}

thread_local! {
    /// The error that Rust is unwinding for.
    static IN_FLIGHT: Cell<*mut ErrorData> = const { Cell::new(null_mut()) };
    /// Holds the latest copy. Unwinding may delete any context that a caller made.
    static COPY_MEMORY: Cell<MemoryContext> = const { Cell::new(null_mut()) };
}

#[unsafe(no_mangle)]
unsafe extern "C-unwind" fn __wrap_FlushErrorState() {
    // SAFETY: pgrx calls this on the backend's thread, with an error on PostgreSQL's stack.
    unsafe {
        let memory = pg_sys::AllocSetContextCreateInternal(
            pg_sys::TopMemoryContext,
            c"st3d error".as_ptr(),
            pg_sys::ALLOCSET_SMALL_MINSIZE as usize,
            pg_sys::ALLOCSET_SMALL_INITSIZE as usize,
            pg_sys::ALLOCSET_SMALL_MAXSIZE as usize,
        );
        let outer = pg_sys::MemoryContextSwitchTo(memory);
        let copy = &mut *pg_sys::CopyErrorData();
        // Older servers copy only the pointers to these, and pgrx's are about to be freed.
        for name in [&mut copy.filename, &mut copy.funcname].into_iter().filter(|n| !n.is_null()) {
            *name = pg_sys::pstrdup(*name);
        }
        pg_sys::MemoryContextSwitchTo(outer);
        __real_FlushErrorState();
        IN_FLIGHT.set(copy);
        // Only now, since this error may be the earlier copy, thrown again.
        let earlier = COPY_MEMORY.replace(memory);
        if !earlier.is_null() {
            pg_sys::MemoryContextDelete(earlier);
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C-unwind" fn __wrap_errfinish(
    file: *const c_char,
    line: c_int,
    function: *const c_char,
) {
    // SAFETY: pgrx calls this to end a report. For an error it expects no return, and holds nothing.
    unsafe {
        // A message from a destructor is not the report that unwinding ends in.
        if IN_FLIGHT.get().is_null() || std::thread::panicking() {
            return __real_errfinish(file, line, function);
        }
        __real_FlushErrorState();
        ReThrowError(IN_FLIGHT.replace(null_mut()))
    }
}

/// Runs `work`. If PostgreSQL raises an error in it that has no hint, `hint` may give one.
pub fn with_hint<T>(work: impl FnOnce() -> T, hint: impl FnOnce(&Passing) -> Option<String>) -> T {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|unwinding| {
        // SAFETY: the copy lasts until another error is caught, which would unwind past all this.
        unsafe {
            if let Some(error) = IN_FLIGHT.get().as_mut().filter(|error| error.hint.is_null())
                && let Some(text) = hint(&Passing(error))
            {
                let text = super::raise::in_server_encoding(&text);
                error.hint = pg_sys::MemoryContextStrdup(COPY_MEMORY.get(), text.as_ptr());
            }
        }
        resume_unwind(unwinding)
    })
}

/// An error on its way through.
pub struct Passing<'a>(&'a ErrorData);

impl Passing<'_> {
    pub fn has(&self, code: pgrx::PgSqlErrorCode) -> bool {
        self.0.sqlerrcode == code as c_int
    }

    /// The rest of `query` from the place that the error points to, if it is about that query.
    pub fn text_at<'q>(&self, query: &'q CStr) -> Option<&'q [u8]> {
        let ErrorData { internalquery, internalpos, .. } = *self.0;
        // SAFETY: a query that is not null is a C string. Positions count characters from 1.
        unsafe {
            if internalpos < 1 || internalquery.is_null() || CStr::from_ptr(internalquery) != query
            {
                return None;
            }
            let length = query.count_bytes() as c_int;
            let start = pg_sys::pg_mbcharcliplen(query.as_ptr(), length, internalpos - 1);
            query.to_bytes().get(start as usize..)
        }
    }
}
