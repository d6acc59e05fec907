//! This backend's threads, which it keeps from join to join.

use std::cell::RefCell;
use std::rc::Rc;

use st3d_join::Workers;

use crate::backend::process::with_signals_blocked;

thread_local! {
    static WORKERS: RefCell<Option<Rc<Workers>>> = const { RefCell::new(None) };
}

/// The pool is made anew when the number of its threads has changed.
pub fn workers(threads: usize) -> Rc<Workers> {
    WORKERS.with_borrow_mut(|kept| {
        kept.take_if(|workers| workers.threads() != threads);
        Rc::clone(kept.get_or_insert_with(|| Rc::new(Workers::new(threads, with_signals_blocked))))
    })
}
