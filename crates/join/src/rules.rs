//! When bounds decide a pair.
//!
//! Neighbours are ordered by distance and then by [`Pair::tie`], so that no two are equal and a
//! group of equally distant ones is never dropped or kept as a whole.

use std::collections::BinaryHeap;

use crate::object::Object;
use crate::pair::{Pair, Verdict};
use crate::query::Kind;

/// A distance and a tie-break. Distances are not negative, so that they sort as their bits do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place(u128);

impl Place {
    const LAST: Self = Self::new(f64::INFINITY, u32::MAX);

    /// One number, so that comparing two takes no branch.
    const fn new(distance: f64, tie: u32) -> Self {
        Self((distance.to_bits() as u128) << 64 | tie as u128)
    }

    pub fn earliest(pair: &Pair) -> Self {
        Self::new(pair.bounds.lower, pair.tie)
    }

    pub fn latest(pair: &Pair) -> Self {
        Self::new(pair.bounds.upper, pair.tie)
    }

    pub fn distance(self) -> f64 {
        f64::from_bits((self.0 >> 64) as u64)
    }
}

/// The pairs of each left object.
pub(crate) fn groups(pairs: &mut [Pair]) -> impl Iterator<Item = &mut [Pair]> {
    pairs.chunk_by_mut(|a, b| a.left == b.left)
}

/// The place with `rank` others before it, among the pairs that are not removed.
fn nth_place(
    group: &[Pair],
    rank: usize,
    place: impl Fn(&Pair) -> Place,
    scratch: &mut Vec<Place>,
) -> Place {
    let places = group.iter().filter(|pair| pair.verdict != Verdict::Removed).map(place);
    if rank == 0 {
        return places.min().unwrap_or(Place::LAST);
    }
    scratch.clear();
    scratch.extend(places);
    if rank < scratch.len() { *scratch.select_nth_unstable(rank).1 } else { Place::LAST }
}

/// Confirms and removes what the bounds allow. A pair whose distance is wanted stays open until
/// that is known.
pub(crate) fn decide(kind: Kind, objects: &[Object], pairs: &mut [Pair]) {
    let may_leave = |pair: &Pair| !kind.needs_distances() || pair.bounds.is_exact();
    match kind {
        Kind::Within { limit, .. } => {
            for pair in pairs.iter_mut().filter(|pair| pair.is_open()) {
                let limit = pair.limit(limit, objects);
                if pair.bounds.lower > limit {
                    pair.verdict = Verdict::Removed;
                } else if pair.bounds.upper <= limit && may_leave(pair) {
                    pair.verdict = Verdict::Confirmed;
                }
            }
        }
        Kind::Nearest { k, .. } => {
            let scratch = &mut Vec::new();
            for group in groups(pairs).filter(|group| group.iter().any(Pair::is_open)) {
                // k others surely come before a pair that is removed.
                let kth_latest = nth_place(group, k - 1, Place::latest, scratch);
                for pair in group.iter_mut().filter(|pair| Place::earliest(pair) > kth_latest) {
                    pair.verdict = Verdict::Removed;
                }
                // Fewer than k others can come before a pair that is confirmed.
                let is_ready = |pair: &Pair| pair.is_open() && may_leave(pair);
                if group.iter().any(is_ready) {
                    let next_earliest = nth_place(group, k, Place::earliest, scratch);
                    for pair in group.iter_mut().filter(|pair| is_ready(pair)) {
                        if Place::latest(pair) < next_earliest {
                            pair.verdict = Verdict::Confirmed;
                        }
                    }
                }
            }
        }
    }
}

/// The k-th place among one left object's neighbours, as their bounds come in one by one.
#[derive(Default)]
pub(crate) struct Standings {
    k: usize,
    at_start: Option<Place>,
    best: BinaryHeap<Place>,
    scratch: Vec<Place>,
}

impl Standings {
    /// Each pair of `group` may then be entered once.
    pub fn start(&mut self, k: usize, group: &[Pair]) {
        self.k = k;
        self.at_start = Some(nth_place(group, k - 1, Place::latest, &mut self.scratch));
        self.best.clear();
    }

    pub fn enter(&mut self, pair: &Pair) {
        if self.best.len() < self.k {
            self.best.push(Place::latest(pair));
        } else if let Some(mut worst) =
            self.best.peek_mut().filter(|worst| Place::latest(pair) < **worst)
        {
            *worst = Place::latest(pair);
        }
    }

    /// Nothing after this is among the k nearest.
    pub fn cutoff(&self) -> Place {
        let entered = self.best.peek().copied().filter(|_| self.best.len() == self.k);
        entered.unwrap_or(Place::LAST).min(self.at_start.unwrap_or(Place::LAST))
    }
}
