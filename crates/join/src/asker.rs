//! Puts a question to pair after pair. Each is decided at once, in the stage of the facets.

use std::sync::{Mutex, PoisonError};

use foldhash::HashMap;
use st3d_geometry::interrupt::checkpoint;
use st3d_query::Answer;

use crate::device::{Batch, Device};
use crate::pair::{Pair, Stage, Verdict};
use crate::query::JoinError;
use crate::rules::groups;
use crate::shapes::Shapes;
use crate::task::Answerer;

/// The measures and locations of a chunk's rows. In the pairs, they would slow down every join.
#[derive(Default)]
pub(crate) struct Answers(Mutex<HashMap<(u32, u32), Answer>>);

impl Answers {
    /// What a pair costs here, in a table that may be half empty.
    pub const MEMORY: usize = 2 * size_of::<((u32, u32), Answer)>();

    fn insert(&self, pair: &Pair, answer: Answer) {
        if answer != Answer::default() {
            let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            known.insert((pair.left, pair.right), answer);
        }
    }

    pub fn of(&mut self, pair: &Pair) -> Answer {
        let known = self.0.get_mut().unwrap_or_else(PoisonError::into_inner);
        known.get(&(pair.left, pair.right)).copied().unwrap_or_default()
    }
}

/// One thread's device.
pub(crate) struct Asker<'a> {
    pub answerer: Answerer<'a>,
    pub keeps_least: bool,
    pub answers: &'a Answers,
}

impl Asker<'_> {
    /// Leaves a confirmed pair's measure in its upper bound.
    fn ask(&mut self, shapes: &dyn Shapes, pair: &mut Pair, cutoff: f64) -> Result<(), JoinError> {
        checkpoint();
        let answer =
            (self.answerer)([&shapes.shape(pair.left)?, &shapes.shape(pair.right)?], cutoff)?;
        pair.pass(Stage::Facets);
        pair.verdict = Verdict::Removed;
        if let Some(answer) = answer {
            (pair.verdict, pair.bounds.upper) = (Verdict::Confirmed, answer.measure.unwrap_or(0.0));
            self.answers.insert(pair, answer);
        }
        Ok(())
    }

    /// A left object's pairs may be spread over rounds, so that one of them may lead already.
    fn ask_for_least(&mut self, shapes: &dyn Shapes, group: &mut [Pair]) -> Result<(), JoinError> {
        let mut leader = group.iter().position(|pair| pair.verdict == Verdict::Confirmed);
        for at in 0..group.len() {
            if !group[at].awaits(Stage::Facets) {
                continue;
            }
            let cutoff = leader.map_or(f64::INFINITY, |leader| group[leader].bounds.upper);
            self.ask(shapes, &mut group[at], cutoff)?;
            if group[at].verdict == Verdict::Confirmed {
                let place = |at: usize| (group[at].bounds.upper, group[at].tie);
                let leads = leader.is_none_or(|leader| place(at) < place(leader));
                if let Some(loser) = if leads { leader.replace(at) } else { Some(at) } {
                    group[loser].verdict = Verdict::Removed;
                }
            }
        }
        Ok(())
    }
}

impl Device for Asker<'_> {
    fn tighten(&mut self, stage: Stage, batch: &mut Batch) -> Result<(), JoinError> {
        let shapes = batch.shapes;
        if self.keeps_least {
            return groups(batch.pairs).try_for_each(|group| self.ask_for_least(shapes, group));
        }
        let mut awaiting = batch.pairs.iter_mut().filter(|pair| pair.awaits(stage));
        awaiting.try_for_each(|pair| self.ask(shapes, pair, f64::INFINITY))
    }

    /// Bounds on a distance decide nothing here.
    fn decide(&mut self, _: &mut Batch) -> Result<(), JoinError> {
        Ok(())
    }
}
