//! What the driver needs of a processor, and the loop that takes pairs through the stages.

use std::time::Instant;

use crate::object::Object;
use crate::offload::Coprocessor;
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
    /// Applies the rules on this thread.
    pub fn decide(&mut self) {
        rules::decide(self.kind, self.objects, self.pairs);
    }
}

/// A coprocessor that a join may use.
pub struct Offer<'a> {
    pub coprocessor: &'a mut dyn Coprocessor,
    /// Whether it gets only the share of the work that it earns. Otherwise it gets all that it can do.
    pub is_shared: bool,
}

/// A coprocessor that may be absent, too slow to start for a small join, or broken.
pub trait Accelerator {
    /// For the next chunk, or `None` for the CPU alone. `open_pairs` is a forecast for the whole join.
    fn offer(&mut self, open_pairs: usize) -> Result<Option<Offer<'_>>, JoinError>;

    /// `Ok` to carry on without the coprocessor.
    fn recover(&mut self, error: JoinError) -> Result<(), JoinError> {
        Err(error)
    }
}

/// Always that one.
impl Accelerator for Offer<'_> {
    fn offer(&mut self, _: usize) -> Result<Option<Offer<'_>>, JoinError> {
        Ok(Some(Offer { coprocessor: self.coprocessor, is_shared: self.is_shared }))
    }
}

/// Always the CPU.
impl<D: Device> Accelerator for Option<&mut D> {
    fn offer(&mut self, _: usize) -> Result<Option<Offer<'_>>, JoinError> {
        Ok(None)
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
