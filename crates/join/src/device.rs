//! What the driver needs of a processor, and the loop that takes pairs through the stages.

use std::time::Instant;

use crate::object::Object;
use crate::pair::{Pair, Stage};
use crate::query::{JoinError, Kind};
use crate::report::Effort;
use crate::rules;
use crate::shapes::Shapes;

/// Pairs that go through the stages together. For k-NN it holds all of each left object's.
pub struct Batch<'a> {
    pub kind: Kind,
    pub objects: &'a [Object],
    pub shapes: &'a dyn Shapes,
    pub pairs: &'a mut [Pair],
}

impl Batch<'_> {
    /// Small enough to even out the threads' loads, and to keep a batch's meshes in the CPU's cache.
    pub(crate) fn size_for(open_pairs: usize, threads: usize) -> usize {
        (open_pairs / (threads * 32)).clamp(1, 64)
    }

    /// Applies the rules on this thread.
    pub fn decide(&mut self) {
        rules::decide(self.kind, self.objects, self.pairs);
    }
}

/// One thread's means of taking pairs through the stages.
pub trait Device {
    /// Tightens the bounds of each pair that [awaits](Pair::awaits) the stage, as far as that can
    /// help to decide it.
    fn tighten(&mut self, stage: Stage, batch: &mut Batch) -> Result<(), JoinError>;

    /// Sets the verdicts that the bounds allow.
    fn decide(&mut self, batch: &mut Batch) -> Result<(), JoinError> {
        batch.decide();
        Ok(())
    }
}

pub(crate) fn refine(
    device: &mut dyn Device,
    stages: &[Stage],
    batch: &mut Batch,
    effort: &mut Effort,
) -> Result<(), JoinError> {
    for &stage in stages {
        if batch.pairs.iter().any(|pair| pair.awaits(stage)) {
            let start = Instant::now();
            device.tighten(stage, batch)?;
            batch
                .pairs
                .iter_mut()
                .filter(|pair| pair.awaits(stage))
                .for_each(|pair| pair.pass(stage));
            device.decide(batch)?;
            effort.add(stage, start.elapsed());
        }
    }
    Ok(())
}
