//! The part of a join of probes that only the reading thread can do.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use st3d_geometry::interrupt::checkpoint;
use st3d_prepared::{Closedness, StoredError};
use st3d_query::{Pages, Store};

use super::jobs::{Failure, Job, Jobs};
use super::lender::Lender;
use super::loader::Loader;
use super::probe::ProbeRow;
use super::run::Found;
use super::sorted::SortedProbes;
use super::targets::Targets;
use crate::offload::{Accelerator, pause};
use crate::query::{JoinError, Settings};
use crate::report::StageReport;
use crate::rows::Row;
use crate::workers::Workers;

/// In its rows, the left is a probe's row and the right is a target.
pub(crate) struct ProbeJoin {
    jobs: Arc<Jobs>,
    loader: Loader,
    lender: Lender,
    /// How many probes it has been given.
    added: usize,
    /// How many probes are done.
    pub done: usize,
    /// Its time is this thread's. While that is away, the others' is not counted.
    report: StageReport,
}

impl Drop for ProbeJoin {
    fn drop(&mut self) {
        self.jobs.stop();
    }
}

impl ProbeJoin {
    pub fn new(targets: Targets, settings: Settings, since: Instant) -> Self {
        let for_rows = Settings { memory: settings.memory / 4, ..settings };
        Self {
            jobs: Arc::new(Jobs::new(targets, for_rows)),
            loader: Loader::new(settings.memory - for_rows.memory),
            lender: Lender::new(),
            added: 0,
            done: 0,
            report: StageReport { time: since.elapsed(), ..StageReport::default() },
        }
    }

    /// Only between runs.
    pub fn set_places(&self, places: usize, eligible: Option<Arc<[bool]>>) {
        *self.jobs.targets.eligible() = eligible;
        self.jobs.targets.most_places.store(places, Ordering::Relaxed);
    }

    pub fn add(&mut self, probes: Vec<ProbeRow>) {
        self.added += probes.len();
        self.jobs.state().ready.push_back(Job::Sort(probes));
    }

    pub fn add_sorted(&mut self, probes: &Arc<SortedProbes>) {
        self.added += probes.rows.len();
        self.done += self.jobs.add_groups(probes);
    }

    /// Whether the other threads are about to run out of work.
    pub fn is_idle(&self) -> bool {
        self.jobs.state().ready.is_empty()
    }

    pub fn report(&self) -> StageReport {
        let pairs = self.done as u64 * self.jobs.targets.objects.len() as u64;
        let removed = pairs.saturating_sub(self.report.confirmed);
        StageReport { removed, bytes_read: self.loader.bytes_read, ..self.report }
    }

    pub fn open_meshes(&self) -> u64 {
        let objects = self.jobs.targets.objects.iter();
        let stored = objects.filter(|object| object.closedness == Closedness::Open).count();
        (stored + self.loader.found_open.len()) as u64
    }

    /// Keeps the other threads busy, and waits for nothing.
    pub fn tend(&mut self, store: &mut dyn Store, workers: &Workers) -> Result<(), StoredError> {
        let start = Instant::now();
        self.serve_parked(store, workers, false)?;
        self.report.time += start.elapsed();
        Ok(())
    }

    /// Hands over some rows, perhaps none. False once all probes so far are done.
    pub fn advance(
        &mut self,
        store: &mut dyn Store,
        workers: &Workers,
        accelerator: &mut dyn Accelerator,
        mut emit: impl FnMut(Row),
    ) -> Result<bool, JoinError> {
        let start = Instant::now();
        let found = self.work_until_found(store, workers, accelerator)?;
        self.jobs.call_helpers(workers);
        self.report.time += start.elapsed();
        let asked = self.jobs.targets.asked;
        let (gives_ranks, gives_measures) = (asked.gives_ranks(), asked.gives_measures());
        for Found { rows, locations, probes } in &found {
            checkpoint();
            self.done += probes;
            self.report.confirmed += rows.len() as u64;
            let mut rank = 0;
            for (at, &(left, right, measure)) in rows.iter().enumerate() {
                rank = if at > 0 && rows[at - 1].0 == left { rank + 1 } else { 1 };
                let (rank, measure) =
                    (gives_ranks.then_some(rank), gives_measures.then_some(measure));
                emit(Row { left, right, rank, measure, location: locations.get(at).copied() });
            }
        }
        Ok(!found.is_empty())
    }

    /// Empty once there is no more work.
    fn work_until_found(
        &mut self,
        store: &mut dyn Store,
        workers: &Workers,
        accelerator: &mut dyn Accelerator,
    ) -> Result<Vec<Found>, JoinError> {
        let (jobs, tries) = (Arc::clone(&self.jobs), &mut 0);
        loop {
            checkpoint();
            let leaves_groups = self.lend(store, workers, accelerator)?;
            self.serve_parked(store, workers, true)?;
            let mut state = jobs.state();
            match state.failure.take() {
                Some(Failure::Error(error)) => return Err(error.into()),
                Some(Failure::Panic(panic)) => std::panic::resume_unwind(panic),
                None if !state.found.is_empty() => return Ok(state.take_found()),
                None => {}
            }
            let own = state.ready.iter().position(|job| !(leaves_groups && job.may_be_lent()));
            match own.and_then(|at| state.ready.remove(at)) {
                Some(job) => jobs.work(job, jobs.begin(state), None)?,
                None if !state.parked.is_empty() => {}
                None if self.lender.has_loans() || !state.ready.is_empty() => {
                    drop(state);
                    pause(tries);
                }
                None if state.running > 0 => jobs.wait(state),
                None => return Ok(Vec::new()),
            }
        }
    }

    /// Keeps the coprocessor busy, if there is one. True if this thread is to leave it all that it can take.
    fn lend(
        &mut self,
        store: &mut dyn Store,
        workers: &Workers,
        accelerator: &mut dyn Accelerator,
    ) -> Result<bool, JoinError> {
        let Some(kind) = self.jobs.targets.kind_for_coprocessor() else { return Ok(false) };
        let Some(offer) = accelerator.offer(self.added)? else { return Ok(false) };
        let (is_shared, sources) = (offer.is_shared, (&mut self.loader, store));
        let outcome = self.lender.tend(offer, kind, &self.jobs, sources, workers.threads());
        self.report.on_gpu = outcome.is_ok() && self.lender.has_launched();
        match outcome {
            Err(error @ JoinError::Device(..)) => {
                self.lender.take_back(&self.jobs, usize::MAX);
                accelerator.recover(error).map(|()| false)
            }
            outcome => outcome.map(|()| !is_shared),
        }
    }

    /// Reads what parked groups lack while memory lasts. Past that, and only if `may_drop`, it
    /// serves the earliest few: all at once would take each other's meshes away.
    fn serve_parked(
        &mut self,
        store: &mut dyn Store,
        workers: &Workers,
        may_drop: bool,
    ) -> Result<(), StoredError> {
        let (jobs, loader) = (&self.jobs, &mut self.loader);
        let (mut served, mut bytes) = (0, 0);
        let has_run_dry = may_drop && jobs.state().ready.is_empty();
        loop {
            jobs.call_helpers(workers);
            let mut state = jobs.state();
            let is_early =
                has_run_dry && served < 2 * workers.threads() && bytes <= loader.budget() / 2;
            let can_serve = |target| is_early || loader.has_room_for(&jobs.targets, target);
            let Some(first) = state.parked.first_entry().filter(|it| can_serve(it.get().0)) else {
                return Ok(());
            };
            let (target, mut group) = first.remove();
            drop(state);
            checkpoint();
            let mesh = loader.mesh(&jobs.targets, store, target, group.places.len())?;
            (served, bytes) = (served + 1, bytes + mesh.memory());
            let is_whole = mesh.is_whole;
            group.given = Some((target, mesh));
            if is_whole {
                jobs.state().ready.push_front(Job::Walk(group));
            } else {
                let pages = Pages::new(store, loader.budget() / 8);
                jobs.work(Job::Walk(group), jobs.begin(jobs.state()), Some(&pages))?;
                loader.bytes_read += pages.bytes_read();
                // Its rows must be handed over before more are made.
                return Ok(());
            }
        }
    }
}
