//! One pass over a chunk: as many of its open pairs as there is memory for.
//!
//! A large mesh comes in two steps. Its outline settles most pairs in one round, and its facets are
//! read in a later one if any pair is left. A mesh too large to hold is read block by block.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use st3d_geometry::interrupt::checkpoint;

use crate::cache::{Cache, Pinned};
use crate::device::refine;
use crate::pages::Pages;
use crate::report::Effort;
use crate::workers::Queue;
use crate::*;

/// Below this, a second read costs more than reading the facets needlessly.
const TWO_STEP_LENGTH: u32 = 256 << 10;

/// Small enough to even out the threads' loads, and to keep a batch's meshes in the CPU's cache.
const MOST_OPEN_PAIRS_IN_BATCH: usize = 64;

/// Waking a thread takes about as long as this many small facets do.
const FACETS_WORTH_A_HELPER: usize = 4000;

/// What stays the same from round to round.
pub(crate) struct Context<'a> {
    pub query: Query,
    pub settings: Settings,
    pub objects: &'a [Object],
    pub stages: &'a [Stage],
    /// Bytes for meshes.
    pub budget: usize,
}

impl Context<'_> {
    fn whole_length(&self, object: u32) -> u32 {
        let object = &self.objects[object as usize];
        if self.stages.contains(&Stage::Level(0)) {
            object.leveled_length
        } else {
            object.exact_length
        }
    }

    /// An interior can only be worked out from the whole mesh.
    fn is_paged(&self, object: u32) -> bool {
        !self.query.solid && self.whole_length(object) as usize > self.budget / 4
    }

    /// How much of its meshes a pair needs next, the stage that this takes it to, and whether by paging.
    fn needs(&self, pair: &Pair, cache: &Cache, in_one_step: bool) -> ([u32; 2], Stage, bool) {
        let objects = [pair.left, pair.right];
        let needs_interior = self.query.solid && pair.bounds.lower == 0.0;
        let starts_with_outline =
            !(in_one_step || needs_interior || pair.has_passed(Stage::Voxels));
        let lengths = objects.map(|object| {
            let whole = self.whole_length(object);
            let is_deferred =
                starts_with_outline && whole > TWO_STEP_LENGTH && cache.length(object) < whole;
            if is_deferred || self.is_paged(object) {
                self.objects[object as usize].outline_length
            } else {
                whole
            }
        });
        let is_whole = lengths == objects.map(|object| self.whole_length(object));
        let pages = !is_whole && pair.has_passed(Stage::Voxels);
        (lengths, if is_whole || pages { Stage::Settle } else { Stage::Voxels }, pages)
    }
}

pub(crate) struct Round {
    /// Needed before any pair can start.
    first_loads: Vec<u32>,
    /// In the order in which pairs need them.
    loads: Vec<u32>,
    /// Runs of pairs, and how many of the loads must be done before each can start.
    batches: Vec<(Range<usize>, usize)>,
    facets: usize,
    pub pages: bool,
}

impl Round {
    /// Pins meshes and tells each pair how far it may go. `None` when no pair is open.
    pub fn plan(
        context: &Context,
        cache: &mut Cache,
        pairs: &mut [Pair],
        threads: usize,
        in_one_step: bool,
    ) -> Option<Self> {
        let unfinished = |pair: &Pair| {
            pair.is_open() && !pair.has_passed(context.stages[context.stages.len() - 1])
        };
        let open = pairs.iter().filter(|pair| unfinished(pair)).count();
        let batch_size = (open / (threads * 32)).clamp(1, MOST_OPEN_PAIRS_IN_BATCH);
        let whole_groups = matches!(context.query.kind, Kind::Nearest { .. });
        // Paging is for one thread alone, so that it waits until nothing else is left.
        [false, true].into_iter().find_map(|pages| {
            cache.begin_round();
            let mut round = Self {
                first_loads: Vec::new(),
                loads: Vec::new(),
                batches: Vec::new(),
                facets: 0,
                pages,
            };
            let (mut start, mut taken) = (0, 0);
            for at in 0..pairs.len() {
                let pair = &mut pairs[at];
                pair.allow_up_to(Stage::Filter);
                taken +=
                    usize::from(unfinished(pair) && round.admit(context, cache, pair, in_one_step));
                let next = pairs.get(at + 1);
                let may_end = !whole_groups || next.is_none_or(|next| next.left != pairs[at].left);
                if may_end && (taken == 0 || taken >= batch_size || next.is_none()) {
                    if taken > 0 {
                        round.batches.push((start..at + 1, round.loads.len()));
                    }
                    (start, taken) = (at + 1, 0);
                }
            }
            cache.shrink_to(if pages { context.budget / 2 } else { context.budget });
            (!round.batches.is_empty()).then_some(round)
        })
    }

    fn admit(
        &mut self,
        context: &Context,
        cache: &mut Cache,
        pair: &mut Pair,
        in_one_step: bool,
    ) -> bool {
        let ([left_length, right_length], reach, pages) = context.needs(pair, cache, in_one_step);
        let cost = cache.cost(pair.left, left_length) + cache.cost(pair.right, right_length);
        let room = if pages { context.budget / 2 } else { context.budget };
        // The first pair is taken whatever it costs, or the join would stall.
        if pages != self.pages || (cache.pinned() > 0 && cost > 0 && cache.pinned() + cost > room) {
            return false;
        }
        for (object, length) in [(pair.left, left_length), (pair.right, right_length)] {
            match cache.pin(object, length) {
                Pinned::Coming => {}
                Pinned::Missing => self.loads.push(object),
                Pinned::Withdrawn => self.first_loads.push(object),
            }
            self.facets += context.objects[object as usize].facet_count as usize;
        }
        pair.allow_up_to(reach);
        true
    }

    /// Tells `progress` how many loads are done.
    pub fn load(
        &self,
        context: &Context,
        cache: &Cache,
        store: &mut dyn Store,
        report: &mut Report,
        progress: impl Fn(usize),
    ) -> Result<Effort, JoinError> {
        let (mut effort, mut since) = (Effort::default(), Instant::now());
        for (done, &object) in self.first_loads.iter().chain(&self.loads).enumerate() {
            checkpoint();
            let length = cache.load(object, store)?;
            progress(done + 1);
            let is_outline = length == context.objects[object as usize].outline_length as usize;
            let stage = if is_outline { Stage::Voxels } else { Stage::Facets };
            report.stage(stage).bytes_read += length as u64;
            let now = Instant::now();
            effort.add(stage, now - since);
            since = now;
        }
        Ok(effort)
    }

    /// The calling thread loads meshes while the helpers start on pairs, and then joins them.
    pub fn run_on_cpu(
        &self,
        context: &Context,
        cache: &Cache,
        store: &mut dyn Store,
        workers: &Workers,
        pairs: &mut [Pair],
        report: &mut Report,
    ) -> Result<(), JoinError> {
        let start = Instant::now();
        let (mut rest, mut offset) = (pairs, 0);
        let queue = Queue::new(self.batches.iter().map(move |(range, loads)| {
            let _skipped = rest.split_off_mut(..range.start - offset);
            offset = range.end;
            (rest.split_off_mut(..range.len()).unwrap_or_default(), self.first_loads.len() + loads)
        }));
        let (loaded, total) = (AtomicUsize::new(0), Mutex::new(Effort::default()));
        let record = |effort| *total.lock().expect("adding cannot panic") += effort;
        let work = |shapes: &dyn Shapes| {
            let (mut cpu, mut effort) = (Cpu::new(&context.settings), Effort::default());
            while let Some((pairs, loads)) = queue.take() {
                wait_until(|| loaded.load(Ordering::Acquire) >= loads);
                let mut batch =
                    Batch { kind: context.query.kind, objects: context.objects, shapes, pairs };
                refine(&mut cpu, context.stages, &mut batch, &mut effort)?;
            }
            record(effort);
            Ok::<(), JoinError>(())
        };
        let helpers = if self.pages {
            0
        } else {
            (self.facets / FACETS_WORTH_A_HELPER).min(self.batches.len() - 1)
        };
        workers.share(
            helpers,
            || work(cache),
            || {
                record(self.load(context, cache, store, report, |done| {
                    loaded.store(done, Ordering::Release)
                })?);
                if !self.pages {
                    return work(cache);
                }
                let paged = Paged { context, cache, pages: Pages::new(store, context.budget / 2) };
                work(&paged)?;
                report.stage(Stage::Facets).bytes_read += paged.pages.bytes_read();
                Ok(())
            },
        )?;
        total.into_inner().expect("adding cannot panic").apportion(start.elapsed(), report);
        Ok(())
    }
}

/// A load takes microseconds when its pages are cached, and far longer when they are not.
fn wait_until(is_ready: impl Fn() -> bool) {
    let mut tries = 0;
    while !is_ready() {
        checkpoint();
        tries += 1;
        if tries < 100 {
            std::thread::yield_now()
        } else {
            std::thread::sleep(Duration::from_micros(100))
        }
    }
}

struct Paged<'a> {
    context: &'a Context<'a>,
    cache: &'a Cache,
    pages: Pages<'a>,
}

impl Shapes for Paged<'_> {
    fn shape(&self, object: u32) -> Result<Shape<'_>, JoinError> {
        let shape = self.cache.shape(object)?;
        Ok(if self.context.is_paged(object) { shape.paged(&self.pages, object) } else { shape })
    }
}
