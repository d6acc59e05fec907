//! Takes a chunk through the stages on the CPU, each thread reading what its pairs reach.
//!
//! No thread waits for another, and no block is read on a guess. What a thread cannot have, because
//! only the store's owner can read it or because memory is short, leaves its pairs open with bounds
//! that still hold. [Rounds](crate::round) then take those. They also get a value that fails its
//! checksums, and tell a torn read from damage.

mod held;
mod near_outlines;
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
use crate::workers::{FACETS_WORTH_A_HELPER, Queue, Workers};
pub(crate) use held::HeldMeshes;
pub(crate) use near_outlines::Outlines;
use reading::{Reading, Tally};

/// A mesh's box is tested before it is read if its partner is so many times as long.
const MUCH_LONGER: u32 = 8;

/// Within this share of a mesh's size, voxels confirm hardly any pair.
const NEARLY_TOUCHING: f64 = 1.0 / 32.0;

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
        let batch_size = Batch::size_for(open, workers.threads());
        let helpers = self.helpers_worth_waking(pairs, workers.threads()).min(open - 1);
        let room = self.context.budget.saturating_sub(self.cache.held());
        let hints = Hints { twins: self.context.has_twins.then(Twins::default) };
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
                    // A question has no stage of the voxels.
                    let stage =
                        if self.context.stages.contains(&stage) { stage } else { Stage::Facets };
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
        let reading = Reading::new(
            self.context.task,
            self.context.objects,
            self.held,
            self.cache,
            self.store,
        );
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
        // Together, their cache misses overlap.
        for pair in pairs.iter().filter(|pair| pair.is_open()) {
            reading.prefetch(pair.left);
            reading.prefetch(pair.right);
        }
        let mut batch = Batch { kind: task.query.kind, objects, shapes: reading, pairs };
        for &stage in stages {
            reading.begin(stage);
            if let (Stage::Voxels, Kind::Within { limit, .. }) = (stage, task.query.kind) {
                let start = Instant::now();
                self.screen(reading, batch.pairs, limit)?;
                effort.add(stage, start.elapsed());
            }
            refine(device, &[stage], &mut batch, effort)?;
        }
        Ok(())
    }

    /// Spares pairs the stage of the voxels where less will do, or where it would be in vain.
    fn screen(&self, reading: &Reading, pairs: &mut [Pair], limit: f64) -> Result<(), JoinError> {
        let Context { objects, settings, .. } = self.context;
        for pair in pairs.iter_mut().filter(|pair| pair.awaits(Stage::Voxels)) {
            let mut meshes = [pair.left, pair.right].map(|at| (at, &objects[at as usize]));
            if meshes[0].1.exact_length > meshes[1].1.exact_length {
                meshes.reverse();
            }
            let ([(small, of_small), (large, of_large)], limit) =
                (meshes, pair.limit(limit, objects));
            if of_small.exact_length <= of_large.exact_length / MUCH_LONGER && !reading.has(small) {
                if is_beyond_box(
                    settings.instructions,
                    &reading.shape(large)?,
                    &of_small.bounds,
                    limit,
                )? {
                    pair.pass(Stage::Voxels);
                    pair.verdict = Verdict::Removed;
                    continue;
                }
                // Its other pairs then need no test of its box.
                reading.shape(small)?;
            }
            // The walk to the facets removes all that this stage would, and reads no more for it.
            if limit <= of_small.bounds.size().max_abs() * NEARLY_TOUCHING {
                pair.pass(Stage::Voxels);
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
