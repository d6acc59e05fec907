//! Takes a chunk through the stages on the CPU, each thread reading what its pairs reach.
//!
//! No thread waits for another, and no block is read on a guess. What a thread cannot have, because
//! only the store's owner can read it or because memory is short, leaves its pairs open with bounds
//! that still hold. [Rounds](crate::round) then take those. They also get a value that fails its
//! checksums, and tell a torn read from damage.

mod held;
mod reading;

use std::convert::Infallible;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use st3d_query::SharedStore;
use st3d_query::distance::is_beyond_box;

use crate::cache::Cache;
use crate::cpu::Hints;
use crate::device::{Batch, Device, refine};
use crate::pair::{Pair, Stage, Verdict};
use crate::query::{JoinError, Kind};
use crate::report::{Effort, Report};
use crate::round::{Context, thread_device};
use crate::shapes::Shapes;
use crate::twins::Twins;
use crate::workers::{Queue, Workers};
pub(crate) use held::HeldMeshes;
use reading::{Reading, Tally};

/// Waking a thread takes about as long as this many small facets do.
const FACETS_WORTH_A_HELPER: usize = 4000;

/// Small enough to even out the threads' loads, and to keep a batch's meshes in the CPU's cache.
const MOST_OPEN_PAIRS_IN_BATCH: usize = 64;

/// A mesh's box is tested before it is read if its partner is so many times as long.
const MUCH_LONGER: u32 = 8;

pub(crate) struct OnDemand<'a> {
    pub context: Context<'a>,
    pub held: &'a mut HeldMeshes,
    /// What rounds have read serves here too.
    pub cache: &'a Cache,
    pub store: &'a dyn SharedStore,
}

impl OnDemand<'_> {
    /// This thread runs `errand` while the others start.
    pub fn run(
        &mut self,
        mut pairs: &mut [Pair],
        workers: &Workers,
        report: &mut Report,
        errand: &mut dyn FnMut(),
    ) {
        let open = pairs.iter().filter(|pair| pair.is_open()).count();
        if open == 0 {
            return errand();
        }
        let batch_size = (open / (workers.threads() * 32)).clamp(1, MOST_OPEN_PAIRS_IN_BATCH);
        let helpers = self.helpers_worth_waking(pairs, workers.threads()).min(open - 1);
        let room = self.context.budget.saturating_sub(self.cache.held());
        let hints =
            Hints { twins: self.context.has_twins.then(Twins::default), ..Hints::default() };
        let (hints, mut errand) = (Arc::new(hints), Some(errand));
        while !pairs.is_empty() {
            self.held.begin_pass(self.context.objects.len(), room);
            let (mut start, tallies, this) = (Instant::now(), Mutex::new(Vec::new()), &*self);
            let whole_groups = this.context.task.compares_partners();
            let queue = Queue::new(std::iter::from_fn(|| {
                let has_room = !this.held.is_nearly_full();
                has_room.then(|| split_off_batch(&mut pairs, batch_size, whole_groups))?
            }));
            let work = || {
                let tally = this.take_batches(|| queue.take(), &hints);
                tallies.lock().expect("pushing cannot panic").push(tally);
                Ok::<(), Infallible>(())
            };
            let help = || {
                assert!(!this.context.settings.worker_panics, "a worker was told to panic");
                work()
            };
            let Ok(()) = workers.share(helpers, help, || {
                errand.take().into_iter().for_each(|errand| errand());
                start = Instant::now();
                work()
            });
            let mut total = Effort::default();
            for (effort, tally) in tallies.into_inner().expect("pushing cannot panic") {
                total += effort;
                for (stage, bytes) in tally.bytes.into_iter().filter(|&(_, bytes)| bytes > 0) {
                    report.stage(stage).bytes_read += bytes as u64;
                }
                self.held.note_reads(
                    tally.arrivals,
                    tally.bytes[0].1 + tally.bytes[1].1,
                    tally.bytes_again,
                );
            }
            total.apportion(start.elapsed(), report);
        }
    }

    fn helpers_worth_waking(&self, pairs: &[Pair], threads: usize) -> usize {
        let mut facets = 0;
        for pair in pairs.iter().filter(|pair| pair.is_open()) {
            for object in [pair.left, pair.right] {
                facets += self.context.objects[object as usize].facet_count as usize;
            }
            if facets >= threads * FACETS_WORTH_A_HELPER {
                break;
            }
        }
        facets / FACETS_WORTH_A_HELPER
    }

    fn take_batches<'p>(
        &self,
        next: impl Fn() -> Option<&'p mut [Pair]>,
        hints: &Arc<Hints>,
    ) -> (Effort, Tally) {
        let reading = Reading::new(&self.context, self.held, self.cache, self.store);
        let (mut device, mut effort) = (thread_device(&self.context, hints), Effort::default());
        while let Some(pairs) = next() {
            if self.refine_batch(&mut *device, &reading, pairs, &mut effort).is_err() {
                // An answer that was broken off may have left anything in its scratch.
                device = thread_device(&self.context, hints);
            }
        }
        (effort, reading.into_tally())
    }

    fn refine_batch(
        &self,
        device: &mut dyn Device,
        reading: &Reading,
        pairs: &mut [Pair],
        effort: &mut Effort,
    ) -> Result<(), JoinError> {
        let Context { task, objects, stages, .. } = self.context;
        let mut batch = Batch { kind: task.query.kind, objects, shapes: reading, pairs };
        for &stage in stages {
            reading.begin(stage);
            if let (Stage::Voxels, Kind::Within { limit, .. }) = (stage, task.query.kind) {
                let start = Instant::now();
                self.screen_unread(reading, batch.pairs, limit)?;
                effort.add(stage, start.elapsed());
            }
            refine(device, &[stage], &mut batch, effort)?;
        }
        Ok(())
    }

    /// Removes the pairs whose small mesh, by its box alone, is out of reach of the large one's voxels.
    fn screen_unread(
        &self,
        reading: &Reading,
        pairs: &mut [Pair],
        limit: f64,
    ) -> Result<(), JoinError> {
        let Context { objects, settings, .. } = self.context;
        for pair in pairs.iter_mut().filter(|pair| pair.awaits(Stage::Voxels)) {
            let length = |object: u32| objects[object as usize].exact_length;
            let (small, large) = match length(pair.left) < length(pair.right) {
                true => (pair.left, pair.right),
                false => (pair.right, pair.left),
            };
            if length(small) <= length(large) / MUCH_LONGER && !reading.has(small) {
                let (bounds, limit) = (&objects[small as usize].bounds, pair.limit(limit, objects));
                if is_beyond_box(settings.instructions, &reading.shape(large)?, bounds, limit)? {
                    pair.pass(Stage::Voxels);
                    pair.verdict = Verdict::Removed;
                }
            }
        }
        Ok(())
    }
}

/// The first pairs, of which about `size` are open. With `whole_groups`, a left object's stay together.
fn split_off_batch<'p>(
    pairs: &mut &'p mut [Pair],
    size: usize,
    whole_groups: bool,
) -> Option<&'p mut [Pair]> {
    let open = pairs.iter().enumerate().filter(|(_, pair)| pair.is_open());
    let last = open.map(|(at, _)| at).nth(size - 1).or(pairs.len().checked_sub(1))?;
    let is_of_group = |pair: &&Pair| whole_groups && pair.left == pairs[last].left;
    let end = last + 1 + pairs[last + 1..].iter().take_while(is_of_group).count();
    pairs.split_off_mut(..end)
}
