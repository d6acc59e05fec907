//! Fills a chunk with the candidates of as many left objects as it has room for, on all threads.

use std::convert::Infallible;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use st3d_geometry::memory::make_room;

use crate::filter::{Filter, Index};
use crate::object::Object;
use crate::pair::Pair;
use crate::query::Settings;
use crate::task::Task;
use crate::workers::{Queue, Workers};

/// Enough to hide the cost of waking threads, and few enough to stay in the CPU's cache.
const PAIRS_IN_CHUNK: usize = 1 << 15;

/// Bounds the left meshes that are held at once, whose memory the next chunk then reuses.
const LEFT_BYTES_IN_CHUNK: usize = 8 << 20;

pub(crate) struct ChunkFiller<'a> {
    pub index: &'a Index,
    pub objects: &'a [Object],
    pub task: &'a Task,
    pub settings: Settings,
    /// Each pair is wanted one way round only.
    pub symmetric: bool,
}

impl ChunkFiller<'_> {
    /// Takes left objects from the start of `rest`, and returns how many.
    pub fn fill(&self, chunk: &mut Vec<Pair>, rest: &[u32], workers: &Workers) -> usize {
        let run_length = (rest.len() / (workers.threads() * 8)).clamp(1, 16);
        let most_pairs = (PAIRS_IN_CHUNK * workers.threads().div_ceil(2))
            .min(self.settings.memory / 1024)
            .max(1);
        let most_bytes = LEFT_BYTES_IN_CHUNK * workers.threads().div_ceil(2);
        let (pair_count, bytes) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let has_room = || {
            pair_count.load(Ordering::Relaxed) < most_pairs
                && bytes.load(Ordering::Relaxed) < most_bytes
        };
        let queue = Queue::new(rest.chunks(run_length).take_while(|_| has_room()).enumerate());
        let found = Mutex::new(Vec::new());
        let Self { index, objects, task, symmetric, .. } = *self;
        let set = self.settings.instructions;
        let work = || {
            let mut filter = Filter::new(index, objects, task, symmetric);
            while let Some((number, run)) = queue.take() {
                let mut pairs = Vec::new();
                run.iter().for_each(|&left| filter.candidates(set, left, &mut pairs));
                pair_count.fetch_add(pairs.len(), Ordering::Relaxed);
                let lengths = run.iter().map(|&left| objects[left as usize].exact_length as usize);
                bytes.fetch_add(lengths.sum(), Ordering::Relaxed);
                found.lock().expect("pushing cannot panic").push((number, run.len(), pairs));
            }
            Ok::<(), Infallible>(())
        };
        let Ok(()) = workers.share(rest.len() / 128, work, work);
        let mut found = found.into_inner().expect("pushing cannot panic");
        found.sort_unstable_by_key(|&(number, ..)| number);
        chunk.clear();
        let mut taken = 0;
        for (_, lefts, pairs) in found {
            taken += lefts;
            make_room(chunk, pairs.len());
            chunk.extend(pairs);
        }
        taken
    }
}
