//! Drives one join in this backend, for the join functions and for the plan node alike.

use std::rc::Rc;

use st3d_geometry::Aabb;
use st3d_join::{Object, Report, Row, Stage, TableJoin, Task, Terms, Workers};
use st3d_query::ray::FirstHit;

use super::device::DevicePolicy;
use super::mixed_srids::Srids;
use super::tracker::Tracker;
use super::values::Values;
use super::{pool, reports};
use crate::backend::process::check_for_interrupts;
use crate::backend::value::Polyhedron;
use crate::error::{OrRaise, check_same_srid, fail, refuse_as_segment};
use crate::settings;

/// Meshes that are not in TOAST may take this part of `st3d.work_mem`.
const MEMORY_PARTS: usize = 4;

/// Rows between two looks at the other threads, and at how far gathering has come.
const ROWS_AT_A_TIME: usize = 1024;

/// Of left points and segments in one run. More would only take memory.
const MOST_PROBES: usize = 1 << 20;

/// Of left meshes in one run, at least. Each run may have to read the right meshes again.
const LEAST_MESHES: usize = 1 << 20;

/// Takes the right rows, then one or more runs of left rows, and yields the pairs of each run.
/// The right rows are numbered from 0, and so are those of each run.
pub struct Runner {
    join: TableJoin,
    workers: Rc<Workers>,
    device: DevicePolicy,
    values: Values,
    /// How many meshes, and how many points and segments, fill a run.
    run_lengths: (usize, usize),
    casts_rays: bool,
    /// Its number of facets. It is an error once the right rows prove to be the left ones too.
    first_mesh_that_is_no_ray: Option<usize>,
    /// Of the right rows, and then of this run's left ones.
    srids: Vec<i32>,
    /// Known once they are all in.
    right_count: Option<usize>,
    second_right_srid: Option<i32>,
    /// Whether the left rows so far are the right ones over again, as in a self-join.
    is_repeating: bool,
    tracker: Tracker,
}

impl Runner {
    /// `reserved` is how much of `st3d.work_mem` the caller uses itself.
    pub fn new(task: Task, reserved: usize) -> Self {
        Self::among(1, task, reserved)
    }

    /// For one of so many processes of a parallel plan, which share `st3d.threads`.
    pub fn among(processes: usize, task: Task, reserved: usize) -> Self {
        let mut settings = settings::for_join();
        let values = Values::new(settings.memory / MEMORY_PARTS, task.sketches_decide());
        let run_lengths = (
            (settings.memory / 2 / Object::MEMORY).max(LEAST_MESHES),
            (settings.memory / MEMORY_PARTS / TableJoin::PROBE_MEMORY).min(MOST_PROBES),
        );
        settings.memory -= settings.memory / MEMORY_PARTS + reserved;
        Self {
            casts_rays: task.casts_rays(),
            join: TableJoin::new(task, settings),
            workers: pool::workers((settings::threads() / processes).max(1)),
            device: DevicePolicy::new(),
            values,
            run_lengths,
            first_mesh_that_is_no_ray: None,
            srids: Vec::new(),
            right_count: None,
            second_right_srid: None,
            is_repeating: false,
            tracker: Tracker::start(),
        }
    }

    fn right_count(&self) -> usize {
        self.right_count.expect("the right side has ended")
    }

    /// False for a mesh that can match nothing, and so gets no number. `key` compares as the row's
    /// key does with those of [`Self::end_right`].
    #[inline]
    pub fn add(&mut self, mesh: Option<Polyhedron>, key: i64) -> bool {
        self.add_row(mesh.zip(Some(Terms::NONE)), key)
    }

    /// As [`Self::add`], for a row whose key plays no part.
    #[inline]
    pub fn add_with_terms(&mut self, row: Option<(Polyhedron, Terms)>) -> bool {
        self.add_row(row, 0)
    }

    #[inline(always)]
    fn add_row(&mut self, row: Option<(Polyhedron, Terms)>, key: i64) -> bool {
        check_for_interrupts();
        let Some((mesh, terms)) = row else { return false };
        let lone = mesh.point_or_segment();
        let srid = match lone.and_then(|(facet, srid)| Some((self.join.probe_of(&facet)?, srid))) {
            Some((probe, srid)) => {
                self.join.add_probe(probe, key, terms);
                self.is_repeating = false;
                srid
            }
            None => match self.add_mesh(mesh, key, terms) {
                Some(srid) => srid,
                None => return false,
            },
        };
        self.srids.push(srid);
        if self.srids.len().is_multiple_of(ROWS_AT_A_TIME) {
            self.look_up_from_gathering();
        }
        true
    }

    /// Returns its SRID, or a stand-in until its header is read, unless it is empty.
    fn add_mesh(&mut self, mesh: Polyhedron, key: i64, terms: Terms) -> Option<i32> {
        let number = self.join.left_counts().0;
        let twin = self.is_repeating.then(|| self.join.right_mesh(number)).flatten();
        let (mut object, srid) = match twin.filter(|_| self.values.add_if_same(mesh, number)) {
            Some((object, row)) => {
                self.is_repeating = row as usize == number && object.terms == terms;
                (object, self.srids[row as usize])
            }
            None => {
                let added = self.values.add(mesh)?;
                self.is_repeating = false;
                added
            }
        };
        if self.casts_rays {
            self.check_is_ray(mesh);
        }
        (object.key, object.terms) = (key, terms);
        self.join.add_mesh(object);
        Some(srid)
    }

    /// Of the right rows, only the first that is no segment matters.
    fn check_is_ray(&mut self, mesh: Polyhedron) {
        if self.right_count.is_none() && self.first_mesh_that_is_no_ray.is_some() {
            return;
        }
        let summary = mesh.summary();
        if !FirstHit::takes(&summary) {
            let facet_count = summary.facet_count;
            self.right_count.inspect(|_| refuse_as_segment(facet_count));
            self.first_mesh_that_is_no_ray = Some(facet_count);
        }
    }

    /// Of the rows that have come since a side or a run began.
    fn read_headers(&mut self) {
        let ((objects, rows), first) = (self.join.added_meshes(), self.right_count.unwrap_or(0));
        for (srid, &row) in self.values.read_headers(objects, &self.workers).into_iter().zip(rows) {
            srid.inspect(|&srid| self.srids[first + row as usize] = srid);
        }
    }

    fn look_up_from_gathering(&mut self) {
        if self.srids.len() + ROWS_AT_A_TIME > i32::MAX as usize {
            fail!(ERRCODE_PROGRAM_LIMIT_EXCEEDED, "a join may keep at most {} rows", i32::MAX);
        }
        if self.srids.len().is_power_of_two() {
            // Every list with an entry for each row is about to double.
            st3d_geometry::memory::require(2 * self.srids.len() * Object::MEMORY);
        }
        self.tracker.publish_gathering(self.srids.len());
        if self.join.left_counts().1 > 0 {
            self.tracker.pause_gathering();
            self.join.work_ahead(&mut self.values, &self.workers).or_raise();
            self.tracker.resume_gathering();
        }
    }

    /// Says that the rows so far are the right side, and returns their number. `keys` has a number
    /// for each, which orders and compares as its key does, if the task needs that.
    pub fn end_right(&mut self, keys: Option<&[i64]>) -> usize {
        self.read_headers();
        self.values.end_right();
        self.join.end_right(keys);
        self.tracker.pause_gathering();
        self.tracker.resume_gathering();
        self.second_right_srid = self.srids.iter().copied().find(|&srid| srid != self.srids[0]);
        *self.right_count.insert(self.srids.len())
    }

    /// Those of the right rows, and their SRID if there are any. `None` for several SRIDs, or if some are probes.
    pub fn right_boxes(&self) -> Option<(Vec<Aabb>, Option<i32>)> {
        let meshes = self.join.right_meshes();
        (meshes.len() == self.right_count() && self.second_right_srid.is_none())
            .then(|| (meshes.iter().map(|mesh| mesh.bounds).collect(), self.srids.first().copied()))
    }

    /// See [`TableJoin::keep_near`].
    pub fn keep_near(&self, boxes: &[Aabb], chosen: &mut Vec<u32>) {
        self.join.keep_near(boxes, chosen, &self.values, &self.workers);
    }

    /// Whether this run should be joined before more rows come.
    #[inline]
    pub fn is_full(&self) -> bool {
        let (meshes, probes) = self.join.left_counts();
        meshes >= self.run_lengths.0 || probes >= self.run_lengths.1
    }

    /// Makes way for another run. If the rows' keys play no part, it may prove to be a self-join.
    pub fn begin_left(&mut self, may_be_self_join: bool) {
        self.values.forget_left();
        self.join.forget_left();
        self.tracker.earlier_rows += self.srids.len() - self.right_count();
        self.srids.truncate(self.right_count());
        self.is_repeating = may_be_self_join;
        self.tracker.resume_gathering();
    }

    /// Says that this run has all its rows. Only then are their SRIDs known.
    pub fn end_left(&mut self) {
        self.read_headers();
    }

    pub fn srids(&self) -> Srids<'_> {
        let (right, left) = self.srids.split_at(self.right_count());
        Srids { left, right, second_right: self.second_right_srid }
    }

    /// The k of this run, which has no rows yet, in place of the task's greater one.
    /// With `eligible`, only those right rows compete.
    pub fn set_places(&mut self, places: usize, eligible: Option<&[bool]>) {
        self.join.set_places(places, eligible);
    }

    /// Starts on the left rows.
    pub fn start_left(&mut self) {
        self.start(self.is_repeating && self.srids.len() == 2 * self.right_count());
    }

    /// Starts to join the right rows with themselves.
    pub fn start_self_join(&mut self) {
        if let Some(facet_count) = self.first_mesh_that_is_no_ray {
            refuse_as_segment(facet_count);
        }
        self.srids.iter().for_each(|&srid| check_same_srid(self.srids[0], srid));
        self.start(true);
    }

    fn start(&mut self, is_self_join: bool) {
        self.tracker.pause_gathering();
        if is_self_join {
            self.join.start_self_join(&mut self.values)
        } else {
            self.join.start(&mut self.values)
        }
        self.values.pause();
    }

    /// Hands over the rows of the next chunk. False when this run of left rows is done.
    pub fn advance(&mut self, mut emit: impl FnMut(Row)) -> bool {
        let (done, total) = self.join.progress();
        self.tracker.publish_joining(done, total);
        let more = self.join.advance(&mut self.values, &self.workers, &mut self.device, |row| {
            self.tracker.pairs += 1;
            emit(row);
        });
        self.values.pause();
        more.or_raise()
    }

    pub fn report(&mut self) -> Report {
        let mut report = self.join.report();
        if report.stages().next().is_some() {
            let gather = report.stage(Stage::Gather);
            (gather.time, gather.bytes_read) =
                (self.tracker.gathering_time, self.values.bytes_gathered);
        }
        report
    }

    pub fn finish(mut self) -> Report {
        self.values.close();
        let report = self.report();
        reports::remember(&report);
        report
    }
}
