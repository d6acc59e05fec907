//! In a k-NN self-join most neighbours are mutual. The first of two such pairs leaves its bounds for the second.

use std::sync::{Mutex, PoisonError};

use foldhash::HashMap;
use st3d_query::distance::Bounds;

use crate::pair::Pair;

/// Enough for threads rarely to meet at one lock.
const SHARDS: usize = 32;

#[derive(Default)]
pub(crate) struct Twins([Mutex<HashMap<(u32, u32), Bounds>>; SHARDS]);

impl Twins {
    fn with<T>(&self, pair: &Pair, work: impl FnOnce(&mut HashMap<(u32, u32), Bounds>) -> T) -> T {
        work(
            &mut self.0[(pair.left ^ pair.right) as usize % SHARDS]
                .lock()
                .unwrap_or_else(PoisonError::into_inner),
        )
    }

    pub fn take(&self, pair: &Pair) -> Option<Bounds> {
        self.with(pair, |known| known.remove(&(pair.right, pair.left)))
    }

    pub fn leave(&self, pair: &Pair) {
        self.with(pair, |known| known.insert((pair.left, pair.right), pair.bounds));
    }
}
