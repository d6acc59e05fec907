//! Fills chunks with the batches of a round whose meshes are loaded, and hands their results on.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use super::coprocessor::{Brief, Coprocessor, Extent, MeshKey, PairChunk};
use super::desk::{Desk, Loan, Turn};
use super::lending::Lending;
use super::records::Request;
use super::settle::{awaits_search, rivals};
use crate::object::Object;
use crate::pair::{Pair, Stage, Verdict};
use crate::query::{JoinError, Kind};
use crate::shapes::Shapes;

/// The coprocessor compares all of a left object's candidates with each other. Past this many, the CPU wins.
const MOST_RIVALS: usize = 2048;

/// Until a chunk has shown how many it takes.
const LEADS_FOR_PAIR: usize = 160;

/// A chunk takes some twenty launches, so that smaller ones gain too little from overlapping.
const LEAST_SPLIT_CHUNK: usize = 2048;

pub(crate) struct Lender<'a, 'p> {
    pub device: &'a mut dyn Coprocessor,
    pub lending: &'a Lending,
    pub desk: &'a Desk<'p>,
    pub brief: Brief,
    pub objects: &'a [Object],
    pub shapes: &'a dyn Shapes,
    pub threads: usize,
    pub state: LenderState,
}

#[derive(Default)]
pub(crate) struct LenderState {
    /// After it, the threads finish the round.
    pub failure: Option<JoinError>,
    chunk: PairChunk,
    is_filling: bool,
    /// A third of the round's pairs, so that some are settled while others are searched.
    split_size: usize,
    launched: usize,
    /// How many requests each chunk has that is not collected yet.
    in_flight: VecDeque<usize>,
}

impl Lender<'_, '_> {
    pub fn begin(&mut self) {
        let pairs: usize = self.desk.trays().waiting.iter().map(|(pairs, _)| pairs.len()).sum();
        self.state.split_size = (pairs / 3).max(LEAST_SPLIT_CHUNK);
        self.device.claim(MeshKey::new_numbering());
    }

    /// Collects and lends what it can, when so many of the round's loads are done.
    pub fn tend(&mut self, loaded: usize) {
        let start = Instant::now();
        self.attempt(Self::collect);
        self.lending.share.note_lending(0, start.elapsed());
        self.attempt(|this| this.lend(loaded));
    }

    fn attempt(&mut self, step: impl FnOnce(&mut Self) -> Result<(), JoinError>) {
        if self.state.failure.is_none() {
            self.state.failure = step(self).err();
            self.state.failure.iter().for_each(|_| self.desk.share());
        }
    }

    fn collect(&mut self) -> Result<(), JoinError> {
        while let Some(&sent) = self.state.in_flight.front() {
            let Some(results) = self.device.collect()?.map(Arc::new) else { break };
            let chunk = self.state.launched - self.state.in_flight.len();
            self.state.in_flight.pop_front();
            let (mut trays, mut delivered) = (self.desk.trays(), 0);
            while trays.lent.front().is_some_and(|loan| loan.chunk == chunk) {
                let Some(Loan { pairs, requests, .. }) = trays.lent.pop_front() else { break };
                delivered += requests.len();
                trays.returned.push_back(Turn::Settle(pairs, Arc::clone(&results), requests.start));
            }
            let full = results.most_leads as f64 / self.device.room().leads as f64;
            self.lending.share.note_chunk(sent, delivered, full);
        }
        Ok(())
    }

    fn lend(&mut self, loaded: usize) -> Result<(), JoinError> {
        let (share, is_shared) = (&self.lending.share, self.desk.is_shared());
        loop {
            st3d_geometry::interrupt::checkpoint();
            let start = Instant::now();
            let next = self.desk.trays().waiting.front().map(|&(_, needed)| needed);
            let goes_on = match next.filter(|_| !is_shared || share.may_lend(self.threads)) {
                None => self.launch().map(|()| false),
                Some(needed) if needed > loaded => Ok(false),
                Some(_) => self.lend_batch(loaded),
            };
            share.note_lending(0, start.elapsed());
            if !goes_on? {
                return Ok(());
            }
        }
    }

    /// False if it cannot for now.
    fn lend_batch(&mut self, loaded: usize) -> Result<bool, JoinError> {
        self.state.is_filling = self.state.is_filling || self.device.begin_chunk()?;
        let mut trays = self.desk.trays();
        // Another thread may have taken the batch that was at the front.
        let is_ready = trays.waiting.front().is_some_and(|&(_, needed)| needed <= loaded);
        let next = (self.state.is_filling && is_ready).then(|| trays.waiting.pop_front());
        let Some((batch, needed)) = next.flatten() else { return Ok(false) };
        drop(trays);

        let first = self.state.chunk.requests.len();
        let packed = self.pack(batch);
        let (taken, refused) = *packed.as_ref().unwrap_or(&(0, 0));
        let (pairs, rest) = batch.split_at_mut(taken);
        let (refused, rest) = rest.split_at_mut(refused);
        let (requests, mut trays) = (first..self.state.chunk.requests.len(), self.desk.trays());
        if !pairs.is_empty() && !requests.is_empty() {
            trays.lent.push_back(Loan { pairs, chunk: self.state.launched, requests });
        }
        let is_full = !rest.is_empty() && refused.is_empty();
        trays.returned.extend((!refused.is_empty()).then_some(Turn::Search(refused, needed)));
        if !rest.is_empty() {
            trays.waiting.push_front((rest, needed));
        }
        drop(trays);
        packed?;
        if is_full {
            self.launch()?;
        }
        Ok(true)
    }

    /// Returns how many of the pairs it has taken, and how many after those can never be.
    fn pack(&mut self, batch: &mut [Pair]) -> Result<(usize, usize), JoinError> {
        let (room, mut taken) = (self.device.room(), 0);
        let size =
            self.lending.share.chunk_size(room.leads / LEADS_FOR_PAIR, self.desk.is_shared());
        let size = size.min(room.pairs).min(self.state.split_size);
        for pairs in rivals(self.brief.kind, batch) {
            if pairs.iter().any(awaits_search) {
                let sent = pairs.iter().filter(|pair| pair.verdict != Verdict::Removed);
                let (first, count) = (self.state.chunk.requests.len(), sent.clone().count());
                if count > room.pairs.min(MOST_RIVALS) {
                    return Ok((taken, pairs.len()));
                } else if first > 0 && (first + count > size || self.device.has_enough_meshes()) {
                    break;
                }
                if let Kind::Nearest { .. } = self.brief.kind {
                    self.state.chunk.starts.push(first as u32);
                }
                for pair in sent {
                    let request = self.request(pair)?;
                    self.state.chunk.requests.push(request);
                }
            }
            taken += pairs.len();
        }
        Ok((taken, 0))
    }

    #[inline]
    fn request(&mut self, pair: &Pair) -> Result<Request, JoinError> {
        let limit = match self.brief.kind {
            Kind::Within { limit, .. } => pair.limit(limit, self.objects),
            Kind::Nearest { .. } => f64::INFINITY,
        };
        let (lower, upper, tie) = (pair.bounds.lower.abs(), pair.bounds.upper, pair.tie);
        let rival =
            Request { lower, upper, limit, meshes: [0; 2], tie, depth: Request::NOT_SEARCHED };
        let (extent, depth) = match pair.awaits(Stage::Facets) {
            _ if !awaits_search(pair) || pair.bounds.is_exact() => return Ok(rival),
            true if self.brief.levels > 0 => (Extent::Levels, Request::FACETS),
            true => (Extent::Blocks, Request::FACETS),
            false => (Extent::Outline, Request::OUTLINES),
        };
        let Some(left) = self.mesh(pair.left, extent)? else { return Ok(rival) };
        let Some(right) = self.mesh(pair.right, extent)? else { return Ok(rival) };
        Ok(Request { meshes: [left, right], depth, ..rival })
    }

    #[inline]
    fn mesh(&mut self, object: u32, extent: Extent) -> Result<Option<u32>, JoinError> {
        let key = self.lending.key(object);
        match self.device.find(key, extent) {
            None => self.device.send(key, extent, &self.shapes.shape(object)?.mesh),
            found => Ok(found),
        }
    }

    fn launch(&mut self) -> Result<(), JoinError> {
        let LenderState { chunk, is_filling, launched, in_flight, .. } = &mut self.state;
        if !chunk.requests.is_empty() {
            chunk.starts.push(chunk.requests.len() as u32);
            self.device.launch_pairs(self.brief, chunk)?;
            in_flight.push_back(chunk.requests.len());
            (*launched, *is_filling) = (*launched + 1, false);
            chunk.requests.clear();
            chunk.starts.clear();
        }
        Ok(())
    }
}
