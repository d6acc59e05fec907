//! Neighbouring probes, each of which walks the targets' R-tree in turn. A walk can stop before any
//! target, and go on later, on any thread.

use std::collections::BinaryHeap;
use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::Arc;

use st3d_geometry::interrupt::checkpoint_at;
use st3d_geometry::memory::make_room;
use st3d_geometry::simd::Simd;
use st3d_geometry::{Aabb, Point, prefetch};
use st3d_prepared::StoredError;
use st3d_query::Pages;

use super::by_target::ByTarget;
use super::mesh::LoadedMesh;
use super::pair::Asking;
use super::probe::{Asked, ProbeRow};
use super::run::{Found, Run, Tools};
use super::sorted::SortedProbes;
use super::targets::Targets;
use crate::tree::Branch;

/// With more rows than this, a group hands them over before its next probe.
const ROWS_AT_ONCE: usize = 4096;

/// Up to so many nearest targets of one probe are the first that the next one tries.
const MOST_WARM_STARTS: usize = 8;

/// How many probes ahead the next ones are fetched from memory.
const FETCHED_AHEAD: usize = 4;

/// Why a group has stopped.
pub(super) enum Pause {
    Done,
    HasManyRows,
    /// It needs this target's mesh.
    Lacks(u32),
}

/// A target that is among a probe's best so far: its measure's bits, its tie and its number.
type Contender = (u64, u32, u32);

pub(super) struct Group {
    /// Rises along the probes' order.
    pub number: u64,
    pub probes: Arc<SortedProbes>,
    /// Whether a coprocessor could take it: it has not begun, and none has left it to the CPU.
    pub may_be_lent: bool,
    /// Those that are not done. The first one's walk has begun if `is_walking`.
    pub places: Range<usize>,
    is_walking: bool,
    /// In place of the walks. It is planned in the first turn.
    by_target: Option<Option<ByTarget>>,
    /// What the walk has yet to try, each with its squared gap from a point, or its place on a line.
    stack: Vec<(f64, Branch)>,
    /// The last probe's best targets, of which this one has yet to try the first `untried`.
    warm_starts: Vec<u32>,
    untried: usize,
    contenders: BinaryHeap<Contender>,
    location: Point,
    /// The mesh that it lacked. It may have left memory again by the time that the group goes on.
    pub given: Option<(u32, Arc<LoadedMesh>)>,
}

impl Group {
    pub fn new(number: u64, probes: Arc<SortedProbes>, places: Range<usize>) -> Self {
        let (stack, warm_starts, contenders, location, given) = Default::default();
        Self {
            number,
            probes,
            may_be_lent: true,
            places,
            is_walking: false,
            by_target: None,
            stack,
            warm_starts,
            untried: 0,
            contenders,
            location,
            given,
        }
    }

    /// Without `pages`, it lacks a mesh of which only the outline is in memory.
    #[inline(always)]
    pub fn run<S: Simd>(
        &mut self,
        simd: S,
        targets: &Targets,
        tools: &mut Tools,
        pages: Option<&Pages>,
    ) -> Result<(Pause, Found), StoredError> {
        let (probes, mut run) =
            (Arc::clone(&self.probes), Run::new(targets, tools, pages, self.given.take()));
        let rows = &probes.rows[self.places.clone()];
        self.may_be_lent = false;
        if self.by_target.is_none() {
            self.by_target = Some(ByTarget::plan(simd, rows, &run));
        }
        if let Some(Some(by_target)) = &mut self.by_target {
            let lacked = by_target.run(simd, rows, &mut run)?;
            run.found.probes = if lacked.is_none() { rows.len() } else { 0 };
            return Ok((lacked.map_or(Pause::Done, Pause::Lacks), run.finish()));
        }
        let mut pause = Pause::Done;
        while !self.places.is_empty() {
            if run.found.rows.len() > ROWS_AT_ONCE {
                pause = Pause::HasManyRows;
                break;
            }
            if let Some(later) = probes.rows.get(self.places.start + FETCHED_AHEAD) {
                prefetch(std::ptr::from_ref(later).cast(), size_of::<ProbeRow>());
            }
            let row = &probes.rows[self.places.start];
            if let Some(target) = self.walk(simd, row, &mut run)? {
                pause = Pause::Lacks(target);
                break;
            }
            self.finish_probe(row, &mut run);
        }
        Ok((pause, run.finish()))
    }

    /// Returns the target whose mesh it lacks, if it cannot finish.
    #[inline(always)]
    fn walk<S: Simd>(
        &mut self,
        simd: S,
        row: &ProbeRow,
        run: &mut Run,
    ) -> Result<Option<u32>, StoredError> {
        let (Targets { index, objects, .. }, asked) = (run.targets, run.asked);
        let (places, has_own_limits) = (index.tree.places_of(row.group), asked.has_own_limits());
        let (asking, point) = (Asking::new(run.targets, &row.probe), row.probe.0[0]);
        let skip = if let Asked::FirstHit { skip } = asked { skip } else { 0.0 };
        if !std::mem::replace(&mut self.is_walking, true) {
            self.stack.extend(index.tree.root().map(|root| (0.0, root)));
            self.untried = self.warm_starts.len();
        }
        let mut cutoff = if has_own_limits { row.limit } else { self.cutoff(asked, &asking) };
        let reach_of =
            |cutoff| if asking.line.is_some() { cutoff } else { index.reach_squared(0.0, cutoff) };
        let (mut reach, has_other_groups) =
            (reach_of(cutoff), places.end - places.start < index.tree.order.len() as u64);
        loop {
            run.tools.steps += 1;
            checkpoint_at(run.tools.steps);
            let target = if self.untried > 0 {
                self.warm_starts[self.untried - 1]
            } else {
                let Some(&(bound, branch)) = self.stack.last() else { return Ok(None) };
                let is_of_no_use = (has_other_groups && !branch.meets(&places))
                    || (has_own_limits && index.is_past_own_limits(branch, 0.0, bound));
                match index.tree.object(branch) {
                    _ if is_of_no_use => {
                        self.stack.pop();
                        continue;
                    }
                    Some(target) if bound <= reach && !self.warm_starts.contains(&target) => target,
                    None if bound <= reach => {
                        self.stack.pop();
                        let (tree, at) = (&index.tree, &Aabb { low: point, high: point });
                        match &asking.line {
                            Some(line) => {
                                self.push(tree.children_along(simd, branch, line, [skip, cutoff]))
                            }
                            None => self.push(tree.children_near(simd, branch, at, reach)),
                        }
                        continue;
                    }
                    _ => {
                        self.stack.pop();
                        continue;
                    }
                }
            };
            let Some(outcome) = run.ask(simd, (row, &asking), target, cutoff)? else {
                return Ok(Some(target));
            };
            match self.untried {
                0 => drop(self.stack.pop()),
                _ => self.untried -= 1,
            }
            let Some((measure, location)) = outcome else { continue };
            if let Some(places) = asked.places() {
                self.enter(
                    (measure.to_bits(), objects[target as usize].tie, target),
                    location,
                    places,
                );
                cutoff = self.cutoff(asked, &asking);
                reach = reach_of(cutoff);
            } else {
                run.add_row(row, target, measure);
                if run.targets.stops_at_first_row {
                    self.stack.clear();
                }
            }
        }
    }

    /// Nothing farther from a point, or farther along a line, gives a row.
    #[inline(always)]
    fn cutoff(&self, asked: Asked, asking: &Asking) -> f64 {
        match (asked.places(), self.contenders.peek()) {
            (Some(places), Some(&(bits, ..))) if self.contenders.len() == places => {
                f64::from_bits(bits)
            }
            _ if asking.line.is_some() => f64::INFINITY,
            _ => asked.reach(),
        }
    }

    /// With the nearest on top, as it may put the others out of reach. Sorting those costs more than it saves.
    #[inline(always)]
    fn push(&mut self, children: impl Iterator<Item = (f64, Branch)>) {
        let (first, mut nearest) = (self.stack.len(), (f64::INFINITY, self.stack.len()));
        for child in children {
            nearest =
                select_unpredictable(child.0 < nearest.0, (child.0, self.stack.len()), nearest);
            self.stack.push(child);
        }
        if let Some(last) = self.stack.len().checked_sub(1).filter(|&last| last > first) {
            self.stack.swap(nearest.1, last);
        }
    }

    #[inline(always)]
    fn enter(&mut self, contender: Contender, location: Point, places: usize) {
        if self.contenders.len() < places {
            self.contenders.push(contender);
            self.location = location;
        } else if let Some(mut last) = self.contenders.peek_mut().filter(|last| contender < **last)
        {
            (*last, self.location) = (contender, location);
        }
    }

    #[inline(always)]
    fn finish_probe(&mut self, row: &ProbeRow, Run { targets, found, .. }: &mut Run) {
        (self.places.start, self.is_walking) = (self.places.start + 1, false);
        found.probes += 1;
        let first = found.rows.len();
        make_room(&mut found.rows, self.contenders.len());
        while let Some((bits, _, target)) = self.contenders.pop() {
            found.rows.push((row.row, target, f64::from_bits(bits)));
        }
        let best = &mut found.rows[first..];
        best.reverse();
        self.warm_starts.clear();
        match targets.asked {
            Asked::FirstHit { .. } => found.locations.extend(best.first().map(|_| self.location)),
            _ if best.len() <= MOST_WARM_STARTS => {
                self.warm_starts.extend(best.iter().map(|row| row.1))
            }
            _ => {}
        }
    }
}
