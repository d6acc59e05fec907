//! Drives one join in this backend, for the join functions and for the plan node alike.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Instant;

use st3d_join::{Join, Object, Query, Report, Row, Settings, Stage, Workers};

use super::device::DevicePolicy;
use super::reports;
use super::values::Values;
use crate::backend::process::with_signals_blocked;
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

/// The first SRID of a side, and another if it has several.
#[derive(Clone, Copy, Default)]
struct Srids([Option<i32>; 2]);

impl Srids {
    fn note(&mut self, srid: i32) {
        if *self.0[0].get_or_insert(srid) != srid {
            self.0[1] = Some(srid);
        }
    }

    fn check_against(self, right: Self) {
        for left in self.0.into_iter().flatten() {
            right.0.into_iter().flatten().for_each(|right| check_same_srid(left, right));
        }
    }
}

/// Takes the right rows, then one or more runs of left rows, and yields the pairs of each run.
pub struct Runner {
    query: Query,
    settings: Settings,
    workers: Rc<Workers>,
    device: DevicePolicy,
    values: Values,
    /// The rows added since the last start.
    pub objects: Vec<Object>,
    srids: Srids,
    /// How many right rows there are, and their SRIDs, once they are all in.
    right: Option<(usize, Srids)>,
    join: Option<Join>,
    gathering_since: Instant,
    progress: Publisher,
    pairs: u64,
}

impl Runner {
    pub fn new(query: Query) -> Self {
        let mut settings = settings::for_join();
        let values = Values::new(settings.memory / MEMORY_PARTS);
        settings.memory -= settings.memory / MEMORY_PARTS;
        let (objects, srids, progress) = Default::default();
        let (workers, gathering_since) = (workers(), Instant::now());
        Self {
            query,
            settings,
            workers,
            device: DevicePolicy::new(&settings),
            values,
            objects,
            srids,
            right: None,
            join: None,
            gathering_since,
            progress,
            pairs: 0,
        }
    }

    /// False for a mesh that can match nothing, and so gets no number.
    pub fn add(&mut self, mesh: Option<Polyhedron>) -> bool {
        let Some(summary) = mesh.and_then(|mesh| self.values.add(mesh)) else { return false };
        if self.objects.len() == i32::MAX as usize {
            fail!(
                ERRCODE_PROGRAM_LIMIT_EXCEEDED,
                "a side of a join may have at most {} rows",
                i32::MAX
            );
        }
        if self.objects.len().is_multiple_of(1024) {
            let done = self.objects.len() as u32;
            self.progress.publish(Progress {
                phase: Phase::Gathering,
                done,
                total: 0,
                pairs: self.pairs,
            });
        }
        self.srids.note(summary.srid);
        self.objects.push(Object::new(&summary, 0));
        true
    }

    /// Says that the rows so far are the right side, and returns their number.
    pub fn end_right(&mut self) -> usize {
        self.right = Some((self.objects.len(), std::mem::take(&mut self.srids)));
        self.objects.len()
    }

    /// Starts on the left rows added, or with `self_join` on the right ones.
    pub fn start(&mut self, self_join: bool) {
        let (right_count, right_srids) = self.right.expect("the right side has ended");
        let left_srids = std::mem::take(&mut self.srids);
        if self_join { right_srids } else { left_srids }.check_against(right_srids);
        let (gathering_time, mut left) =
            (self.gathering_since.elapsed(), std::mem::take(&mut self.objects));
        let join = self.join.get_or_insert_with(|| {
            let rest = left.split_off(right_count);
            Join::new(self.query, self.settings, std::mem::replace(&mut left, rest))
        });
        if self_join {
            join.start_self_join()
        } else {
            join.start(&left)
        }
        let gather = join.report().stage(Stage::Gather);
        gather.time += gathering_time;
        gather.bytes_read = self.values.bytes_gathered;
        self.values.pause();
    }

    /// Makes way for another run of left rows.
    pub fn forget_left(&mut self) {
        self.values.truncate(self.right.map_or(0, |(count, _)| count));
        self.gathering_since = Instant::now();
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

    pub fn report(&mut self) -> Option<&Report> {
        self.join.as_mut().map(|join| &*join.report())
    }

    pub fn finish(mut self) {
        self.values.close();
        if let Some(report) = self.report() {
            reports::remember(report);
        }
    }
}
