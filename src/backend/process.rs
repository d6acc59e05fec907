//! Signals, interrupts and other state of the backend process.

use std::ffi::CStr;
use std::mem::{ManuallyDrop, MaybeUninit};

use pgrx::pg_sys;

/// Raises the error for a cancel, a timeout or a lack of memory.
#[inline]
pub fn check_for_interrupts() {
    super::allocator::check();
    pgrx::check_for_interrupts!();
}

/// Threads inherit the mask, so that PostgreSQL's signal handlers never run on one that `work` starts.
pub fn with_signals_blocked(work: &mut dyn FnMut()) {
    struct Restore(libc::sigset_t);

    impl Drop for Restore {
        fn drop(&mut self) {
            // SAFETY: the mask came from `pthread_sigmask`.
            unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &self.0, std::ptr::null_mut()) };
        }
    }

    let (mut all, mut before) = (MaybeUninit::uninit(), MaybeUninit::zeroed());
    // SAFETY: each call fills in the set that it is given.
    let _restore = unsafe {
        libc::sigfillset(all.as_mut_ptr());
        libc::pthread_sigmask(libc::SIG_SETMASK, all.as_ptr(), before.as_mut_ptr());
        Restore(before.assume_init())
    };
    work();
}

pub fn is_parallel_worker() -> bool {
    // SAFETY: it is only written on this thread.
    unsafe { pg_sys::ParallelWorkerNumber >= 0 }
}

/// Makes a misspelt setting an error.
pub fn reserve_setting_prefix(prefix: &CStr) {
    // SAFETY: the name is copied.
    unsafe { pg_sys::MarkGUCPrefixReserved(prefix.as_ptr()) }
}

/// Termination does not unwind: it deletes memory contexts while worker threads may still be
/// reading what is tied to them. This leaves such a value to the end of the process.
pub struct KeptAtExit<T>(pub ManuallyDrop<T>);

impl<T> Drop for KeptAtExit<T> {
    fn drop(&mut self) {
        // SAFETY: the value is not used again, and the flag is only written on this thread.
        unsafe {
            if !pg_sys::proc_exit_inprogress {
                ManuallyDrop::drop(&mut self.0);
            }
        }
    }
}
