//! A table that is held for searches, and searches of it that are worked out together as one join.

use st3d_geometry::interrupt::checkpoint_at;
use st3d_geometry::memory::{make_room, with_capacity};
use st3d_join::Report;

use super::batches::Batches;
use super::inputs::{Inputs, Side};
use super::mixed_srids::SridGroups;
use super::runner::Runner;
use crate::backend::process::check_for_interrupts;
use crate::error::check_same_srid;

#[derive(Clone, Copy, Default)]
pub(super) struct Found {
    /// Counted among the rows whose meshes can match, on each side.
    left: u32,
    pub right: u32,
    pub measure: Option<f64>,
}

#[derive(Default)]
pub(super) struct Table {
    /// `None` if nothing can match.
    runner: Option<Runner>,
    /// The number of each row whose mesh can match.
    pub rows: Vec<u32>,
    /// Those of the others, if they are kept.
    pub other_rows: Vec<u32>,
    /// Made when SRIDs first differ.
    srid_groups: Option<SridGroups>,
}

impl Table {
    pub fn read(inputs: &mut impl Inputs, keeps_all: bool) -> Self {
        let mut runner =
            inputs.task().map(|task| Runner::new(task, 2 * Batches::memory_for_rows()));
        let (mut rows, mut other_rows) = (Vec::new(), Vec::new());
        while inputs.read(Side::Inner, &mut |row| {
            let number = (rows.len() + other_rows.len()) as u32;
            let can_match = runner.as_mut().is_some_and(|runner| runner.add_with_terms(row));
            let list = if can_match { &mut rows } else { &mut other_rows };
            make_room(list, 1);
            list.extend((can_match || keeps_all).then_some(number));
            can_match || keeps_all
        }) {}
        runner.take_if(|runner| runner.end_right(None) == 0).map(Runner::finish);
        Self { runner, rows, other_rows, srid_groups: None }
    }

    /// Makes a row that was found the current one, and tells whether it passes the other conditions.
    pub fn show(&self, inputs: &mut impl Inputs, found: Found, srid: i32) -> bool {
        let passes = inputs.show(0, Some(self.rows[found.right as usize] as usize), found.measure);
        if let Some(runner) = self.runner.as_ref().filter(|_| passes) {
            check_same_srid(srid, runner.srids().right[found.right as usize]);
        }
        passes
    }

    /// For each row whose mesh can match, whether it passes the other conditions.
    pub fn screen(&self, inputs: &mut impl Inputs) -> Vec<bool> {
        let passes = |&row: &u32| {
            check_for_interrupts();
            inputs.show(0, Some(row as usize), None)
        };
        self.rows.iter().map(passes).collect()
    }

    /// A scan meets the error for any row that passes the conditions, however far it is.
    pub fn check_srids(&mut self, inputs: &mut impl Inputs, srid: i32) {
        let (srids, rows) = (self.runner.as_ref().map(Runner::srids), &self.rows);
        let Some(srids) = srids.filter(|srids| srids.other_than(srid).is_some()) else { return };
        let groups = self.srid_groups.get_or_insert_with(|| {
            SridGroups::new(srids.right, |at| {
                inputs.hash_of_equated(Side::Inner, rows[at] as usize)
            })
        });
        let Some(hash) = inputs.hash_of_equated(Side::Outer, 0) else { return };
        for (at, other) in groups.suspects(hash, srid) {
            check_for_interrupts();
            if inputs.show(0, Some(rows[at] as usize), None) {
                check_same_srid(srid, other);
            }
        }
    }

    pub fn report(&mut self) -> Report {
        self.runner.as_mut().map(Runner::report).unwrap_or_default()
    }

    pub fn finish(self) -> Report {
        self.runner.map(Runner::finish).unwrap_or_default()
    }
}

#[derive(Default)]
pub(super) struct Run {
    /// How many of the nearest each search gets, if that is what they ask.
    pub places: Option<usize>,
    /// For each search, its number among those whose meshes can match.
    lefts: Vec<Option<u32>>,
    /// Of each of those: its SRID, and where its part of `found` ends.
    srids: Vec<i32>,
    ends: Vec<usize>,
    found: Vec<Found>,
}

impl Run {
    /// What a row that is found takes at most: it is in two lists, of which one may be half empty.
    pub const MEMORY_OF_ROW: usize = 3 * size_of::<Found>();

    /// With `eligible`, only those of the table's rows can be among the nearest.
    pub fn begin(table: &mut Table, places: Option<usize>, eligible: Option<&[bool]>) -> Self {
        let places = places.map(|places| places.min(table.rows.len()));
        if let Some(runner) = &mut table.runner {
            runner.begin_left(true);
            places.inspect(|&places| runner.set_places(places, eligible));
        }
        Self { places, ..Self::default() }
    }

    /// Of the search whose parameters are set.
    pub fn alone(
        table: &mut Table,
        inputs: &mut impl Inputs,
        places: Option<usize>,
        eligible: Option<&[bool]>,
    ) -> Self {
        let mut run = Self::begin(table, places, eligible);
        run.add(table, inputs);
        run.join(table, usize::MAX);
        run
    }

    /// Adds the search whose parameters are set.
    pub fn add(&mut self, table: &mut Table, inputs: &mut impl Inputs) {
        let Some(runner) = &mut table.runner else { return self.lefts.push(None) };
        inputs.read(Side::Outer, &mut |row| {
            let number = runner.srids().left.len() as u32;
            self.lefts.push(runner.add_with_terms(row).then_some(number));
            false
        });
    }

    pub fn len(&self) -> usize {
        self.lefts.len()
    }

    /// False if it has given up, having found more than `most` rows.
    pub fn join(&mut self, table: &mut Table, most: usize) -> bool {
        let Some(runner) = table.runner.as_mut().filter(|it| !it.srids().left.is_empty()) else {
            return true;
        };
        runner.end_left();
        self.srids = runner.srids().left.to_vec();
        let (mut found, mut ends) = (Vec::new(), vec![0; self.srids.len()]);
        runner.start_left();
        while runner.advance(|row| {
            make_room(&mut found, 1);
            found.push(Found { left: row.left, right: row.right, measure: row.measure });
            ends[row.left as usize] += 1;
        }) {
            if found.len() > most {
                return false;
            }
        }
        // A counting sort keeps each search's rows in the order in which they came, the nearest first.
        let mut start = 0;
        for count in &mut ends {
            start += std::mem::replace(count, start);
        }
        self.found = with_capacity(found.len());
        self.found.resize(found.len(), Found::default());
        for (step, row) in found.into_iter().enumerate() {
            checkpoint_at(step);
            self.found[ends[row.left as usize]] = row;
            ends[row.left as usize] += 1;
        }
        self.ends = ends;
        true
    }

    /// The SRID of a search's mesh, and its rows. `None` if it can match nothing.
    pub fn answer(&self, search: usize) -> Option<(i32, &[Found])> {
        let left = self.lefts[search]? as usize;
        let start = left.checked_sub(1).map_or(0, |before| self.ends[before]);
        Some((self.srids[left], &self.found[start..self.ends[left]]))
    }
}
