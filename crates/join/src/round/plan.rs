//! Which pairs a round takes, and what it loads for them.
//!
//! A large or a sketched mesh comes in two steps. Its outline settles most pairs in one round, and
//! its facets are read in a later one if any pair is left. A mesh that is too large to hold, or that
//! few pairs need, is read block by block.

use std::ops::Range;

use super::context::{Context, Reading};
use crate::cache::{Cache, Pinned};
use crate::device::Batch;
use crate::pair::{Pair, Stage};
use crate::workers::FACETS_WORTH_A_HELPER;

/// Below this, a second read costs more than reading the facets needlessly.
const TWO_STEP_LENGTH: u32 = 256 << 10;

/// About how much of a large mesh one pair reads by paging, besides as much as its partner has.
const PAGED_BY_A_PAIR: u32 = 12 << 10;

impl Context<'_> {
    /// Paging reads no levels.
    fn is_paged(&self, object: u32, cache: &Cache) -> bool {
        let whole = self.whole_length(object);
        let least_demand = match self.reading {
            Reading::ForCpu => whole / 2,
            // It is copied twice, and the threads do not share its reading.
            Reading::ForCoprocessor => whole.saturating_mul(2),
            Reading::WholeForCoprocessor => 0,
        };
        let is_little_used =
            || !self.has_levels && whole > TWO_STEP_LENGTH && cache.demand(object) < least_demand;
        !self.task.profile.needs_whole_meshes
            && cache.length(object) < whole
            && (whole as usize > self.budget / 4 || is_little_used())
    }

    /// Whether the next stage of a pair reads facets: outlines have had their turn, or rays come first.
    fn needs_facets(&self, pair: &Pair) -> bool {
        pair.has_passed(Stage::Voxels) || (self.task.query.solid && pair.may_nest(self.objects))
    }

    /// Once paging would have read half of a mesh, all of it is read.
    fn note_demand(&self, pair: &mut Pair, cache: &mut Cache) {
        if self.needs_facets(pair) && !std::mem::replace(&mut pair.has_asked, true) {
            for (object, partner) in [(pair.left, pair.right), (pair.right, pair.left)] {
                cache.add_demand(object, PAGED_BY_A_PAIR + self.whole_length(partner));
            }
        }
    }

    /// How much of its meshes a pair needs next, the stage that this takes it to, and whether by paging.
    fn needs(&self, pair: &Pair, cache: &Cache) -> ([u32; 2], Stage, bool) {
        let numbers = [pair.left, pair.right];
        let wholes = [self.whole_length(pair.left), self.whole_length(pair.right)];
        if cache.length(pair.left) >= wholes[0] && cache.length(pair.right) >= wholes[1] {
            return (wholes, Stage::Settle, false);
        }
        let starts_with_outline =
            self.reading != Reading::WholeForCoprocessor && !self.needs_facets(pair);
        let are_sketched = pair.bounds.lower > 0.0
            && !self.task.query.kind.needs_distances()
            && numbers.iter().all(|&number| self.objects[number as usize].has_sketch);
        let lengths = numbers.map(|number| {
            let (object, whole) = (&self.objects[number as usize], self.whole_length(number));
            let is_deferred = starts_with_outline
                && cache.length(number) < whole
                && (cache.is_resident(number) || whole > TWO_STEP_LENGTH || are_sketched);
            if is_deferred || self.is_paged(number, cache) { object.outline_length } else { whole }
        });
        let is_whole = lengths == wholes;
        let pages = !is_whole && self.needs_facets(pair);
        (lengths, if is_whole || pages { Stage::Settle } else { Stage::Voxels }, pages)
    }
}

pub(super) struct Round {
    /// Needed before any pair can start.
    pub first_loads: Vec<u32>,
    /// In the order in which pairs need them.
    pub loads: Vec<u32>,
    /// Runs of pairs, and how many of the loads must be done before each can start.
    pub batches: Vec<(Range<usize>, usize)>,
    /// A measure of the work.
    pub facets: usize,
    pub pages: bool,
}

impl Round {
    /// Pins meshes and tells each pair how far it may go. `None` when no pair is left that it may take.
    pub fn plan(
        context: &Context,
        cache: &mut Cache,
        pairs: &mut [Pair],
        threads: usize,
    ) -> Option<Self> {
        let last = context.stages[context.stages.len() - 1];
        let unfinished = |pair: &Pair| pair.is_open() && !pair.has_passed(last);
        let mut open = 0;
        for pair in pairs.iter_mut().filter(|pair| unfinished(pair)) {
            context.note_demand(pair, cache);
            open += 1;
        }
        if open == 0 {
            return None;
        }
        let batch_size = Batch::size_for(open, threads);
        let whole_groups = context.task.compares_partners();
        // Paging is for one thread alone, so that it waits until nothing else is left.
        let may_page = context.reading == Reading::ForCpu;
        [false].into_iter().chain(may_page.then_some(true)).find_map(|pages| {
            cache.begin_round();
            let mut round = Self {
                first_loads: Vec::new(),
                loads: Vec::new(),
                batches: Vec::new(),
                facets: 0,
                pages,
            };
            let (mut start, mut taken) = (0, 0);
            for at in 0..pairs.len() {
                let pair = &mut pairs[at];
                pair.allow_up_to(Stage::Filter);
                taken += usize::from(unfinished(pair) && round.admit(context, cache, pair));
                let next = pairs.get(at + 1);
                let may_end = !whole_groups || next.is_none_or(|next| next.left != pairs[at].left);
                if may_end && (taken == 0 || taken >= batch_size || next.is_none()) {
                    if taken > 0 {
                        round.batches.push((start..at + 1, round.loads.len()));
                    }
                    (start, taken) = (at + 1, 0);
                }
            }
            cache.shrink_to(if pages { context.budget / 2 } else { context.budget });
            (!round.batches.is_empty()).then_some(round)
        })
    }

    /// The loads that are yet to be done, and each batch with the number of those that it needs.
    pub fn take_work<'p>(
        &mut self,
        mut pairs: &'p mut [Pair],
    ) -> (Vec<u32>, impl Iterator<Item = (&'p mut [Pair], usize)> + Send + use<'p>) {
        let mut loads = std::mem::take(&mut self.first_loads);
        let (first_count, mut offset) = (loads.len(), 0);
        loads.append(&mut self.loads);
        let count = loads.len();
        let batches = self.batches.clone().into_iter().map(move |(range, needed)| {
            let _skipped = pairs.split_off_mut(..range.start - offset);
            offset = range.end;
            (
                pairs.split_off_mut(..range.len()).unwrap_or_default(),
                count.min(first_count + needed),
            )
        });
        (loads, batches)
    }

    /// How many other threads are worth waking.
    pub fn helpers(&self) -> usize {
        if self.pages {
            0
        } else {
            (self.facets / FACETS_WORTH_A_HELPER).min(self.batches.len() - 1)
        }
    }

    fn admit(&mut self, context: &Context, cache: &mut Cache, pair: &mut Pair) -> bool {
        let ([left_length, right_length], reach, pages) = context.needs(pair, cache);
        let cost = cache.cost(pair.left, left_length) + cache.cost(pair.right, right_length);
        let room = if pages { context.budget / 2 } else { context.budget };
        // The first pair is taken whatever it costs, or the join would stall.
        if pages != self.pages || (cache.pinned() > 0 && cost > 0 && cache.pinned() + cost > room) {
            return false;
        }
        for (object, length) in [(pair.left, left_length), (pair.right, right_length)] {
            match cache.pin(object, length) {
                Pinned::Coming => {}
                Pinned::Missing => self.loads.push(object),
                Pinned::Withdrawn => self.first_loads.push(object),
            }
            self.facets += context.objects[object as usize].facet_count as usize;
        }
        pair.allow_up_to(reach);
        true
    }
}
