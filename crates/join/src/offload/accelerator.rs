//! Whether a join gets a coprocessor, chunk by chunk.

use super::coprocessor::Coprocessor;
use crate::query::JoinError;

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

pub struct CpuAlone;

impl Accelerator for CpuAlone {
    fn offer(&mut self, _: usize) -> Result<Option<Offer<'_>>, JoinError> {
        Ok(None)
    }
}
