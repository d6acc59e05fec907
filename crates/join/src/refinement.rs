//! Decides a chunk's open pairs in up to three ways, each of which takes what the one before has left:
//! rounds with a coprocessor, reading on demand, and rounds on the CPU.

use st3d_query::Store;

use crate::cache::Cache;
use crate::offload::{Lending, Offer};
use crate::on_demand::{HeldMeshes, OnDemand};
use crate::pair::{Pair, Stage};
use crate::query::{JoinError, Kind};
use crate::report::Report;
use crate::round::{Context, Reading, Rounds};
use crate::workers::Workers;

pub(crate) struct Refinement<'a> {
    pub context: Context<'a>,
    pub held: &'a mut HeldMeshes,
    pub cache: &'a mut Cache,
    pub store: &'a mut dyn Store,
    pub workers: &'a Workers,
    pub pairs: &'a mut [Pair],
    pub report: &'a mut Report,
    /// This thread runs it, if possible while the others work.
    pub errand: &'a mut dyn FnMut(),
}

impl Refinement<'_> {
    pub fn open_pairs(&self) -> usize {
        self.pairs.iter().filter(|pair| pair.is_open()).count()
    }

    /// Whatever it leaves open still has bounds that hold, after an error too.
    pub fn with_coprocessor(
        &mut self,
        offer: Offer,
        stages: &[Stage],
        lending: &mut Lending,
    ) -> Result<(), JoinError> {
        let count =
            if offer.is_shared { lending.earned_pairs(self.pairs) } else { self.pairs.len() };
        if offer.is_shared && count == 0 {
            return Ok(());
        }
        for &stage in stages {
            self.report.stage(stage).on_gpu |= (Stage::Voxels..=Stage::Facets).contains(&stage);
        }
        let outlines_decide =
            matches!(self.context.task.query.kind, Kind::Within { measured: false, .. });
        let reading = match outlines_decide || offer.is_shared {
            true => Reading::ForCoprocessor,
            false => Reading::WholeForCoprocessor,
        };
        let outcome = self.in_rounds(
            Context { stages, reading, ..self.context },
            count,
            Some((offer, lending)),
        );
        self.pairs[..count].iter_mut().for_each(Pair::give_to_cpu);
        outcome
    }

    pub fn on_cpu(&mut self) -> Result<(), JoinError> {
        let context = self.context;
        context.stages.iter().for_each(|&stage| _ = self.report.stage(stage));
        match self.store.shared().filter(|_| !context.has_levels) {
            Some(store) => OnDemand { context, held: self.held, cache: self.cache, store: &*store }
                .run(self.pairs, self.workers, self.report, self.errand),
            None => (self.errand)(),
        }
        self.in_rounds(context, self.pairs.len(), None)?;
        assert!(!self.pairs.iter().any(Pair::is_open), "exact distances decide every pair");
        Ok(())
    }

    /// Takes so many of the first pairs.
    fn in_rounds(
        &mut self,
        mut context: Context,
        count: usize,
        offer: Option<(Offer, &mut Lending)>,
    ) -> Result<(), JoinError> {
        let Self { ref mut held, ref mut cache, workers, ref mut report, .. } = *self;
        let (store, pairs) = (&mut *self.store, &mut self.pairs[..count]);
        if !pairs.iter().any(Pair::is_open) {
            return Ok(());
        }
        held.shrink_to(context.budget / 4);
        context.budget -= held.bytes();
        cache.admit(context.objects.len(), store);
        Rounds { context, cache, store, workers, pairs, report }.run(offer)
    }
}
