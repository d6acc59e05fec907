//! Takes a chunk through the stages in rounds, each with as many pairs as there is memory for.

mod context;
mod plan;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use st3d_geometry::interrupt::checkpoint;
use st3d_query::{Pages, Shape, Store};

use crate::asker::Asker;
use crate::cache::Cache;
use crate::cpu::{Cpu, Hints};
use crate::device::{Batch, Device, Shortlists, refine};
use crate::pair::{Pair, Stage};
use crate::query::JoinError;
use crate::report::{Effort, Report};
use crate::shapes::Shapes;
use crate::twins::Twins;
use crate::workers::{Queue, Workers};
pub(crate) use context::Context;
use plan::Round;

/// Waking a thread takes about as long as this many small facets do.
const FACETS_WORTH_A_HELPER: usize = 4000;

pub(crate) struct Rounds<'a> {
    pub context: Context<'a>,
    pub cache: &'a mut Cache,
    pub store: &'a mut dyn Store,
    pub workers: &'a Workers,
    pub pairs: &'a mut [Pair],
    pub report: &'a mut Report,
}

impl Rounds<'_> {
    /// After an error from `device` all bounds still hold, so that the CPU can take over.
    pub fn run(&mut self, mut device: Option<&mut dyn Device>) -> Result<(), JoinError> {
        let stages = self.context.stages;
        while let Some(mut round) =
            Round::plan(&self.context, self.cache, self.pairs, self.workers.threads())
        {
            let Some(device) = device.as_deref_mut().filter(|_| !round.pages) else {
                self.on_cpu(&mut round, stages, Shortlists::new())?;
                continue;
            };
            let (before, rest) =
                stages.split_at(stages.partition_point(|&stage| stage < Stage::Voxels));
            let (on_device, after) =
                rest.split_at(rest.partition_point(|&stage| stage <= Stage::Facets));
            self.on_cpu(&mut round, before, Shortlists::new())?;
            let shortlists = self.on_device(device, on_device)?;
            self.on_cpu(&mut round, after, shortlists)?;
        }
        Ok(())
    }

    fn on_device(
        &mut self,
        device: &mut dyn Device,
        stages: &[Stage],
    ) -> Result<Shortlists, JoinError> {
        let (start, mut effort, Context { task, objects, .. }) =
            (Instant::now(), Effort::default(), self.context);
        let mut batch =
            Batch { kind: task.query.kind, objects, shapes: self.cache, pairs: self.pairs };
        refine(device, stages, &mut batch, &mut effort)?;
        effort.apportion(start.elapsed(), self.report);
        Ok(device.finish(&batch))
    }

    /// The calling thread loads meshes while the helpers start on pairs, and then joins them.
    fn on_cpu(
        &mut self,
        round: &mut Round,
        stages: &[Stage],
        shortlists: Shortlists,
    ) -> Result<(), JoinError> {
        let (start, context, cache) = (Instant::now(), self.context, &*self.cache);
        let hints = Arc::new(Hints { shortlists, twins: context.has_twins.then(Twins::default) });
        let first_loads = std::mem::take(&mut round.first_loads);
        let loads = [&first_loads[..], &std::mem::take(&mut round.loads)].concat();
        let (mut rest, mut offset) = (&mut *self.pairs, 0);
        let queue = Queue::new(round.batches.iter().map(|(range, needed)| {
            let _skipped = rest.split_off_mut(..range.start - offset);
            offset = range.end;
            (
                rest.split_off_mut(..range.len()).unwrap_or_default(),
                loads.len().min(first_loads.len() + needed),
            )
        }));
        let (loaded, total) = (AtomicUsize::new(0), Mutex::new(Effort::default()));
        let record = |effort| *total.lock().expect("adding cannot panic") += effort;
        let work = |shapes: &dyn Shapes| {
            let (mut device, mut effort) = (thread_device(&context, &hints), Effort::default());
            while let Some((pairs, needed)) = queue.take() {
                wait_until(|| loaded.load(Ordering::Acquire) >= needed);
                let mut batch = Batch {
                    kind: context.task.query.kind,
                    objects: context.objects,
                    shapes,
                    pairs,
                };
                refine(&mut *device, stages, &mut batch, &mut effort)?;
            }
            record(effort);
            Ok::<(), JoinError>(())
        };
        let help = || {
            assert!(!context.settings.worker_panics, "a worker was told to panic");
            work(cache)
        };
        let lead = || {
            record(load(&context, &loads, cache, self.store, self.report, &loaded)?);
            if !round.pages {
                return work(cache);
            }
            let paged = Paged { context, cache, pages: Pages::new(self.store, context.budget / 2) };
            work(&paged)?;
            self.report.stage(Stage::Facets).bytes_read += paged.pages.bytes_read();
            Ok(())
        };
        let helpers =
            if round.pages || stages.is_empty() { 0 } else { round.facets / FACETS_WORTH_A_HELPER };
        self.workers.share(helpers.min(round.batches.len() - 1), help, lead)?;
        total.into_inner().expect("adding cannot panic").apportion(start.elapsed(), self.report);
        Ok(())
    }
}

pub(crate) fn thread_device<'a>(context: &Context<'a>, hints: &Arc<Hints>) -> Box<dyn Device + 'a> {
    let Context { task, answers, settings, .. } = *context;
    match &task.question {
        None => Box::new(Cpu::new(&settings).with_hints(Arc::clone(hints))),
        Some(question) => {
            let answerer = question.answerer(settings.searcher());
            Box::new(Asker { answerer, keeps_least: task.profile.keeps_least, answers })
        }
    }
}

fn load(
    context: &Context,
    objects: &[u32],
    cache: &Cache,
    store: &mut dyn Store,
    report: &mut Report,
    loaded: &AtomicUsize,
) -> Result<Effort, JoinError> {
    let (mut effort, mut since) = (Effort::default(), Instant::now());
    for &object in objects {
        checkpoint();
        let length = cache.load(object, store)?;
        loaded.fetch_add(1, Ordering::Release);
        let is_outline = length == context.objects[object as usize].outline_length as usize;
        let stage = if is_outline && context.task.question.is_none() {
            Stage::Voxels
        } else {
            Stage::Facets
        };
        report.stage(stage).bytes_read += length as u64;
        let now = Instant::now();
        effort.add(stage, now - std::mem::replace(&mut since, now));
    }
    Ok(effort)
}

/// A load takes microseconds when its pages are cached, and far longer when they are not.
fn wait_until(is_ready: impl Fn() -> bool) {
    let mut tries = 0;
    while !is_ready() {
        checkpoint();
        tries += 1;
        if tries < 4 {
            std::thread::yield_now()
        } else {
            std::thread::sleep(Duration::from_micros(100))
        }
    }
}

struct Paged<'a> {
    context: Context<'a>,
    cache: &'a Cache,
    pages: Pages<'a>,
}

impl Shapes for Paged<'_> {
    fn shape(&self, object: u32) -> Result<Shape<'_>, JoinError> {
        let shape = self.cache.shape(object)?;
        Ok(if self.cache.length(object) < self.context.whole_length(object) {
            shape.paged(&self.pages, object)
        } else {
            shape
        })
    }
}
