//! A join of two tables, whose rows may be meshes, points or segments. Each pair takes its own path.
//!
//! | Left | Right | Path |
//! |---|---|---|
//! | Probe | Anything | Probes, with the right rows as targets |
//! | Mesh | Mesh | The stages of [`Join`] |
//! | Mesh | Probe | Probes, with the left meshes as targets; or the stages, where partners compete |
//!
//! The right side is kept. Left rows come in runs, and nothing of a run outlasts it.

use std::sync::Arc;
use std::time::Instant;

use st3d_geometry::memory::make_room;
use st3d_geometry::{Aabb, Facet};
use st3d_query::Store;

use crate::copies::without_spare_copies;
use crate::driver::Join;
use crate::filter::Index;
use crate::object::Object;
use crate::offload::Accelerator;
use crate::on_demand::Outlines;
use crate::pair::Stage;
use crate::probes::{Asked, Probe, ProbeJoin, ProbeRow, SortedProbes, Targets};
use crate::query::{JoinError, Kind, Settings};
use crate::report::Report;
use crate::rows::Row;
use crate::side::{MeshesFrom, Side, WithProbes, as_objects};
use crate::task::Task;
use crate::terms::Terms;
use crate::workers::Workers;

/// Left probes go to the other threads in batches of at least this many, if those are idle.
const LEAST_BATCH: usize = 1 << 14;

/// And of this many in any case. Sorting more would miss the processor's caches. That pays only in
/// a search for the nearest, which gains much from nearer neighbours: it takes the rest of the run.
const LONGEST_BATCH: usize = 1 << 17;

/// Its store numbers the right meshes from 0, and this run's left meshes after them. Probes are not in it.
pub struct TableJoin {
    task: Task,
    settings: Settings,
    asked: Option<Asked>,
    right: Side,
    /// Set once the right side has ended.
    right_probes: Option<Arc<SortedProbes>>,
    left: Side,
    is_self_join: bool,
    /// What [`Self::set_places`] was last given.
    places: Option<usize>,
    /// The same, by object.
    eligible: Option<Arc<[bool]>>,
    stages: Option<Join>,
    stages_are_running: bool,
    of_left_probes: Option<ProbeJoin>,
    /// How many probes it had done before this run.
    earlier_probes: usize,
    of_right_probes: Option<ProbeJoin>,
    /// Of what is gone.
    earlier: Report,
}

impl TableJoin {
    /// What a left probe takes at most, which is while it is sorted.
    pub const PROBE_MEMORY: usize = 2 * size_of::<ProbeRow>() + 32;

    pub fn new(task: impl Into<Task>, settings: Settings) -> Self {
        let task = task.into();
        Self {
            asked: Asked::of_left_probes(&task).filter(|_| settings.probes),
            task,
            settings,
            right: Side::default(),
            right_probes: None,
            left: Side::default(),
            is_self_join: false,
            places: None,
            eligible: None,
            stages: None,
            stages_are_running: false,
            of_left_probes: None,
            earlier_probes: 0,
            of_right_probes: None,
            earlier: Report::default(),
        }
    }

    /// `None` if a mesh of this one facet must be added as any other.
    #[inline]
    pub fn probe_of(&self, facet: &Facet) -> Option<Probe> {
        Probe::of(facet).filter(|probe| self.asked.is_some_and(|asked| asked.takes(probe)))
    }

    #[inline]
    fn open_side(&mut self) -> &mut Side {
        if self.right_probes.is_some() { &mut self.left } else { &mut self.right }
    }

    /// Adds a row to the right side, or once that has ended, to this run.
    #[inline]
    pub fn add_probe(&mut self, probe: Probe, key: i64, Terms { limit, group }: Terms) {
        let side = self.open_side();
        make_room(&mut side.probes, 1);
        side.probes.push(ProbeRow { probe, key, limit, group, row: side.row_count });
        side.row_count += 1;
    }

    /// As [`Self::add_probe`].
    pub fn add_mesh(&mut self, object: Object) {
        let side = self.open_side();
        side.meshes.push(object);
        side.rows_of_meshes.push(side.row_count);
        side.row_count += 1;
    }

    /// Those of the side or the run that rows are added to, and the row of each.
    pub fn added_meshes(&mut self) -> (&mut [Object], &[u32]) {
        let Side { meshes, rows_of_meshes, .. } = self.open_side();
        (meshes, rows_of_meshes)
    }

    /// With `keys`, the right rows get those in place of the ones that they came with.
    pub fn end_right(&mut self, keys: Option<&[i64]>) {
        let Side { meshes, rows_of_meshes, probes, .. } = &mut self.right;
        if let Some(keys) = keys {
            meshes
                .iter_mut()
                .zip(rows_of_meshes)
                .for_each(|(mesh, row)| mesh.key = keys[*row as usize]);
            probes.iter_mut().for_each(|probe| probe.key = keys[probe.row as usize]);
        }
        self.right_probes = Some(Arc::new(SortedProbes::new(std::mem::take(probes)).with_boxes()));
    }

    /// The right mesh of this number, and its row.
    pub fn right_mesh(&self, number: usize) -> Option<(Object, u32)> {
        Some((*self.right_meshes().get(number)?, self.right.rows_of_meshes[number]))
    }

    pub fn right_meshes(&self) -> &[Object] {
        match &self.stages {
            Some(stages) => &stages.right_objects()[..self.right.rows_of_meshes.len()],
            None => &self.right.meshes,
        }
    }

    /// Of places of boxes, may drop those whose meshes could have no rows with the right meshes.
    pub fn keep_near(
        &self,
        boxes: &[Aabb],
        chosen: &mut Vec<u32>,
        store: &dyn Store,
        workers: &Workers,
    ) {
        if let Some((reach, store)) = self.task.reach_of_boxes().zip(store.shared()) {
            let (task, settings, right) = (&self.task, self.settings, self.right_meshes());
            Outlines { task, settings, right, store: &*store }
                .keep_near(boxes, chosen, reach, workers);
        }
    }

    /// Of this run: how many meshes, and how many probes.
    #[inline]
    pub fn left_counts(&self) -> (usize, usize) {
        (self.left.rows_of_meshes.len(), self.left.probe_count())
    }

    /// Ends a run, which must have been advanced to its end or not have been given any rows.
    pub fn forget_left(&mut self) {
        self.stages.iter_mut().for_each(Join::forget_left);
        if let Some(join) = self.of_right_probes.take() {
            self.earlier += &report_of(&join);
        }
        let probes =
            if self.is_self_join { self.right.probe_count() } else { self.left.probe_count() };
        // Its queue would give rows of this run to the next.
        if let Some(join) =
            self.of_left_probes.take_if(|join| join.done != self.earlier_probes + probes)
        {
            self.earlier += &report_of(&join);
        }
        self.earlier_probes = self.of_left_probes.as_ref().map_or(0, |join| join.done);
        (self.left, self.is_self_join, self.stages_are_running) = Default::default();
    }

    /// Gives the runs of a k-NN join from now on a lower k than the task's. Call it before a run's first row.
    /// With `eligible`, which has an entry for each right row, only those rows compete.
    pub fn set_places(&mut self, places: usize, eligible: Option<&[bool]>) {
        self.eligible = eligible.map(|eligible| {
            let probes = self.right_probes();
            let rows =
                self.right.rows_of_meshes.iter().chain(probes.rows.iter().map(|probe| &probe.row));
            rows.map(|&row| eligible[row as usize]).collect()
        });
        self.places = Some(places);
    }

    /// Lets other threads start on the left probes so far. Call it now and then while adding rows.
    pub fn work_ahead(
        &mut self,
        store: &mut dyn Store,
        workers: &Workers,
    ) -> Result<(), JoinError> {
        let is_idle =
            workers.threads() > 1 && self.of_left_probes.as_ref().is_none_or(ProbeJoin::is_idle);
        let length = self.left.probes.len();
        if (is_idle && length >= LEAST_BATCH)
            || (length >= LONGEST_BATCH && !self.task.compares_partners())
        {
            self.hand_on_left_probes(store);
        }
        Ok(self.of_left_probes.iter_mut().try_for_each(|join| join.tend(store, workers))?)
    }

    /// Starts on the left rows since the last run.
    pub fn start(&mut self, store: &mut dyn Store) {
        self.hand_on_left_probes(store);
        let meshes = std::mem::take(&mut self.left.meshes);
        // A join of nothing still reports its stages.
        if !meshes.is_empty() || self.of_left_probes.is_none() && self.left.row_count == 0 {
            self.start_stages().start(&meshes);
            self.start_right_probes(meshes);
        }
    }

    /// Starts to join the right rows with themselves, in place of any left ones.
    pub fn start_self_join(&mut self, store: &mut dyn Store) {
        self.forget_left();
        self.is_self_join = true;
        let (probes, mesh_count) = (self.right_probes(), self.right_meshes().len());
        if !probes.rows.is_empty() {
            self.join_of_left_probes(store).into_iter().for_each(|join| join.add_sorted(&probes));
        }
        if mesh_count > 0 || probes.rows.is_empty() {
            match self.probes_in_stages(&probes).len() {
                0 => self.start_stages().start_self_join(),
                _ => self.start_stages().start_with_right_objects(mesh_count),
            }
        }
        if mesh_count > 0 && !probes.rows.is_empty() {
            self.start_right_probes(self.right_meshes().to_vec());
        }
    }

    fn right_probes(&self) -> Arc<SortedProbes> {
        Arc::clone(self.right_probes.as_ref().expect("the right side has ended"))
    }

    fn probes_in_stages<'a>(&self, right: &'a SortedProbes) -> &'a [ProbeRow] {
        if self.task.compares_partners() { &right.rows } else { &[] }
    }

    /// Each path that a join may take gets an equal share of its memory.
    fn share_of_memory(&self) -> Settings {
        let paths = 1
            + usize::from(self.of_left_probes.is_some())
            + usize::from(self.right.probe_count() > 0);
        Settings { memory: self.settings.memory / paths, ..self.settings }
    }

    fn start_stages(&mut self) -> &mut Join {
        let (probes, settings) = (self.right_probes(), self.share_of_memory());
        let probes = self.probes_in_stages(&probes);
        self.stages_are_running = true;
        let stages = self.stages.get_or_insert_with(|| {
            let meshes = std::mem::take(&mut self.right.meshes);
            let objects = if probes.is_empty() { meshes } else { as_objects(&meshes, probes) };
            Join::new(self.task.clone(), settings, objects)
        });
        stages.set_memory(settings.memory);
        self.places.inspect(|&places| stages.set_places(places, self.eligible.clone()));
        stages
    }

    fn start_right_probes(&mut self, meshes: Vec<Object>) {
        let (start, probes) = (Instant::now(), self.right_probes());
        let asked = Asked::of_right_probes(&self.task).filter(|&asked| asked != Asked::Never);
        let Some(asked) = asked.filter(|_| !probes.rows.is_empty()) else { return };
        let index = Index::new(&meshes, 0..meshes.len() as u32);
        let mut targets = Targets::new(asked, self.task.excludes_self(), meshes, index, None);
        if self.task.one_row_is_enough {
            targets.need_only_one_row();
        }
        let join = ProbeJoin::new(targets, self.share_of_memory(), start);
        self.of_right_probes.insert(join).add_sorted(&probes);
    }

    fn hand_on_left_probes(&mut self, store: &mut dyn Store) {
        let probes = std::mem::take(&mut self.left.probes);
        if !probes.is_empty()
            && let Some(join) = self.join_of_left_probes(store)
        {
            join.add(probes);
        }
    }

    /// `None` if left probes give no rows.
    fn join_of_left_probes(&mut self, store: &mut dyn Store) -> Option<&mut ProbeJoin> {
        let asked = self.asked.filter(|&asked| asked != Asked::Never)?;
        if self.of_left_probes.is_none() {
            let (start, probes) = (Instant::now(), self.right_probes());
            let settings = Settings { memory: self.share_of_memory().memory / 2, ..self.settings };
            let mut objects = as_objects(self.right_meshes(), &probes.rows);
            let mut kept = None;
            if self.task.compares_partners() {
                Object::assign_ties(&mut objects);
            }
            if let Kind::Nearest { k, .. } = self.task.query.kind {
                let first_probe = self.right_meshes().len() as u32;
                let store = &mut WithProbes { meshes: store, first_probe, probes: &probes.rows };
                kept = without_spare_copies(&objects, k, store, settings.memory);
            }
            let index = match kept {
                Some(kept) => Index::new(&objects, kept.into_iter()),
                None => Index::new(&objects, 0..objects.len() as u32),
            };
            let mut targets =
                Targets::new(asked, self.task.excludes_self(), objects, index, Some(probes));
            targets.stops_at_first_row = self.task.one_row_is_enough;
            self.of_left_probes = Some(ProbeJoin::new(targets, settings, start));
        }
        let join = self.of_left_probes.as_mut()?;
        self.places.inspect(|&places| join.set_places(places, self.eligible.clone()));
        Some(join)
    }

    /// Hands over some of this run's rows, whose two numbers are those of rows. False when it is done.
    pub fn advance(
        &mut self,
        store: &mut dyn Store,
        workers: &Workers,
        accelerator: &mut dyn Accelerator,
        mut emit: impl FnMut(Row),
    ) -> Result<bool, JoinError> {
        let (probes, mesh_count) = (self.right_probes(), self.right.rows_of_meshes.len());
        let in_stages = self.probes_in_stages(&probes);
        let right_row = |object: u32| match (object as usize).checked_sub(mesh_count) {
            None => self.right.rows_of_meshes[object as usize],
            Some(probe) => probes.rows[probe].row,
        };
        let (left, first_left) =
            if self.is_self_join { (&self.right, 0) } else { (&self.left, mesh_count) };
        if let Some(join) = &mut self.of_left_probes
            && join.advance(store, workers, accelerator, |row| {
                emit(Row { right: right_row(row.right), ..row })
            })?
        {
            return Ok(true);
        }
        let turned = |row: Row| Row {
            left: left.rows_of_meshes[row.right as usize],
            right: row.left,
            ..row
        };
        if let Some(join) = &mut self.of_right_probes
            && join.advance(
                &mut MeshesFrom(first_left as u32, store),
                workers,
                accelerator,
                |row| emit(turned(row)),
            )?
        {
            return Ok(true);
        }
        let Some(stages) = self.stages.as_mut().filter(|_| self.stages_are_running) else {
            return Ok(false);
        };
        let first_left = if self.is_self_join { 0 } else { mesh_count + in_stages.len() };
        let store =
            &mut WithProbes { meshes: store, first_probe: mesh_count as u32, probes: in_stages };
        stages.advance(store, workers, accelerator, |row| {
            let left = left.rows_of_meshes[row.left as usize - first_left];
            emit(Row { left, right: right_row(row.right), ..row })
        })
    }

    /// How many of this run's rows are done, and how many there are.
    pub fn progress(&self) -> (usize, usize) {
        let stages = self.stages.as_ref().filter(|_| self.stages_are_running);
        let probes = self.of_left_probes.as_ref().map_or(0, |join| join.done - self.earlier_probes);
        let left = if self.is_self_join { &self.right } else { &self.left };
        (stages.map_or(0, |stages| stages.progress().0) + probes, left.row_count as usize)
    }

    pub fn report(&mut self) -> Report {
        let mut report = self.earlier.clone();
        self.stages.iter_mut().for_each(|stages| report += stages.report());
        for join in self.of_left_probes.iter().chain(&self.of_right_probes) {
            report += &report_of(join);
        }
        if let Some(join) =
            self.of_left_probes.as_ref().filter(|_| self.task.profile.uses_interiors)
        {
            report.open_meshes = report.open_meshes.max(Some(join.open_meshes()));
        }
        report
    }
}

fn report_of(join: &ProbeJoin) -> Report {
    let mut report = Report::default();
    *report.stage(Stage::Points) = join.report();
    report
}
