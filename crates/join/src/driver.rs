//! Takes the left objects chunk by chunk, and yields each chunk's rows.

use std::convert::Infallible;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use st3d_geometry::memory::{make_room, require};
use st3d_query::Store;

use crate::cache::Cache;
use crate::device::Accelerator;
use crate::filter::{Filter, Index};
use crate::object::Object;
use crate::pair::{Pair, Stage, Verdict};
use crate::query::{JoinError, Kind, Query, Settings};
use crate::report::Report;
use crate::round::{Context, Rounds};
use crate::rows::{Row, emit_rows};
use crate::tree::spatial_order;
use crate::workers::{Queue, Workers};

/// Enough to hide the cost of waking threads, and few enough to stay in the CPU's cache.
const PAIRS_IN_CHUNK: usize = 1 << 15;

/// Bounds the left meshes that are held at once, whose memory the next chunk then reuses.
const LEFT_BYTES_IN_CHUNK: usize = 8 << 20;

pub struct Join {
    query: Query,
    settings: Settings,
    objects: Vec<Object>,
    right_count: usize,
    index: Index,
    cache: Cache,
    /// The left objects in the order in which they are joined, and how many of them are done.
    order: Vec<u32>,
    done: usize,
    /// How many of them have been through the filter.
    filtered: usize,
    /// Whether each pair is worked out once, and stands for its mirror image too.
    symmetric: bool,
    most_levels: u8,
    pairs: Vec<Pair>,
    report: Report,
}

impl Join {
    pub fn new(query: Query, settings: Settings, mut right: Vec<Object>) -> Self {
        let (start, mut report) = (Instant::now(), Report::default());
        require(right.len() * Object::MEMORY);
        if let Kind::Nearest { .. } = query.kind {
            let mut by_key: Vec<(i64, u32)> =
                right.iter().map(|object| object.key).zip(0..).collect();
            st3d_geometry::interrupt::sort(&mut by_key);
            by_key.iter().zip(0..).for_each(|(&(_, number), tie)| right[number as usize].tie = tie);
        }
        let index = Index::new(&right);
        report.stage(Stage::Filter).time = start.elapsed();
        let (right_count, most_levels) = (right.len(), most_levels(&right));
        let (cache, order, pairs) = Default::default();
        Self {
            query,
            settings,
            objects: right,
            right_count,
            index,
            cache,
            order,
            done: 0,
            filtered: 0,
            symmetric: false,
            most_levels,
            pairs,
            report,
        }
    }

    /// Ends a run of left objects, and frees their meshes.
    pub fn forget_left(&mut self) {
        self.objects.truncate(self.right_count);
        self.begin(Vec::new(), false);
    }

    /// Starts on a run of left objects, in place of any earlier one.
    pub fn start(&mut self, left: &[Object]) {
        self.forget_left();
        require((self.right_count + left.len()) * Object::MEMORY);
        self.objects.reserve_exact(left.len());
        self.objects.extend(left);
        self.most_levels = self.most_levels.max(most_levels(left));
        self.begin(spatial_order(left, self.right_count as u32), false);
    }

    /// Starts to join the right objects with themselves.
    pub fn start_self_join(&mut self) {
        self.forget_left();
        let order = self.index.tree.order.clone();
        let symmetric = matches!(self.query.kind, Kind::Within { .. });
        if symmetric {
            order
                .iter()
                .zip(0..)
                .for_each(|(&number, tie)| self.objects[number as usize].tie = tie);
        }
        self.begin(order, symmetric);
    }

    fn begin(&mut self, order: Vec<u32>, symmetric: bool) {
        self.cache.renumber(self.right_count, self.objects.len());
        (self.order, self.done, self.filtered, self.symmetric) = (order, 0, 0, symmetric);
    }

    /// How many of the left objects are done, and how many there are.
    pub fn progress(&self) -> (usize, usize) {
        (self.done, self.order.len())
    }

    pub fn right_objects(&self) -> &[Object] {
        &self.objects[..self.right_count]
    }

    pub fn report(&mut self) -> &mut Report {
        &mut self.report
    }

    /// Joins the next chunk of left objects, and hands over its rows. False when none was left.
    pub fn advance(
        &mut self,
        store: &mut dyn Store,
        workers: &Workers,
        accelerator: &mut dyn Accelerator,
        emit: impl FnMut(Row),
    ) -> Result<bool, JoinError> {
        if self.done == self.order.len() {
            return Ok(false);
        }
        self.cache.adopt_residents(store);
        if self.filtered == self.done {
            self.filter(workers, || ());
        }
        let first = std::mem::replace(&mut self.done, self.filtered);
        self.refine(
            store,
            workers,
            accelerator,
            (self.done - first) as f64 / self.order.len() as f64,
        )?;
        self.count(first);
        for &left in &self.order[first..self.done] {
            if self.symmetric || left as usize >= self.right_count {
                self.cache.release(left);
            }
        }
        // Only this thread can hand rows over, so that the others start on the next chunk meanwhile.
        let (mut decided, kind, symmetric) =
            (std::mem::take(&mut self.pairs), self.query.kind, self.symmetric);
        self.filter(workers, || emit_rows(&mut decided, kind, symmetric, emit));
        Ok(true)
    }

    /// What is left for meshes. Boxes and references cannot be evicted, so that with very many
    /// rows a least share keeps the join going.
    fn mesh_budget(&self) -> usize {
        let fixed = self.objects.len() * Object::MEMORY + 2 * size_of_val(self.pairs.as_slice());
        let budget = self.settings.memory.saturating_sub(fixed).max(self.settings.memory / 8);
        // An interior takes up to a fifth as much again.
        if self.query.solid { budget / 6 * 5 } else { budget }
    }

    /// Fills `pairs` with the candidates of the next left objects. This thread runs `errand` first.
    fn filter(&mut self, workers: &Workers, errand: impl FnOnce()) {
        let mut start = Instant::now();
        let rest = &self.order[self.done..];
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
        let (index, objects, query, symmetric) =
            (&self.index, &self.objects, self.query, self.symmetric);
        let set = self.settings.instructions;
        let work = || {
            let mut filter = Filter::new(index, objects, query, symmetric);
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
        let Ok(()) = workers.share(rest.len() / 128, work, || {
            errand();
            start = Instant::now();
            work()
        });
        let mut found = found.into_inner().expect("pushing cannot panic");
        found.sort_unstable_by_key(|&(number, ..)| number);
        self.pairs.clear();
        for (_, lefts, pairs) in found {
            self.filtered += lefts;
            make_room(&mut self.pairs, pairs.len());
            self.pairs.extend(pairs);
        }
        self.report.stage(Stage::Filter).time += start.elapsed();
    }

    /// Levels of detail cost the CPU more than they save it: its hierarchies prune better.
    fn stages(&self, on_gpu: bool) -> Vec<Stage> {
        let is_wanted = |stage: &Stage| match *stage {
            Stage::Gather | Stage::Filter => false,
            Stage::Solids => self.query.solid,
            Stage::Level(number) => {
                self.settings.levels.unwrap_or(on_gpu) && number < self.most_levels
            }
            Stage::Voxels | Stage::Facets => true,
            Stage::Settle => on_gpu,
        };
        Stage::all().filter(is_wanted).collect()
    }

    /// `share` is the part of the left objects that this chunk holds.
    fn refine(
        &mut self,
        store: &mut dyn Store,
        workers: &Workers,
        accelerator: &mut dyn Accelerator,
        share: f64,
    ) -> Result<(), JoinError> {
        let objects_are_shared = self.objects.len() == self.right_count;
        let open = self.pairs.iter().filter(|pair| pair.is_open()).count();
        let device = accelerator.device((open as f64 / share) as usize)?;
        let (on_gpu, budget) = (device.is_some(), self.mesh_budget());
        let (stages, has_twins) = (self.stages(on_gpu), !self.symmetric && objects_are_shared);
        for &stage in &stages {
            self.report.stage(stage).on_gpu =
                on_gpu && (Stage::Voxels..=Stage::Facets).contains(&stage);
        }
        let Self {
            query, settings, ref objects, ref mut cache, ref mut pairs, ref mut report, ..
        } = *self;
        let context = Context {
            query,
            settings,
            objects,
            stages: &stages,
            has_levels: stages.contains(&Stage::Level(0)),
            budget,
            in_one_step: on_gpu,
            has_twins,
        };
        let mut rounds = Rounds { context, cache, store, workers, pairs, report };
        match rounds.run(device.map(|device| device as _)) {
            Err(error @ JoinError::Device(_)) => {
                accelerator.recover(error)?;
                stages.iter().for_each(|&stage| rounds.report.stage(stage).on_gpu = false);
                rounds.run(None)
            }
            outcome => outcome,
        }?;
        assert!(!self.pairs.iter().any(Pair::is_open), "exact distances decide every pair");
        Ok(())
    }

    /// Credits each pair to the stage that decided it.
    fn count(&mut self, first: usize) {
        let mut filtered_out = match self.symmetric {
            true => (first..self.done).map(|place| 2 * (self.right_count - place) as u64 - 1).sum(),
            false => (self.done - first) as u64 * self.right_count as u64,
        };
        for pair in &self.pairs {
            let weight = 1 + u64::from(self.symmetric && pair.left != pair.right);
            let stage = &mut self.report.stages[pair.last_stage_index()];
            match pair.verdict {
                Verdict::Confirmed => stage.confirmed += weight,
                _ => stage.removed += weight,
            }
            filtered_out -= weight;
        }
        self.report.stage(Stage::Filter).removed += filtered_out;
    }
}

fn most_levels(objects: &[Object]) -> u8 {
    objects.iter().map(|object| object.level_count).max().unwrap_or(0)
}
