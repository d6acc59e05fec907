//! The CPU device: searches pair after pair, each cut off at the limit or at the k-th best.

use std::sync::Arc;

use st3d_query::distance::{Bounds, Goal, Searcher};
use st3d_query::inside::either_holds_part;

use crate::device::{Batch, Device};
use crate::object::Object;
use crate::pair::{Pair, Stage, Verdict};
use crate::query::{JoinError, Kind, Settings};
use crate::rules::{Place, Standings, groups};
use crate::shapes::Shapes;
use crate::twins::Twins;

/// What the threads of a round share.
#[derive(Default)]
pub(crate) struct Hints {
    /// In a self-join where each pair comes both ways round.
    pub twins: Option<Twins>,
}

/// One thread's device.
pub struct Cpu {
    searcher: Searcher,
    standings: Standings,
    hints: Option<Arc<Hints>>,
}

impl Cpu {
    pub fn new(settings: &Settings) -> Self {
        Self { searcher: settings.searcher(), standings: Standings::default(), hints: None }
    }

    pub(crate) fn with_hints(self, hints: Arc<Hints>) -> Self {
        Self { hints: Some(hints), ..self }
    }

    fn tighten_pair(
        &mut self,
        stage: Stage,
        inputs: Inputs,
        pair: &mut Pair,
        goal: Goal,
    ) -> Result<(), JoinError> {
        let (objects, shapes) = inputs;
        let twin = self.twins(stage).and_then(|twins| twins.take(pair));
        pair.bounds.tighten(twin.unwrap_or(Bounds::UNKNOWN));
        if is_futile(stage, objects, pair)
            || pair.bounds.is_exact()
            || pair.bounds.lower > goal.cutoff
        {
            return Ok(());
        }
        let shapes = [&shapes.shape(pair.left)?, &shapes.shape(pair.right)?];
        if let Some(detail) = stage.detail() {
            self.searcher.tighten(detail, shapes, goal, &mut pair.bounds)?;
        } else if !pair.bounds.meet(goal) && either_holds_part(shapes)? {
            pair.bounds = Bounds::exactly(0.0);
        }
        self.twins(stage).filter(|_| twin.is_none()).inspect(|twins| twins.leave(pair));
        Ok(())
    }

    fn twins(&self, stage: Stage) -> Option<&Twins> {
        self.hints.as_ref()?.twins.as_ref().filter(|_| stage >= Stage::Facets)
    }

    /// The likeliest neighbours go first, so that their distances cut the others' searches short.
    fn tighten_group(
        &mut self,
        stage: Stage,
        inputs: Inputs,
        group: &mut [Pair],
        k: usize,
    ) -> Result<(), JoinError> {
        group.sort_unstable_by_key(|pair| {
            (pair.verdict == Verdict::Removed, pair.awaits(stage), Place::earliest(pair))
        });
        self.standings.start(k, group);
        for pair in group.iter_mut().take_while(|pair| pair.verdict != Verdict::Removed) {
            let cutoff = self.standings.cutoff();
            if pair.awaits(stage) && Place::earliest(pair) <= cutoff {
                self.tighten_pair(stage, inputs, pair, Goal::measure_up_to(cutoff.distance()))?;
            }
            self.standings.enter(pair);
        }
        Ok(())
    }
}

/// Whether a stage can tell nothing about a pair.
#[inline]
fn is_futile(stage: Stage, objects: &[Object], pair: &Pair) -> bool {
    match stage {
        Stage::Solids => !pair.may_nest(objects),
        Stage::Voxels => {
            [pair.left, pair.right].iter().all(|&object| objects[object as usize].is_one_voxel)
        }
        _ => false,
    }
}

type Inputs<'a> = (&'a [Object], &'a dyn Shapes);

impl Device for Cpu {
    fn tighten(&mut self, stage: Stage, batch: &mut Batch) -> Result<(), JoinError> {
        let inputs = (batch.objects, batch.shapes);
        match batch.kind {
            Kind::Within { limit, measured } => {
                let mut awaiting = batch.pairs.iter_mut().filter(|pair| pair.awaits(stage));
                awaiting.try_for_each(|pair| {
                    let goal = Goal::of_limit(pair.limit(limit, inputs.0), measured);
                    self.tighten_pair(stage, inputs, pair, goal)
                })
            }
            Kind::Nearest { k, .. } => groups(batch.pairs)
                .filter(|group| {
                    group.iter().any(|pair| pair.awaits(stage) && !is_futile(stage, inputs.0, pair))
                })
                .try_for_each(|group| self.tighten_group(stage, inputs, group, k)),
        }
    }
}
