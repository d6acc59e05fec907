//! Cancellation points for long computations.
//!
//! Long loops call [`checkpoint`]. Whoever owns the thread installs a hook, which stops the work by
//! unwinding, as a PostgreSQL error does under pgrx. Code in between only has to clean up on drop.

use std::cell::RefCell;
use std::rc::Rc;

pub type Hook = Rc<dyn Fn()>;

thread_local! {
    static HOOK: RefCell<Option<Hook>> = const { RefCell::new(None) };
}

/// Installs this thread's hook, and returns the one it replaces.
pub fn replace_hook(hook: Option<Hook>) -> Option<Hook> {
    HOOK.replace(hook)
}

/// Runs this thread's hook, if it has one.
pub fn checkpoint() {
    if let Some(hook) = HOOK.with_borrow(Clone::clone) {
        hook();
    }
}

/// A [`checkpoint`] now and then, for loops whose steps take well under a microsecond.
#[inline]
pub fn checkpoint_at(step: usize) {
    if step % 4096 == 4095 {
        checkpoint();
    }
}

/// The same for steps that take some microseconds.
#[inline]
pub fn checkpoint_at_slow(step: usize) {
    if step % 64 == 63 {
        checkpoint();
    }
}

/// Sorts as `sort_unstable` does, with checkpoints.
pub fn sort<T: Ord>(items: &mut [T]) {
    if items.len() <= 1 << 20 {
        return items.sort_unstable();
    }
    checkpoint();
    let (low, _, high) = items.select_nth_unstable(items.len() / 2);
    [low, high].into_iter().for_each(sort);
}
