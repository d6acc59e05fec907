//! The queue that all threads work from. Other threads go on while the reading one is away, fetching
//! more rows, and so they own all that they use.

use std::any::Any;
use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use st3d_geometry::with_simd;
use st3d_prepared::StoredError;
use st3d_query::Pages;
use st3d_query::probe::Prober;

use super::finalists::Loan;
use super::group::{Group, Pause};
use super::probe::ProbeRow;
use super::run::{Found, Tools};
use super::sorted::SortedProbes;
use super::targets::Targets;
use crate::offload::{Results, Share};
use crate::query::Settings;
use crate::workers::{Workers, until_stopped};

/// What a row that waits may take, in a list that may be half empty.
const MEMORY_OF_ROW: usize = 64;

pub(super) enum Job {
    Sort(Vec<ProbeRow>),
    Walk(Box<Group>),
    Settle(Box<Loan>, Arc<Results>),
}

impl Job {
    pub fn may_be_lent(&self) -> bool {
        matches!(self, Self::Walk(group) if group.may_be_lent)
    }
}

pub(super) enum Failure {
    Error(StoredError),
    Panic(Box<dyn Any + Send>),
}

#[derive(Default)]
pub(super) struct State {
    pub ready: VecDeque<Job>,
    /// By the groups' numbers, each with the target that it lacks.
    pub parked: BTreeMap<u64, (u32, Box<Group>)>,
    pub found: Vec<Found>,
    pub failure: Option<Failure>,
    /// How many jobs threads have taken and not finished.
    pub running: usize,
    /// In `found`.
    rows: usize,
    helpers: usize,
    groups: u64,
    spare_tools: Vec<Tools>,
}

impl State {
    pub fn take_found(&mut self) -> Vec<Found> {
        self.rows = 0;
        std::mem::take(&mut self.found)
    }
}

pub(super) struct Jobs {
    pub targets: Targets,
    pub share: Share,
    settings: Settings,
    state: Mutex<State>,
    has_finished_one: Condvar,
    stop: Arc<AtomicBool>,
}

impl Jobs {
    /// Rows that wait may take `settings.memory`.
    pub fn new(targets: Targets, settings: Settings) -> Self {
        let (share, state, has_finished_one, stop) = Default::default();
        Self { targets, share, settings, state, has_finished_one, stop }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Ends the other threads' work at their next checkpoint.
    pub fn stop(&self) {
        self.stop.store(true, Ordering::Relaxed);
    }

    /// Returns how many probes are in groups that can reach no target, and so are done.
    pub fn add_groups(&self, probes: &Arc<SortedProbes>) -> usize {
        let near = probes
            .groups()
            .filter(|(_, bounds)| bounds.is_none_or(|it| self.targets.may_reach(it)));
        let (near, mut state) = (near.map(|(places, _)| places).collect::<Vec<_>>(), self.state());
        let far = probes.rows.len() - near.iter().map(|places| places.len()).sum::<usize>();
        for places in near {
            state.groups += 1;
            let group = Group::new(state.groups, Arc::clone(probes), places);
            state.ready.push_back(Job::Walk(Box::new(group)));
        }
        far
    }

    /// Sets as many other threads to work as there is work for.
    pub fn call_helpers(self: &Arc<Self>, workers: &Workers) {
        let mut state = self.state();
        while state.helpers < (workers.threads() - 1).min(state.ready.len())
            && self.has_room(&state)
        {
            let jobs = Arc::clone(self);
            if !workers.in_background(move || jobs.help()) {
                return;
            }
            state.helpers += 1;
        }
    }

    fn has_room(&self, state: &State) -> bool {
        state.rows * MEMORY_OF_ROW <= self.settings.memory
    }

    /// Does one job. False once this thread has nothing more to do.
    fn help(&self) -> bool {
        let mut state = self.state();
        let goes_on = self.has_room(&state) && !self.stop.load(Ordering::Relaxed);
        let Some(job) = goes_on.then(|| state.ready.pop_front()).flatten() else {
            state.helpers -= 1;
            return false;
        };
        let tools = self.begin(state);
        let outcome = until_stopped(&self.stop, || {
            assert!(!self.settings.worker_panics, "a worker was told to panic");
            self.work(job, tools, None)
        });
        let failure = outcome.map_or_else(
            |panic| Some(Failure::Panic(panic)),
            |done| done.err().map(Failure::Error),
        );
        if let Some(failure) = failure {
            self.state().failure.get_or_insert(failure);
            self.stop();
        }
        self.has_finished_one.notify_one();
        true
    }

    /// Counts a job as running, and gives the tools for [`Self::work`].
    pub fn begin(&self, mut state: MutexGuard<State>) -> Tools {
        state.running += 1;
        let spare = state.spare_tools.pop();
        drop(state);
        spare.unwrap_or_else(|| Tools::new(Prober::new(self.settings.searcher())))
    }

    pub fn work(
        &self,
        job: Job,
        mut tools: Tools,
        pages: Option<&Pages>,
    ) -> Result<(), StoredError> {
        let start = Instant::now();
        let mut state = match job {
            Job::Settle(loan, results) => {
                let (found, unsettled) = with_simd!(self.settings.instructions, simd => loan.settle(simd, &self.targets, &results));
                self.share.note_lending(found.probes, start.elapsed());
                let mut state = self.state();
                for places in unsettled {
                    state.groups += 1;
                    let mut group =
                        Group::new(state.groups, Arc::clone(&loan.group.probes), places);
                    group.may_be_lent = false;
                    state.ready.push_front(Job::Walk(Box::new(group)));
                }
                state.rows += found.rows.len();
                state.found.push(found);
                state
            }
            Job::Sort(rows) => {
                self.add_groups(&Arc::new(SortedProbes::new(rows)));
                self.state()
            }
            Job::Walk(mut group) => {
                let (set, targets) = (self.settings.instructions, &self.targets);
                let (pause, found) =
                    with_simd!(set, simd => group.run(simd, targets, &mut tools, pages))?;
                self.share.note_cpu(found.probes, start.elapsed());
                let unfinished = (!matches!(pause, Pause::Done)).then_some(group);
                let mut state = self.state();
                match (pause, unfinished) {
                    (Pause::Lacks(target), Some(group)) => {
                        drop(state.parked.insert(group.number, (target, group)))
                    }
                    (_, Some(group)) => state.ready.push_front(Job::Walk(group)),
                    (_, None) => {}
                }
                state.rows += found.rows.len();
                state.found.extend((found.probes + found.rows.len() > 0).then_some(found));
                state
            }
        };
        state.running -= 1;
        state.spare_tools.push(tools);
        Ok(())
    }

    /// Until another thread has finished a job, or it is time for a checkpoint.
    pub fn wait(&self, state: MutexGuard<State>) {
        drop(self.has_finished_one.wait_timeout(state, Duration::from_millis(10)));
    }
}
