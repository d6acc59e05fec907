//! Sends groups of points to a coprocessor, each with the targets that can give it rows.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::power_of_two_above;
use st3d_query::Store;

use super::finalists::{Loan, Neighbourhood};
use super::group::Group;
use super::jobs::{Job, Jobs};
use super::loader::Loader;
use super::probe::ProbeRow;
use super::survey::survey;
use super::targets::Targets;
use crate::offload::records::PointRun;
use crate::offload::{Coprocessor, Extent, MeshKey, Offer, PointChunk};
use crate::query::{JoinError, Kind};

/// Until a chunk has shown how many it takes.
const LEADS_FOR_POINT: usize = 20;

pub(super) struct Lender {
    numbering: u64,
    /// It is a new one whenever no loan is left, so that chunks which nobody waits for are dropped.
    user: u64,
    chunk: PointChunk,
    is_filling: bool,
    /// What the loader had read when this chunk was begun. Its meshes cannot leave memory.
    bytes_before: u64,
    launched: usize,
    /// How many points each chunk has that is not collected yet.
    in_flight: VecDeque<usize>,
    lent: VecDeque<Box<Loan>>,
}

#[derive(PartialEq)]
enum Refusal {
    NoRoom,
    Unsuited,
}

impl Lender {
    pub fn new() -> Self {
        let (chunk, is_filling, bytes_before, launched, in_flight, lent) = Default::default();
        let numbering = MeshKey::new_numbering();
        Self {
            numbering,
            user: numbering,
            chunk,
            is_filling,
            bytes_before,
            launched,
            in_flight,
            lent,
        }
    }

    pub fn has_loans(&self) -> bool {
        !self.lent.is_empty()
    }

    pub fn has_launched(&self) -> bool {
        self.launched > 0
    }

    /// Gives the CPU so many of the groups that were lent last.
    pub fn take_back(&mut self, jobs: &Jobs, count: usize) {
        for mut loan in self.lent.drain(self.lent.len().saturating_sub(count)..) {
            loan.group.may_be_lent = false;
            jobs.state().ready.push_back(Job::Walk(loan.group));
        }
    }

    /// Collects and lends what it can, and waits for nothing.
    pub fn tend(
        &mut self,
        Offer { coprocessor: device, is_shared }: Offer,
        kind: Kind,
        jobs: &Jobs,
        (loader, store): (&mut Loader, &mut dyn Store),
        threads: usize,
    ) -> Result<(), JoinError> {
        let mut since = Instant::now();
        let mut charge = || {
            let now = Instant::now();
            jobs.share.note_lending(0, now - std::mem::replace(&mut since, now));
        };
        if self.lent.is_empty() {
            if !jobs.state().ready.iter().any(Job::may_be_lent) {
                return Ok(());
            }
            self.user = MeshKey::new_numbering();
        }
        if !device.claim(self.user) {
            self.take_back(jobs, usize::MAX);
            self.in_flight.clear();
            (self.chunk, self.is_filling) = Default::default();
        }
        self.collect(device, jobs)?;
        let room = device.room();
        let size = jobs.share.chunk_size(room.leads / LEADS_FOR_POINT, is_shared).min(room.points);
        while !is_shared || jobs.share.may_lend(threads) {
            checkpoint();
            if !self.is_filling {
                (self.is_filling, self.bytes_before) = (device.begin_chunk()?, loader.bytes_read);
            }
            let mut state = jobs.state();
            let next = self.is_filling.then(|| state.ready.iter().position(Job::may_be_lent));
            let Some(Job::Walk(mut group)) = next.flatten().and_then(|at| state.ready.remove(at))
            else {
                break;
            };
            drop(state);
            let first_point = self.chunk.points.len();
            match self.pack(device, kind, &jobs.targets, (loader, store), &group)? {
                Ok(neighbourhoods) => self.lent.push_back(Box::new(Loan {
                    group,
                    chunk: self.launched,
                    first_point,
                    neighbourhoods,
                })),
                Err(refusal) => {
                    // An idle coprocessor has all the room that it will ever have.
                    group.may_be_lent = refusal == Refusal::NoRoom && self.has_loans();
                    let tries_again = group.may_be_lent;
                    jobs.state().ready.push_front(Job::Walk(group));
                    if tries_again {
                        self.launch(device, kind)?;
                    }
                    break;
                }
            }
            let has_read_much =
                (loader.bytes_read - self.bytes_before) as usize > loader.budget() / 8;
            let has_many_targets = self.chunk.targets.len() > room.targets / 2;
            if self.chunk.points.len() >= size
                || device.has_enough_meshes()
                || has_read_much
                || has_many_targets
            {
                self.launch(device, kind)?;
            }
            charge();
        }
        let has_more = jobs.state().ready.iter().any(Job::may_be_lent);
        if !has_more || (is_shared && !jobs.share.may_lend(threads)) {
            self.launch(device, kind)?;
        }
        charge();
        if is_shared && jobs.state().ready.is_empty() {
            self.take_back(jobs, threads);
        }
        Ok(())
    }

    fn collect(&mut self, device: &mut dyn Coprocessor, jobs: &Jobs) -> Result<(), JoinError> {
        while let Some(&sent) = self.in_flight.front() {
            let Some(results) = device.collect()?.map(Arc::new) else { break };
            let chunk = self.launched - self.in_flight.len();
            self.in_flight.pop_front();
            let (count, mut state) =
                (self.lent.partition_point(|loan| loan.chunk == chunk), jobs.state());
            let mut delivered = 0;
            for loan in self.lent.drain(..count).rev() {
                delivered += loan.group.places.len();
                state.ready.push_front(Job::Settle(loan, Arc::clone(&results)));
            }
            let full = results.most_leads as f64 / device.room().leads as f64;
            jobs.share.note_chunk(sent, delivered, full);
        }
        Ok(())
    }

    fn launch(&mut self, device: &mut dyn Coprocessor, kind: Kind) -> Result<(), JoinError> {
        if !self.chunk.points.is_empty() {
            device.launch_points(kind, &self.chunk)?;
            self.in_flight.push_back(self.chunk.points.len());
            (self.launched, self.is_filling) = (self.launched + 1, false);
            self.chunk.points.clear();
            self.chunk.runs.clear();
            self.chunk.targets.clear();
        }
        Ok(())
    }

    /// It fails only for a damaged mesh.
    fn pack(
        &mut self,
        device: &mut dyn Coprocessor,
        kind: Kind,
        targets: &Targets,
        (loader, store): (&mut Loader, &mut dyn Store),
        group: &Group,
    ) -> Result<Result<Vec<Neighbourhood>, Refusal>, JoinError> {
        let (rows, room, mut surveys) = (&group.probes.rows, device.room(), Vec::new());
        let is_plain = |row: &ProbeRow| row.probe.is_point() && row.group == 0;
        if self.chunk.points.len() + group.places.len() > room.points {
            return Ok(Err(Refusal::NoRoom));
        } else if !rows[group.places.clone()].iter().all(is_plain)
            || survey(targets, kind, rows, group.places.clone(), &mut surveys).is_none()
        {
            return Ok(Err(Refusal::Unsuited));
        }
        let mut needed: Vec<u32> = surveys.iter().flat_map(|(_, near, _)| near).copied().collect();
        if self.chunk.targets.len() + needed.len() > room.targets {
            return Ok(Err(Refusal::NoRoom));
        }
        needed.sort_unstable();
        needed.dedup();
        let lengths =
            needed.iter().map(|&target| targets.objects[target as usize].exact_length as usize);
        if lengths.sum::<usize>() > (loader.budget() / 2).min(room.stored_bytes / 8 * 7) {
            return Ok(Err(Refusal::Unsuited));
        }
        let (mut neighbourhoods, mut cells) = (Vec::new(), Vec::new());
        for (places, near, _) in &surveys {
            let mut meshes = Vec::with_capacity(near.len());
            for &target in near {
                let mesh = loader.mesh(targets, store, target, places.len())?;
                let key = MeshKey { numbering: self.numbering, object: target };
                let cell = match device.find(key, Extent::Blocks) {
                    _ if !mesh.is_whole => return Ok(Err(Refusal::Unsuited)),
                    None => device.send(key, Extent::Blocks, mesh.prepared())?,
                    found => found,
                };
                let Some(cell) = cell else { return Ok(Err(Refusal::NoRoom)) };
                cells.push(cell);
                meshes.push((target, mesh));
            }
            neighbourhoods.push(Neighbourhood { places: places.clone(), meshes });
        }
        let PointChunk { runs, points, targets: all_cells } = &mut self.chunk;
        let mut first_target = all_cells.len() as u32;
        all_cells.append(&mut cells);
        for (places, near, span) in surveys {
            let (inverse_unit, target_count) =
                (1.0 / power_of_two_above(span.max(1e-300)), near.len() as u32);
            for run in rows[places].chunks(PointRun::MOST_POINTS) {
                let (first_point, point_count) = (points.len() as u32, run.len() as u32);
                runs.push(PointRun {
                    inverse_unit,
                    first_point,
                    point_count,
                    first_target,
                    target_count,
                });
                points.extend(run.iter().map(|row| row.probe.0[0].to_array()));
            }
            first_target += target_count;
        }
        Ok(Ok(neighbourhoods))
    }
}
