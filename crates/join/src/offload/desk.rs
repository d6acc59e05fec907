//! A round's batches of pairs, as all threads and the coprocessor take them from one queue.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::coprocessor::Results;
use super::share::pause;
use crate::pair::Pair;

/// Pairs of which the coprocessor has copies.
pub(super) struct Loan<'p> {
    pub pairs: &'p mut [Pair],
    pub chunk: usize,
    /// Their requests in that chunk.
    pub requests: std::ops::Range<usize>,
}

pub(crate) enum Turn<'p> {
    /// Once so many of the round's loads are done.
    Search(&'p mut [Pair], usize),
    /// With the number of their first request.
    Settle(&'p mut [Pair], Arc<Results>, usize),
}

#[derive(Default)]
pub(super) struct Trays<'p> {
    /// Each with the number of loads that it needs.
    pub waiting: VecDeque<(&'p mut [Pair], usize)>,
    pub lent: VecDeque<Loan<'p>>,
    /// What is for the CPU alone.
    pub returned: VecDeque<Turn<'p>>,
}

pub(crate) struct Desk<'p> {
    trays: Mutex<Trays<'p>>,
    /// Whether threads search too, and do not only settle.
    is_shared: AtomicBool,
    is_closed: AtomicBool,
}

impl<'p> Desk<'p> {
    pub fn new(batches: impl Iterator<Item = (&'p mut [Pair], usize)>, is_shared: bool) -> Self {
        let trays = Mutex::new(Trays { waiting: batches.collect(), ..Trays::default() });
        Self { trays, is_shared: is_shared.into(), is_closed: false.into() }
    }

    pub(super) fn trays(&self) -> MutexGuard<'_, Trays<'p>> {
        self.trays.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn is_shared(&self) -> bool {
        self.is_shared.load(Ordering::Relaxed)
    }

    pub(super) fn share(&self) {
        self.is_shared.store(true, Ordering::Relaxed);
    }

    /// A thread that would be idle takes back what was lent last, so that none waits for a slow coprocessor.
    pub fn take(&self) -> Option<Turn<'p>> {
        let mut trays = self.trays();
        match trays.returned.pop_front() {
            None if self.is_shared() => match trays.waiting.pop_front() {
                Some((pairs, needed)) => Some(Turn::Search(pairs, needed)),
                None => trays.lent.pop_back().map(|loan| Turn::Search(loan.pairs, 0)),
            },
            turn => turn,
        }
    }

    /// For a helper. `None` once the round has nothing more for it.
    pub fn wait_for_turn(&self) -> Option<Turn<'p>> {
        let tries = &mut 0;
        loop {
            st3d_geometry::interrupt::checkpoint();
            match self.take() {
                None if !self.is_closed.load(Ordering::Relaxed) => pause(tries),
                turn => return turn,
            }
        }
    }

    /// For the reading thread, which alone adds to the trays. True if they are empty for good.
    pub fn close_if_empty(&self) -> bool {
        let Trays { waiting, lent, returned } = &*self.trays();
        let is_empty = waiting.is_empty() && lent.is_empty() && returned.is_empty();
        self.is_closed.store(is_empty, Ordering::Relaxed);
        is_empty
    }
}
