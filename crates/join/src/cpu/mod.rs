//! The CPU device: walks both hierarchies nearest first, cuts off at the limit or the k-th best,
//! and stops at the first witness.

mod box_gaps;
mod cloud;
mod exact;
mod facet_gaps;
mod fronts;
mod leaves;
mod levels;
mod parts;
mod picked;
mod scratch;
mod search;
mod sketches;
mod slabs;
mod sweep;
mod twins;

use std::sync::Arc;

use st3d_geometry::simd::InstructionSet;
use st3d_geometry::with_simd;
use st3d_prepared::StoredError;

use crate::rules::{Goal, Place, Standings, groups};
use crate::{
    Batch, Bounds, Device, JoinError, Kind, Object, Pair, Settings, Shape, Shapes, Shortlists,
    Stage, Verdict,
};

pub(crate) use twins::Twins;

/// What the threads of a round share.
#[derive(Default)]
pub(crate) struct Hints {
    pub shortlists: Shortlists,
    /// In a self-join where each pair comes both ways round.
    pub twins: Option<Twins>,
}

/// One thread's device.
pub struct Cpu {
    instructions: InstructionSet,
    direction_bounds: bool,
    scratch: Box<scratch::Scratch>,
    standings: Standings,
    hints: Option<Arc<Hints>>,
}

impl Cpu {
    pub fn new(settings: &Settings) -> Self {
        let Settings { instructions, direction_bounds, .. } = *settings;
        Self {
            instructions,
            direction_bounds,
            scratch: Box::default(),
            standings: Standings::default(),
            hints: None,
        }
    }

    /// Of the last search that went down to facets.
    pub(crate) fn closest_facets(&self) -> &[st3d_geometry::Facet; 2] {
        &self.scratch.closest
    }

    pub(crate) fn with_hints(self, hints: Arc<Hints>) -> Self {
        Self { hints: Some(hints), ..self }
    }

    /// Tightens one pair's bounds by one stage. `objects` are their numbers in the join.
    pub(crate) fn search(
        &mut self,
        stage: Stage,
        objects: (u32, u32),
        shapes: [&Shape; 2],
        goal: Goal,
        bounds: &mut Bounds,
    ) -> Result<(), StoredError> {
        let [a, b] = shapes;
        match stage {
            _ if bounds.is_exact() || bounds.upper <= goal.enough => {}
            Stage::Solids => {
                if a.solid()?.holds_part_of(&a.mesh, b.solid()?)?
                    || b.solid()?.holds_part_of(&b.mesh, a.solid()?)?
                {
                    *bounds = Bounds::exactly(0.0);
                }
            }
            // Paging reads no levels.
            Stage::Level(_) if a.is_paged() || b.is_paged() => {}
            _ => {
                let goal = Goal {
                    cutoff: goal.cutoff.min(bounds.upper),
                    enough: goal.enough.max(bounds.lower),
                };
                let (scratch, directions) = (&mut *self.scratch, self.direction_bounds);
                let shortlist = self
                    .hints
                    .as_ref()
                    .and_then(|hints| hints.shortlists.get(&objects))
                    .map(Vec::as_slice);
                bounds.tighten(with_simd!(self.instructions, simd => search::run(simd, scratch, directions, stage, shapes, shortlist, goal))?);
            }
        }
        Ok(())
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
        self.search(
            stage,
            (pair.left, pair.right),
            [&shapes.shape(pair.left)?, &shapes.shape(pair.right)?],
            goal,
            &mut pair.bounds,
        )?;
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
        // Only a mesh whose box overlaps another's can be inside it.
        Stage::Solids => pair.bounds.lower > 0.0,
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
                    self.tighten_pair(stage, inputs, pair, Goal::of_limit(limit, measured))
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
