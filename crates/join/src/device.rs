//! What the driver needs of a processor, and the loop that takes pairs through the stages.

use std::collections::HashMap;
use std::time::Instant;

use st3d_query::distance::Goal;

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
    /// Applies the rules on this thread.
    pub fn decide(&mut self) {
        rules::decide(self.kind, self.objects, self.pairs);
    }

    /// For each pair, how much there is to find out.
    pub fn goals(&self) -> Vec<Goal> {
        rules::goals(self.kind, self.objects, self.pairs)
    }
}

/// By left and right object: the only voxel pairs that can be within the pair's cutoff.
pub type Shortlists = HashMap<(u32, u32), Vec<[u32; 2]>>;

/// A device that may be absent, too slow to start for a small join, or broken.
pub trait Accelerator {
    /// The device for the next chunk, or `None` for the CPU. `open_pairs` is a forecast for the whole join.
    fn device(&mut self, open_pairs: usize) -> Result<Option<&mut dyn Device>, JoinError>;

    /// `Ok` to carry on without the device.
    fn recover(&mut self, error: JoinError) -> Result<(), JoinError>;
}

/// Always the one device, or always the CPU.
impl<D: Device> Accelerator for Option<&mut D> {
    fn device(&mut self, _: usize) -> Result<Option<&mut dyn Device>, JoinError> {
        Ok(self.as_deref_mut().map(|device| device as _))
    }

    fn recover(&mut self, error: JoinError) -> Result<(), JoinError> {
        Err(error)
    }
}

pub trait Device {
    /// Tightens the bounds of each pair that [awaits](Pair::awaits) the stage, as far as that can
    /// help to decide it.
    fn tighten(&mut self, stage: Stage, batch: &mut Batch) -> Result<(), JoinError>;

    /// Sets the verdicts that the bounds allow.
    fn decide(&mut self, batch: &mut Batch) -> Result<(), JoinError> {
        batch.decide();
        Ok(())
    }

    /// Ends a batch, and tells [`Stage::Settle`] where to look for the pairs that are still open.
    fn finish(&mut self, _batch: &Batch) -> Shortlists {
        Shortlists::new()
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
