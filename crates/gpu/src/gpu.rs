//! The device: takes a batch through each stage, and tracks its pairs between them.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use st3d_join::{Batch, Device, Kind, Pair, Shortlists, Stage};
use st3d_query::distance::is_too_fine_for_single_precision;

use crate::cuda::{Context, Outcome};
use crate::pipeline::{Counts, Meshes, Options, Pipeline};
use crate::tracked::Tracked;

/// Dropping it frees all but the context. It must not be used again after an error.
pub struct Gpu {
    pipeline: Pipeline,
    tracked: Vec<Tracked>,
}

impl Gpu {
    pub fn new(context: Rc<Context>, options: Options) -> Outcome<Self> {
        Ok(Self { pipeline: Pipeline::new(context, options)?, tracked: Vec::new() })
    }

    pub fn counts(&self) -> Counts {
        self.pipeline.counts()
    }
}

impl Device for Gpu {
    fn tighten(&mut self, stage: Stage, batch: &mut Batch) -> Outcome<()> {
        let mut meshes = Meshes::default();
        let awaiting = || batch.pairs.iter().enumerate().filter(|(_, pair)| pair.awaits(stage));
        for object in awaiting().flat_map(|(_, pair)| [pair.left, pair.right]) {
            if let Entry::Vacant(entry) = meshes.entry(object) {
                entry.insert(batch.shapes.shape(object)?.mesh);
            }
        }
        let mut tracked = std::mem::take(&mut self.tracked);
        if stage == Stage::Voxels {
            let track = |(at, pair): (usize, &Pair)| {
                Tracked::new(
                    at,
                    [pair.left, pair.right],
                    [&meshes[&pair.left], &meshes[&pair.right]],
                )
            };
            // The CPU settles the others, and has double precision to tell their facets apart.
            let suits = |(_, pair): &(usize, &Pair)| {
                !is_too_fine_for_single_precision([&meshes[&pair.left], &meshes[&pair.right]])
            };
            tracked = awaiting().filter(suits).map(track).collect();
        }
        tracked.retain(|one| batch.pairs[one.pair].awaits(stage) && one.survivors.is_some());
        if tracked.is_empty() {
            return Ok(());
        }
        let goals = batch.goals();
        for one in &mut tracked {
            one.begin_stage(
                batch.pairs[one.pair].bounds,
                goals[one.pair],
                self.pipeline.options.skips_decided,
            );
            if self.pipeline.options.prunes_after_levels {
                one.prune();
            }
        }
        match stage {
            Stage::Voxels => self.pipeline.bound_voxel_pairs(&meshes, &mut tracked),
            Stage::Level(number) => {
                self.pipeline.bound_facet_pairs(&meshes, &mut tracked, Some(number.into()))
            }
            _ => self.pipeline.bound_facet_pairs(&meshes, &mut tracked, None),
        }?;
        for one in &mut tracked {
            batch.pairs[one.pair].bounds.tighten(one.bounds());
            if one.has_witness() {
                one.survivors = None;
            } else if !matches!(stage, Stage::Level(_)) {
                one.prune();
            }
        }
        self.tracked = tracked;
        Ok(())
    }

    fn decide(&mut self, batch: &mut Batch) -> Outcome<()> {
        match batch.kind {
            Kind::Nearest { k, .. } => self.pipeline.decide_nearest(k, batch),
            Kind::Within { .. } => {
                batch.decide();
                Ok(())
            }
        }
    }

    fn finish(&mut self, batch: &Batch) -> Shortlists {
        let open = self.tracked.drain(..).filter(|one| batch.pairs[one.pair].is_open());
        open.filter_map(|one| {
            Some((one.objects.into(), one.survivors?.iter().map(|pair| pair.voxels).collect()))
        })
        .collect()
    }
}
