//! What the driver needs of a processor, and the loop that takes pairs through the stages.

use std::time::Instant;

use crate::report::Effort;
use crate::{JoinError, Kind, Object, Pair, Shapes, Stage, rules};

/// Pairs that go through the stages together. For k-NN it holds all of each left object's.
pub struct Batch<'a> {
    pub kind: Kind,
    pub objects: &'a [Object],
    pub shapes: &'a dyn Shapes,
    pub pairs: &'a mut [Pair],
}

pub trait Device {
    /// Tightens the bounds of each pair that [awaits](Pair::awaits) the stage, as far as that can
    /// help to decide it.
    fn tighten(&mut self, stage: Stage, batch: &mut Batch) -> Result<(), JoinError>;

    /// Sets the verdicts that the bounds allow.
    fn decide(&mut self, batch: &mut Batch) -> Result<(), JoinError> {
        rules::decide(batch.kind, batch.pairs);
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
