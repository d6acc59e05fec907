//! The logic of the plan node: all inner rows, and then the outer ones batch by batch.

use st3d_join::{Object, Report};

use super::inputs::{Inputs, Logic, Side};
use super::mixed_srids::{SridGroups, Srids};
use super::runner::Runner;
use crate::backend::process::check_for_interrupts;
use crate::error::check_same_srid;
use crate::settings;

/// Under a LIMIT or a cursor, batches start small and grow fourfold.
pub(super) fn streamed_batch_length(earlier_batches: u32) -> usize {
    64 << (2 * earlier_batches.min(12))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum JoinKind {
    Inner,
    Left,
    Semi,
    Anti,
}

#[derive(Default)]
struct Batch {
    /// For each outer row.
    is_matched: Vec<bool>,
    /// The outer row of each left object.
    rows: Vec<u32>,
    is_joining: bool,
    /// Of each left object, if any pair has two different ones.
    srids: Option<Vec<i32>>,
    /// Of the current chunk: a left object's place in `rows`, an inner row and any measure, in reverse.
    pairs: Vec<(u32, u32, Option<f64>)>,
    /// How far the search for rows without a match has come.
    checked: usize,
}

impl Batch {
    /// A nested loop meets the error only for pairs that pass the cheaper conditions.
    fn check_srids(&mut self, srids: &[i32], groups: &mut SridGroups, inputs: &mut impl Inputs) {
        for (&row, &srid) in self.rows.iter().zip(srids) {
            check_for_interrupts();
            let Some(hash) = inputs.hash_of_equated(Side::Outer, row as usize) else { continue };
            for (inner, other) in groups.suspects(hash, srid) {
                check_for_interrupts();
                if inputs.show(row as usize, Some(inner), None) {
                    check_same_srid(srid, other);
                }
            }
        }
        self.srids = Some(srids.to_vec());
    }
}

pub struct Batches {
    kind: JoinKind,
    streams: bool,
    /// That run this node, each on its share of the outer rows.
    processes: usize,
    /// `None` before the inner side is read, and `Some(None)` when nothing can match.
    runner: Option<Option<Runner>>,
    /// Made when SRIDs first differ.
    srid_groups: Option<SridGroups>,
    batch: Batch,
    batches_read: u32,
    /// Whether it has been through its rows before, and so is likely to again.
    is_rescanned: bool,
    outer_has_ended: bool,
    /// Of runners that are gone.
    earlier: Report,
}

impl Batches {
    pub fn new(kind: JoinKind, streams: bool, processes: usize) -> Self {
        let (batch, earlier) = Default::default();
        Self {
            kind,
            streams,
            processes,
            runner: None,
            srid_groups: None,
            batch,
            batches_read: 0,
            is_rescanned: false,
            outer_has_ended: false,
            earlier,
        }
    }

    /// For each side's other columns.
    pub fn memory_for_rows() -> usize {
        settings::work_mem() / 16
    }

    fn keeps_unmatched(&self) -> bool {
        matches!(self.kind, JoinKind::Left | JoinKind::Anti)
    }

    fn read_inner(kind: JoinKind, processes: usize, inputs: &mut impl Inputs) -> Option<Runner> {
        let task = match (inputs.task()?, kind) {
            (task, JoinKind::Semi | JoinKind::Anti) if !inputs.has_other_conditions() => {
                task.stopping_at_first_row()
            }
            (task, _) => task,
        };
        let mut runner = Runner::among(processes, task, 2 * Self::memory_for_rows());
        while inputs.read(Side::Inner, &mut |row| runner.add_with_terms(row)) {}
        if runner.end_right(None) == 0 {
            runner.finish();
            return None;
        }
        Some(runner)
    }

    fn read_batch(&mut self, inputs: &mut impl Inputs) {
        let keeps_unmatched = self.keeps_unmatched();
        let mut runner = self
            .runner
            .get_or_insert_with(|| Self::read_inner(self.kind, self.processes, inputs))
            .as_mut();
        let most = (settings::work_mem() / 8 / Object::MEMORY).max(1);
        let size =
            if self.streams { most.min(streamed_batch_length(self.batches_read)) } else { most };
        let mut batch = Batch::default();
        self.batches_read += 1;
        inputs.forget(Side::Outer);
        runner.iter_mut().for_each(|runner| runner.begin_left(true));
        self.outer_has_ended = runner.is_none() && !keeps_unmatched;
        while !self.outer_has_ended
            && batch.is_matched.len() < size
            && inputs.has_room_for_outer_rows()
        {
            self.outer_has_ended = !inputs.read(Side::Outer, &mut |row| {
                let is_object = runner.as_mut().is_some_and(|runner| runner.add_with_terms(row));
                batch.rows.extend(is_object.then_some(batch.is_matched.len() as u32));
                batch.is_matched.extend((is_object || keeps_unmatched).then_some(false));
                is_object || keeps_unmatched
            });
        }
        if let Some(runner) = runner {
            runner.end_left();
            let Srids { left, right, .. } = runner.srids();
            if runner.srids().first_mixed().is_some() {
                let groups = self.srid_groups.get_or_insert_with(|| {
                    SridGroups::new(right, |row| inputs.hash_of_equated(Side::Inner, row))
                });
                batch.check_srids(left, groups, inputs);
            }
            runner.start_left();
            batch.is_joining = true;
        }
        self.batch = batch;
    }

    fn forget_inner(&mut self, inputs: &mut impl Inputs) {
        inputs.forget(Side::Inner);
        self.srid_groups = None;
        if let Some(runner) = self.runner.take().flatten() {
            self.earlier += &runner.finish();
        }
    }
}

impl<I: Inputs> Logic<I> for Batches {
    fn next(&mut self, inputs: &mut I) -> bool {
        let only_once = matches!(self.kind, JoinKind::Semi | JoinKind::Anti);
        loop {
            let batch = &mut self.batch;
            while let Some((left, inner, measure)) = batch.pairs.pop() {
                check_for_interrupts();
                let (outer, inner) = (batch.rows[left as usize] as usize, inner as usize);
                let is_matched = &mut batch.is_matched[outer];
                if !(only_once && *is_matched) && inputs.show(outer, Some(inner), measure) {
                    if let (Some(srids), Some(Some(runner))) = (&batch.srids, &self.runner) {
                        check_same_srid(srids[left as usize], runner.srids().right[inner]);
                    }
                    *is_matched = true;
                    if self.kind != JoinKind::Anti {
                        return true;
                    }
                }
            }
            if let (true, Some(Some(runner))) = (batch.is_joining, &mut self.runner) {
                batch.is_joining =
                    runner.advance(|row| batch.pairs.push((row.left, row.right, row.measure)));
                batch.pairs.reverse();
                continue;
            }
            while self.keeps_unmatched() && self.batch.checked < self.batch.is_matched.len() {
                let row = self.batch.checked;
                self.batch.checked += 1;
                if !self.batch.is_matched[row] {
                    check_for_interrupts();
                    return inputs.show(row, None, None);
                }
            }
            if self.outer_has_ended {
                self.batch = Batch::default();
                inputs.forget(Side::Outer);
                // Other nodes may be next, and would each add their memory to what this one keeps.
                if !self.is_rescanned {
                    self.forget_inner(inputs);
                }
                return false;
            }
            self.read_batch(inputs);
        }
    }

    fn restart(&mut self, inputs: &mut I, inner_is_unchanged: bool) -> bool {
        self.is_rescanned |= self.batches_read > 0;
        (self.batch, self.batches_read, self.outer_has_ended) = Default::default();
        if !inner_is_unchanged {
            self.forget_inner(inputs);
        }
        self.runner.is_some()
    }

    fn report(&mut self) -> Report {
        let mut report = self.earlier.clone();
        self.runner.iter_mut().flatten().for_each(|runner| report += &runner.report());
        report
    }
}
