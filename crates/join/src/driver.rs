//! Takes the left objects chunk by chunk, and yields each chunk's rows.

use std::sync::Arc;
use std::time::Instant;

use st3d_geometry::memory::require;
use st3d_prepared::Closedness;
use st3d_query::Store;

use crate::asker::Answers;
use crate::cache::Cache;
use crate::chunk::ChunkFiller;
use crate::copies::without_spare_copies;
use crate::filter::Index;
use crate::object::Object;
use crate::offload::{Accelerator, Lending};
use crate::on_demand::HeldMeshes;
use crate::pair::{Pair, Stage, Verdict};
use crate::query::{JoinError, Kind, Settings};
use crate::refinement::Refinement;
use crate::report::Report;
use crate::round::{Context, Reading};
use crate::rows::{Row, emit_rows};
use crate::task::Task;
use crate::tree::spatial_order;
use crate::workers::Workers;

pub struct Join {
    task: Task,
    settings: Settings,
    objects: Vec<Object>,
    right_count: usize,
    index: Index,
    held: HeldMeshes,
    cache: Cache,
    /// The left objects in the order in which they are joined, and how many of them are done.
    order: Vec<u32>,
    done: usize,
    /// How many of those have had their rows handed over.
    handed_over: usize,
    /// Whether each pair is worked out once, and stands for its mirror image too.
    symmetric: bool,
    most_levels: u8,
    has_old_meshes: bool,
    /// Whether the index has been rid of the copies that a k-NN join can do without.
    has_dropped_copies: bool,
    /// Among the left objects of earlier runs.
    earlier_open_meshes: u64,
    pairs: Vec<Pair>,
    answers: Answers,
    /// The last chunk's pairs and answers, whose rows have yet to be handed over.
    decided: (Vec<Pair>, Answers),
    report: Report,
    lending: Lending,
}

impl Join {
    pub fn new(task: impl Into<Task>, settings: Settings, mut right: Vec<Object>) -> Self {
        let (task, start, mut report) = (task.into(), Instant::now(), Report::default());
        require(right.len() * Object::MEMORY);
        if task.compares_partners() {
            Object::assign_ties(&mut right);
        }
        let index = Index::new(&right, 0..right.len() as u32);
        report.stage(Stage::Filter).time = start.elapsed();
        let (right_count, most_levels) = (right.len(), most_levels(&right));
        let (held, cache, order, pairs, decided) = Default::default();
        Self {
            task,
            settings,
            lending: Lending::new(right_count),
            answers: Answers::default(),
            has_old_meshes: has_old_meshes(&right),
            has_dropped_copies: false,
            earlier_open_meshes: 0,
            objects: right,
            right_count,
            index,
            held,
            cache,
            order,
            done: 0,
            handed_over: 0,
            symmetric: false,
            most_levels,
            pairs,
            decided,
            report,
        }
    }

    /// Ends a run of left objects, and frees their meshes.
    pub fn forget_left(&mut self) {
        self.earlier_open_meshes += self.open_meshes_from(self.right_count);
        self.objects.truncate(self.right_count);
        self.lending.renumber_left();
        self.begin(Vec::new(), false);
    }

    /// Starts on a run of left objects, in place of any earlier one.
    pub fn start(&mut self, left: &[Object]) {
        self.forget_left();
        if self.objects.capacity() < self.right_count + left.len() {
            require((self.right_count + left.len()) * Object::MEMORY);
        }
        self.objects.reserve_exact(left.len());
        self.objects.extend(left);
        self.most_levels = self.most_levels.max(most_levels(left));
        self.has_old_meshes |= has_old_meshes(left);
        self.begin(
            spatial_order(&self.objects, self.right_count as u32..self.objects.len() as u32),
            false,
        );
    }

    /// Starts to join the right objects with themselves.
    pub fn start_self_join(&mut self) {
        self.forget_left();
        let order = match &self.index.tree.order {
            all if all.len() == self.right_count => all.clone(),
            _ => spatial_order(&self.objects, 0..self.right_count as u32),
        };
        let symmetric = self.task.profile.is_symmetric;
        if symmetric {
            order
                .iter()
                .zip(0..)
                .for_each(|(&number, tie)| self.objects[number as usize].tie = tie);
        }
        self.begin(order, symmetric);
    }

    /// Starts on the first so many right objects as the left ones.
    pub(crate) fn start_with_right_objects(&mut self, count: usize) {
        self.forget_left();
        self.begin(spatial_order(&self.objects, 0..count as u32), false);
    }

    /// For the next run of a k-NN join. No copies can be dropped for a k that may yet grow.
    pub(crate) fn set_places(&mut self, places: usize, eligible: Option<Arc<[bool]>>) {
        self.task.eligible = eligible;
        if let Kind::Nearest { k, .. } = &mut self.task.query.kind {
            (*k, self.has_dropped_copies) = (places, true);
        }
    }

    pub(crate) fn set_memory(&mut self, memory: usize) {
        self.settings.memory = memory;
    }

    fn begin(&mut self, order: Vec<u32>, symmetric: bool) {
        self.held.renumber(self.right_count);
        self.cache.renumber(self.right_count);
        self.decided.0.clear();
        (self.order, self.done, self.handed_over, self.symmetric) = (order, 0, 0, symmetric);
    }

    /// How many of the left objects are done, and how many there are.
    pub fn progress(&self) -> (usize, usize) {
        (self.handed_over, self.order.len())
    }

    pub fn right_objects(&self) -> &[Object] {
        &self.objects[..self.right_count]
    }

    pub fn report(&mut self) -> &mut Report {
        let uses_interiors = self.task.profile.uses_interiors;
        self.report.open_meshes =
            uses_interiors.then(|| self.earlier_open_meshes + self.open_meshes_from(0));
        &mut self.report
    }

    fn open_meshes_from(&self, first: usize) -> u64 {
        let is_open = |&at: &usize| {
            self.objects[at].closedness == Closedness::Open || self.cache.was_found_open(at)
        };
        let numbers =
            if self.task.profile.uses_interiors { first..self.objects.len() } else { 0..0 };
        numbers.filter(is_open).count() as u64
    }

    /// Joins the next chunk of left objects, and hands over the rows of the one before, and its
    /// own if it is the last. False when none was left.
    pub fn advance(
        &mut self,
        store: &mut dyn Store,
        workers: &Workers,
        accelerator: &mut dyn Accelerator,
        mut emit: impl FnMut(Row),
    ) -> Result<bool, JoinError> {
        if self.done == self.order.len() {
            return Ok(false);
        }
        if let Kind::Nearest { k, .. } = self.task.query.kind
            && !std::mem::replace(&mut self.has_dropped_copies, true)
            && let Some(kept) =
                without_spare_copies(self.right_objects(), k, store, self.mesh_budget())
        {
            self.index = Index::new(self.right_objects(), kept.into_iter());
        }
        let first = self.done;
        self.done += self.filter(workers);
        let (kind, symmetric, is_question) =
            (self.task.query.kind, self.symmetric, self.task.question.is_some());
        let mut hand_over = |pairs: &mut Vec<Pair>, answers: &mut Answers| {
            let answers = is_question.then(|| std::mem::take(answers));
            emit_rows(pairs, kind, answers, symmetric, &mut emit);
            pairs.clear();
        };
        // Only this thread can hand rows over, so that the others start on this chunk meanwhile.
        let (mut earlier, mut answers) = std::mem::take(&mut self.decided);
        let share = (self.done - first) as f64 / self.order.len() as f64;
        self.refine(store, workers, accelerator, share, &mut || {
            hand_over(&mut earlier, &mut answers)
        })?;
        self.count(first);
        for &left in &self.order[first..self.done] {
            if self.symmetric || left as usize >= self.right_count {
                self.held.release(left);
                self.cache.release(left);
            }
        }
        self.handed_over = first;
        if self.done == self.order.len() {
            hand_over(&mut self.pairs, &mut self.answers);
            self.handed_over = self.done;
        }
        self.decided =
            (std::mem::replace(&mut self.pairs, earlier), std::mem::take(&mut self.answers));
        Ok(true)
    }

    /// What is left for meshes. Boxes and references cannot be evicted, so that with very many
    /// rows a least share keeps the join going.
    fn mesh_budget(&self) -> usize {
        let for_answer = if self.task.question.is_some() { Answers::MEMORY } else { 0 };
        let fixed = self.objects.len() * Object::MEMORY
            + self.pairs.len() * (3 * size_of::<Pair>() + 2 * for_answer);
        let budget = self.settings.memory.saturating_sub(fixed).max(self.settings.memory / 8);
        // Those of format version 1 are prepared anew, beside the value.
        if self.task.profile.uses_interiors && self.has_old_meshes { budget / 2 } else { budget }
    }

    /// Fills `pairs` with the candidates of the next left objects, and returns how many those are.
    fn filter(&mut self, workers: &Workers) -> usize {
        let Self { ref index, ref objects, ref task, settings, symmetric, .. } = *self;
        let (start, filler) =
            (Instant::now(), ChunkFiller { index, objects, task, settings, symmetric });
        let taken = filler.fill(&mut self.pairs, &self.order[self.done..], workers);
        self.report.stage(Stage::Filter).time += start.elapsed();
        taken
    }

    /// Levels of detail cost both devices more than they save: hierarchies prune better.
    fn stages(&self, on_gpu: bool) -> Vec<Stage> {
        let is_wanted = |stage: &Stage| match *stage {
            Stage::Gather | Stage::Filter | Stage::Points => false,
            _ if self.task.question.is_some() => *stage == Stage::Facets,
            Stage::Solids => self.task.query.solid,
            Stage::Level(number) => {
                self.settings.levels.unwrap_or(false) && number < self.most_levels
            }
            Stage::Voxels | Stage::Facets => true,
            Stage::Settle => on_gpu,
        };
        Stage::all().filter(is_wanted).collect()
    }

    /// `share` is the part of the left objects that this chunk holds. This thread runs `errand` at least once.
    fn refine(
        &mut self,
        store: &mut dyn Store,
        workers: &Workers,
        accelerator: &mut dyn Accelerator,
        share: f64,
        errand: &mut dyn FnMut(),
    ) -> Result<(), JoinError> {
        let open = self.pairs.iter().filter(|pair| pair.is_open()).count();
        let (has_twins, budget) =
            (!self.symmetric && self.objects.len() == self.right_count, self.mesh_budget());
        let [stages, with_gpu] = [false, true].map(|on_gpu| self.stages(on_gpu));
        let Self {
            ref task, ref answers, settings, ref objects, ref mut held, ref mut cache, ..
        } = *self;
        let context = Context {
            task,
            answers,
            settings,
            objects,
            stages: &stages,
            has_levels: stages.contains(&Stage::Level(0)),
            budget,
            reading: Reading::ForCpu,
            has_twins,
        };
        let (pairs, report) = (&mut self.pairs, &mut self.report);
        let mut chunk = Refinement { context, held, cache, store, workers, pairs, report, errand };
        let offer = match task.question {
            None => accelerator.offer((open as f64 / share) as usize)?,
            Some(_) => None,
        };
        let Some(offer) = offer else { return chunk.on_cpu() };
        // Handing rows over counts for neither device.
        (chunk.errand)();
        let start = Instant::now();
        if let Err(error) = chunk.with_coprocessor(offer, &with_gpu, &mut self.lending) {
            let JoinError::Device(..) = error else { return Err(error) };
            accelerator.recover(error)?;
            with_gpu.iter().for_each(|&stage| chunk.report.stage(stage).on_gpu = false);
        }
        let (lent_time, left) = (start.elapsed(), chunk.open_pairs());
        chunk.on_cpu()?;
        self.lending.note_chunk((open - left, lent_time), (left, start.elapsed() - lent_time));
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

fn has_old_meshes(objects: &[Object]) -> bool {
    objects.iter().any(|object| object.closedness == Closedness::NotStored)
}
