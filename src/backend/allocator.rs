//! A reserve of memory, so that a small allocation that fails becomes an ERROR and not an abort.
//!
//! An allocator may not unwind. So this one gives the reserve back to the system, tries again, and
//! leaves it to the next checkpoint to raise the error. Large allocations are asked for beforehand:
//! see `st3d_geometry::memory`.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ffi::c_void;
use std::ptr::null_mut;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::SeqCst;

use pgrx::PgSqlErrorCode;
use pgrx::pg_sys::panic::ErrorReport;
use st3d_geometry::memory::UNASKED;

/// Address space only: it is never touched.
const RESERVE_LENGTH: usize = 16 * UNASKED;

static RESERVE: AtomicPtr<c_void> = AtomicPtr::new(null_mut());
static HAS_RUN_OUT: AtomicBool = AtomicBool::new(false);
/// Keeps a second thread from trying again before the first has given the reserve back.
static RELEASING: Mutex<()> = Mutex::new(());

struct WithReserve;

#[global_allocator]
static ALLOCATOR: WithReserve = WithReserve;

#[inline]
fn retried(allocate: impl Fn() -> *mut u8) -> *mut u8 {
    let memory = allocate();
    if !memory.is_null() {
        return memory;
    }
    let _releasing = RELEASING.lock();
    HAS_RUN_OUT.store(true, SeqCst);
    let reserve = RESERVE.swap(null_mut(), SeqCst);
    if !reserve.is_null() {
        // SAFETY: it is the mapping that `check` made, and nothing points into it.
        unsafe { libc::munmap(reserve, RESERVE_LENGTH) };
    }
    allocate()
}

// SAFETY: each call is passed on to the system's allocator, whose failures leave nothing changed.
unsafe impl GlobalAlloc for WithReserve {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        retried(|| unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        retried(|| unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, length: usize) -> *mut u8 {
        // SAFETY: as above.
        retried(|| unsafe { System.realloc(memory, layout, length) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(memory, layout) }
    }
}

/// Calls nothing of PostgreSQL's, so that any thread may. pgrx raises the report once it reaches the backend.
pub fn out_of_memory() -> ! {
    HAS_RUN_OUT.store(false, SeqCst);
    let report =
        ErrorReport::new(PgSqlErrorCode::ERRCODE_OUT_OF_MEMORY, "out of memory in st3d", "st3d");
    std::panic::resume_unwind(Box::new(report.set_hint("For a join, lower st3d.work_mem.")))
}

/// Raises the error if the reserve has been used, and otherwise makes sure that there is one.
#[inline]
pub fn check() {
    if RESERVE.load(SeqCst).is_null() {
        if HAS_RUN_OUT.load(SeqCst) {
            out_of_memory();
        }
        let (access, kind) =
            (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        // SAFETY: a new mapping at an address of the system's choice affects nothing else.
        match unsafe { libc::mmap(null_mut(), RESERVE_LENGTH, access, kind, -1, 0) } {
            libc::MAP_FAILED => out_of_memory(),
            reserve => RESERVE.store(reserve, SeqCst),
        }
    }
}
