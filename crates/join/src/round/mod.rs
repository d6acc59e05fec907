//! Takes a chunk through the stages in rounds, each with as many pairs as there is memory for.

mod context;
mod plan;
mod with_coprocessor;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use st3d_geometry::interrupt::checkpoint;
use st3d_query::{Pages, Shape, Store};

use crate::asker::Asker;
use crate::cache::Cache;
use crate::cpu::{Cpu, Hints};
use crate::device::{Batch, Device, refine};
use crate::offload::{Lending, Offer};
use crate::pair::{Pair, Stage};
use crate::query::JoinError;
use crate::report::{Effort, Report};
use crate::shapes::Shapes;
use crate::twins::Twins;
use crate::workers::{Queue, Workers};
pub(crate) use context::{Context, Reading};
use plan::Round;

pub(crate) struct Rounds<'a> {
    pub context: Context<'a>,
    pub cache: &'a mut Cache,
    pub store: &'a mut dyn Store,
    pub workers: &'a Workers,
    pub pairs: &'a mut [Pair],
    pub report: &'a mut Report,
}

impl Rounds<'_> {
    /// After an error from the coprocessor all bounds still hold, so that the CPU can take over.
    pub fn run(&mut self, mut offer: Option<(Offer, &mut Lending)>) -> Result<(), JoinError> {
        let stages = self.context.stages;
        while let Some(mut round) =
            Round::plan(&self.context, self.cache, self.pairs, self.workers.threads())
        {
            let Some((offer, lending)) = offer.as_mut() else {
                self.on_cpu(&mut round, stages)?;
                continue;
            };
            if stages.contains(&Stage::Solids) {
                self.on_cpu(&mut round, &[Stage::Solids])?;
            }
            self.with_coprocessor(&mut round, offer, lending)?;
        }
        Ok(())
    }

    /// The calling thread loads meshes while the helpers start on pairs, and then joins them.
    fn on_cpu(&mut self, round: &mut Round, stages: &[Stage]) -> Result<(), JoinError> {
        let (start, context, cache) = (Instant::now(), self.context, &*self.cache);
        let hints = Arc::new(Hints { twins: context.has_twins.then(Twins::default) });
        let (loads, batches) = round.take_work(self.pairs);
        let queue = Queue::new(batches);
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
            record(load(&context, &loads, cache, self.store, self.report, &loaded, || ())?);
            if !round.pages {
                return work(cache);
            }
            let paged = Paged { context, cache, pages: Pages::new(self.store, context.budget / 2) };
            work(&paged)?;
            self.report.stage(Stage::Facets).bytes_read += paged.pages.bytes_read();
            Ok(())
        };
        self.workers.share(round.helpers(), help, lead)?;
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

/// `between` runs after each mesh, and is not timed.
fn load(
    context: &Context,
    objects: &[u32],
    cache: &Cache,
    store: &mut dyn Store,
    report: &mut Report,
    loaded: &AtomicUsize,
    mut between: impl FnMut(),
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
        effort.add(stage, since.elapsed());
        between();
        since = Instant::now();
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
