//! A round in which a coprocessor takes batches too.
//!
//! The calling thread loads meshes, and lends the batches that have theirs. All threads settle what
//! comes back, and if the coprocessor has only a share, they search the rest themselves.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use super::plan::Round;
use super::{Context, Rounds, load, wait_until};
use crate::cache::Cache;
use crate::cpu::{Cpu, Hints};
use crate::device::{Batch, refine};
use crate::offload::{
    Brief, Desk, Lender, Lending, Offer, Settler, Share, Turn, awaits_search, pause,
};
use crate::pair::Stage;
use crate::query::JoinError;
use crate::report::Effort;
use crate::twins::Twins;

/// Asking the driver whether a chunk is done takes about as long as one small load.
const LOADS_BETWEEN_LOOKS: usize = 16;

/// One thread's part in the round.
struct Worker<'a> {
    context: Context<'a>,
    cache: &'a Cache,
    loaded: &'a AtomicUsize,
    share: &'a Share,
    cpu: Cpu,
    settler: Settler,
    effort: Effort,
}

impl Worker<'_> {
    fn take(&mut self, turn: Turn) -> Result<(), JoinError> {
        let (pairs, results) = match turn {
            Turn::Search(pairs, needed) => {
                wait_until(|| self.loaded.load(Ordering::Acquire) >= needed);
                (pairs, None)
            }
            Turn::Settle(pairs, results, first) => (pairs, Some((results, first))),
        };
        let (start, count) = (Instant::now(), pairs.iter().filter(|it| awaits_search(it)).count());
        let Context { task, objects, stages, .. } = self.context;
        let batch = &mut Batch { kind: task.query.kind, objects, shapes: self.cache, pairs };
        if let Some((results, first)) = &results {
            self.settler.settle(batch, results, *first)?;
            self.effort.add(Stage::Settle, start.elapsed());
        }
        refine(&mut self.cpu, stages, batch, &mut self.effort)?;
        let note = if results.is_some() { Share::note_lending } else { Share::note_cpu };
        note(self.share, count, start.elapsed());
        Ok(())
    }
}

impl Rounds<'_> {
    /// If the coprocessor fails, the CPU ends the round before that is reported.
    pub(super) fn with_coprocessor(
        &mut self,
        round: &mut Round,
        offer: &mut Offer,
        lending: &mut Lending,
    ) -> Result<(), JoinError> {
        let (start, context, cache, threads) =
            (Instant::now(), self.context, &*self.cache, self.workers.threads());
        lending.share.time_anew(threads);
        let has_facets = self.pairs.iter().any(|pair| pair.awaits(Stage::Facets));
        let hints = Arc::new(Hints { twins: context.has_twins.then(Twins::default) });
        let (loads, batches) = round.take_work(self.pairs);
        let (desk, lending) = (&Desk::new(batches, offer.is_shared), &*lending);
        let (loaded, total) = (&AtomicUsize::new(0), Mutex::new(Effort::default()));
        let record = |effort| *total.lock().expect("adding cannot panic") += effort;
        let worker = || Worker {
            context,
            cache,
            loaded,
            share: &lending.share,
            cpu: Cpu::new(&context.settings).with_hints(Arc::clone(&hints)),
            settler: Settler::new(context.settings.instructions),
            effort: Effort::default(),
        };
        let help = || {
            assert!(!context.settings.worker_panics, "a worker was told to panic");
            let mut worker = worker();
            while let Some(turn) = desk.wait_for_turn() {
                worker.take(turn)?;
            }
            record(worker.effort);
            Ok(())
        };

        let levels = context.stages.iter().filter(|stage| matches!(stage, Stage::Level(_))).count();
        let direction_bounds = context.settings.direction_bounds;
        let mut lender = Lender {
            device: offer.coprocessor,
            lending,
            desk,
            brief: Brief { kind: context.task.query.kind, levels: levels as u8, direction_bounds },
            objects: context.objects,
            shapes: cache,
            threads,
            state: Default::default(),
        };
        let lead = || {
            let (mut worker, tries) = (worker(), &mut 0);
            let stage = if has_facets { Stage::Facets } else { Stage::Voxels };
            lender.begin();
            let between = || {
                let (start, loaded) = (Instant::now(), loaded.load(Ordering::Relaxed));
                if loaded.is_multiple_of(LOADS_BETWEEN_LOOKS) {
                    lender.tend(loaded);
                    worker.effort.add(stage, start.elapsed());
                }
            };
            record(load(&context, &loads, cache, self.store, self.report, loaded, between)?);
            while !desk.close_if_empty() {
                let start = Instant::now();
                lender.tend(loads.len());
                let turn = desk.take();
                if turn.is_some() {
                    *tries = 0
                } else {
                    pause(tries)
                }
                worker.effort.add(stage, start.elapsed());
                turn.map_or(Ok(()), |turn| worker.take(turn))?;
            }
            record(worker.effort);
            Ok::<(), JoinError>(())
        };
        self.workers.share(round.helpers(), help, lead)?;
        total.into_inner().expect("adding cannot panic").apportion(start.elapsed(), self.report);
        lender.state.failure.map_or(Ok(()), Err)
    }
}
