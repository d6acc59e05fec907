//! Where the next values of a TOAST table start, while they are asked for in the table's order.
//!
//! One pass along the index then replaces a descent for each value, and the pages of the next few
//! are on their way into the processor's cache while this one is used.

use std::collections::VecDeque;

use pgrx::pg_sys::Oid;

use super::page::{Location, Page};

/// Values whose numbers rise by no more than this count as consecutive.
const MOST_STEP: u32 = 16;

/// The pass goes over the entries of every chunk, which is slower than a descent for longer values.
const MOST_LENGTH: usize = 64 << 10;

const LEAST_STREAK: usize = 8;
const MOST_LISTED: usize = 512;

/// How many values ahead a page is pinned, and how many ahead its chunk is fetched.
const PINNED: usize = 6;
const FETCHED: usize = 3;

#[derive(Default)]
pub(super) struct Ahead {
    last: u32,
    /// How many consecutive values have been asked for.
    streak: usize,
    starts: VecDeque<(Oid, Location)>,
    /// Those of the first of `starts`.
    pages: VecDeque<Page>,
    most_pinned: usize,
}

impl Ahead {
    /// `buffers` is this backend's fair share. The plan around us needs pins too, and may have more readers.
    pub fn new(buffers: usize) -> Self {
        Self { most_pinned: PINNED.min(buffers / 4), ..Self::default() }
    }

    /// Notes that a value's start is wanted, and tells how many starts to list from it on.
    pub fn expect(&mut self, value: Oid, length: usize) -> usize {
        let step = value.to_u32().wrapping_sub(std::mem::replace(&mut self.last, value.to_u32()));
        if (1..=MOST_STEP).contains(&step) {
            self.streak += 1;
        } else {
            self.clear();
        }
        while self.starts.front().is_some_and(|&(listed, _)| listed.to_u32() < self.last) {
            self.starts.pop_front();
            self.pages.pop_front().into_iter().for_each(Page::release);
        }
        let is_due = self.starts.is_empty() && self.streak >= LEAST_STREAK && length <= MOST_LENGTH;
        if is_due { self.streak.min(MOST_LISTED) } else { 0 }
    }

    pub fn list(&mut self, value: Oid, start: Location) {
        self.starts.push_back((value, start));
    }

    /// The start of the value that was last expected, if it is listed, and perhaps its page.
    pub fn take(&mut self) -> Option<(Location, Option<Page>)> {
        self.starts.front().filter(|(listed, _)| listed.to_u32() == self.last)?;
        Some((self.starts.pop_front()?.1, self.pages.pop_front()))
    }

    /// The next start whose page should be pinned.
    pub fn unpinned(&self) -> Option<Location> {
        Some(self.starts.get(self.pages.len()).filter(|_| self.pages.len() < self.most_pinned)?.1)
    }

    /// Takes the page of [`Self::unpinned`].
    pub fn hold(&mut self, page: Page) {
        self.pages.push_back(page);
    }

    pub fn prefetch(&self, length: usize) {
        if let Some(page) = self.pages.get(FETCHED - 1) {
            page.prefetch(self.starts[FETCHED - 1].1.offset, length);
        }
    }

    pub fn clear(&mut self) {
        self.streak = 0;
        self.starts.clear();
        self.pages.drain(..).for_each(Page::release);
    }
}
