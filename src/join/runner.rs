//! Drives one join in this backend, for the join functions and for the plan node alike.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Instant;

use st3d_join::{Join, Object, Report, Row, Settings, Stage, Task, Workers};

use super::device::DevicePolicy;
use super::reports;
use super::values::Values;
use crate::backend::process::{check_for_interrupts, with_signals_blocked};
use crate::backend::progress::{Phase, Progress, Publisher};
use crate::backend::value::Polyhedron;
use crate::error::{OrRaise, check_same_srid, fail};
use crate::settings;

/// Meshes that are not in TOAST may take this part of `st3d.work_mem`.
const MEMORY_PARTS: usize = 4;

thread_local! {
    static WORKERS: RefCell<Option<Rc<Workers>>> = const { RefCell::new(None) };
}

/// This backend's pool, made anew when `st3d.threads` has changed.
fn workers() -> Rc<Workers> {
    let threads = settings::threads();
    WORKERS.with_borrow_mut(|kept| {
        kept.take_if(|workers| workers.threads() != threads);
        Rc::clone(kept.get_or_insert_with(|| Rc::new(Workers::new(threads, with_signals_blocked))))
    })
}

/// Of the right rows, and of this run's left ones.
pub struct Srids<'a> {
    pub left: &'a [i32],
    pub right: &'a [i32],
}

impl Srids<'_> {
    /// A left and a right SRID that differ.
    pub fn first_mixed(&self) -> Option<(i32, i32)> {
        let (&left, &right) = (self.left.first()?, self.right.first()?);
        let with_left = self.right.iter().map(|&right| (left, right));
        with_left.chain(self.left.iter().map(|&left| (left, right))).find(|(a, b)| a != b)
    }
}

/// Takes the right rows, then one or more runs of left rows, and yields the pairs of each run.
pub struct Runner {
    task: Task,
    settings: Settings,
    workers: Rc<Workers>,
    device: DevicePolicy,
    values: Values,
    /// The rows added since the last start.
    pub objects: Vec<Object>,
    /// Of the right rows, and then of this run's left ones.
    srids: Vec<i32>,
    /// Known once they are all in.
    right_count: Option<usize>,
    /// Whether the left rows so far are the right ones over again, as in a self-join.
    is_repeating: bool,
    join: Option<Join>,
    gathering_since: Instant,
    progress: Publisher,
    pairs: u64,
}

impl Runner {
    /// `reserved` is how much of `st3d.work_mem` the caller uses itself.
    pub fn new(task: Task, reserved: usize) -> Self {
        let mut settings = settings::for_join();
        let values = Values::new(settings.memory / MEMORY_PARTS);
        settings.memory -= settings.memory / MEMORY_PARTS + reserved;
        let (objects, srids, progress) = Default::default();
        let (workers, device, gathering_since) =
            (workers(), DevicePolicy::new(&settings), Instant::now());
        Self {
            task,
            settings,
            workers,
            device,
            values,
            objects,
            srids,
            right_count: None,
            is_repeating: false,
            join: None,
            gathering_since,
            progress,
            pairs: 0,
        }
    }

    fn right_count(&self) -> usize {
        self.right_count.expect("the right side has ended")
    }

    /// False for a mesh that can match nothing, and so gets no number.
    pub fn add(&mut self, mesh: Option<Polyhedron>) -> bool {
        check_for_interrupts();
        let Some(mesh) = mesh else { return false };
        let twin = self
            .right_count
            .map(|count| (self.srids.len() - count, count))
            .filter(|(at, count)| self.is_repeating && at < count);
        let (object, srid) = match twin.filter(|&(at, _)| self.values.add_if_same(mesh, at)) {
            Some((at, _)) => (
                self.join.as_ref().map_or(&self.objects[..], Join::right_objects)[at],
                self.srids[at],
            ),
            None => {
                let Some(added) = self.values.add(mesh) else { return false };
                self.is_repeating = false;
                added
            }
        };
        if self.srids.len() == i32::MAX as usize {
            fail!(ERRCODE_PROGRAM_LIMIT_EXCEEDED, "a join may have at most {} rows", i32::MAX);
        }
        if self.srids.len().is_power_of_two() {
            // Every list with an entry for each row is about to double.
            st3d_geometry::memory::require(2 * self.srids.len() * Object::MEMORY);
        }
        if self.srids.len().is_multiple_of(1024) {
            let done = self.srids.len() as u32;
            self.progress.publish(Progress {
                phase: Phase::Gathering,
                done,
                total: 0,
                pairs: self.pairs,
            });
        }
        self.objects.push(object);
        self.srids.push(srid);
        true
    }

    /// Says that the rows so far are the right side, and returns their number.
    pub fn end_right(&mut self) -> usize {
        self.values.end_right();
        *self.right_count.insert(self.objects.len())
    }

    /// Makes way for a run of left rows whose keys play no part.
    pub fn begin_left(&mut self) {
        self.values.forget_left();
        self.srids.truncate(self.right_count());
        self.is_repeating = true;
        if let Some(join) = &mut self.join {
            join.forget_left();
            self.gathering_since = Instant::now();
        }
    }

    pub fn srids(&self) -> Srids<'_> {
        let (right, left) = self.srids.split_at(self.right_count());
        Srids { left, right }
    }

    /// Starts on the left rows, and returns the first one's object number.
    pub fn start_left(&mut self) -> u32 {
        let is_self_join = self.is_repeating && self.srids.len() == 2 * self.right_count();
        self.start(is_self_join);
        if is_self_join { 0 } else { self.right_count() as u32 }
    }

    /// Starts to join the right rows with themselves.
    pub fn start_self_join(&mut self) {
        self.srids.iter().for_each(|&srid| check_same_srid(self.srids[0], srid));
        self.start(true);
    }

    fn start(&mut self, is_self_join: bool) {
        let (gathering_time, right_count) = (self.gathering_since.elapsed(), self.right_count());
        let mut left = std::mem::take(&mut self.objects);
        let join = self.join.get_or_insert_with(|| {
            let rest = left.split_off(right_count);
            Join::new(self.task.clone(), self.settings, std::mem::replace(&mut left, rest))
        });
        if is_self_join {
            join.start_self_join()
        } else {
            join.start(&left)
        }
        let gather = join.report().stage(Stage::Gather);
        gather.time += gathering_time;
        gather.bytes_read = self.values.bytes_gathered;
        self.values.pause();
    }

    /// Hands over the rows of the next chunk. False when this run of left rows is done.
    pub fn advance(&mut self, mut emit: impl FnMut(Row)) -> bool {
        let join = self.join.as_mut().expect("the join has started");
        let (done, total) = join.progress();
        self.progress.publish(Progress {
            phase: Phase::Joining,
            done: done as u32,
            total: total as u32,
            pairs: self.pairs,
        });
        let more = join.advance(&mut self.values, &self.workers, &mut self.device, |row| {
            self.pairs += 1;
            emit(row);
        });
        self.values.pause();
        more.or_raise()
    }

    pub fn report(&mut self) -> Report {
        self.join.as_mut().map(|join| join.report().clone()).unwrap_or_default()
    }

    pub fn finish(mut self) -> Report {
        self.values.close();
        reports::remember(&self.report());
        self.report()
    }
}
