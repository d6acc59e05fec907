//! One join's buffers and streams, and its stages.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use foldhash::HashMap;
use st3d_join::*;
use st3d_prepared::PreparedMesh;

use crate::cuda::{Context, DeviceBuffer, Lane, Outcome, Pinned, Stream};
use crate::tracked::Tracked;

/// A fifth of it holds two voxels of the largest size.
pub const LEAST_MEMORY: usize = 128 << 10;

/// The switches are for counting what each saves. They change no answer.
#[derive(Clone, Copy)]
pub struct Options {
    /// Bytes on the device. As much again is pinned on the host.
    pub memory: usize,
    /// Bytes on the host for voxel pairs. Object pairs with more than fit are left to the CPU.
    pub voxel_pair_memory: usize,
    pub shield: Shield,
    pub direction_bounds: bool,
    pub prunes_after_levels: bool,
    pub skips_decided: bool,
}

impl Options {
    pub fn new(memory: usize, settings: &Settings, shield: Shield) -> Self {
        let (voxel_pair_memory, direction_bounds) =
            (settings.memory / 8, settings.direction_bounds);
        Self {
            memory,
            voxel_pair_memory,
            shield,
            direction_bounds,
            prunes_after_levels: true,
            skips_decided: true,
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    pub chunks: u64,
    pub voxel_pairs: u64,
    /// In the voxel pairs that were sent, at all levels.
    pub facet_pairs: u64,
    pub triangle_tests: u64,
    pub bytes_moved: u64,
}

pub(crate) type Meshes<'a> = HashMap<u32, PreparedMesh<'a>>;

/// Dropping it frees all but the context. It must not be used again after an error.
pub struct Gpu {
    pub(crate) options: Options,
    /// The length of each buffer.
    pub(crate) capacity: usize,
    pub(crate) lanes: [Lane; 2],
    pub(crate) scratch: DeviceBuffer,
    /// One for each lane, and one to fill meanwhile.
    pub(crate) staging: Vec<Pinned>,
    pub(crate) streams: [Stream; 2],
    pub(crate) counts: Counts,
    tracked: Vec<Tracked>,
    /// Last, so that it outlives the buffers.
    pub(crate) context: Rc<Context>,
}

impl Gpu {
    pub fn new(context: Rc<Context>, options: Options) -> Outcome<Self> {
        context.enter()?;
        // Positions in a buffer are 32 bits.
        let capacity = (options.memory.max(LEAST_MEMORY) / 5).min(1 << 31);
        Ok(Self {
            options,
            capacity,
            lanes: [Lane::new(capacity)?, Lane::new(capacity)?],
            scratch: DeviceBuffer::new(capacity)?,
            staging: (0..3).map(|_| Pinned::new(capacity)).collect::<Outcome<_>>()?,
            streams: [Stream::new()?, Stream::new()?],
            counts: Counts::default(),
            tracked: Vec::new(),
            context,
        })
    }

    pub fn counts(&self) -> Counts {
        Counts { bytes_moved: self.lanes.iter().map(|lane| lane.bytes_moved).sum(), ..self.counts }
    }

    pub(crate) fn take_staging(&mut self) -> Pinned {
        self.staging.pop().expect("each chunk gives its buffer back")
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
            tracked = awaiting().map(track).collect();
        }
        tracked.retain(|one| batch.pairs[one.pair].awaits(stage) && one.survivors.is_some());
        let goals = batch.goals();
        for one in &mut tracked {
            one.begin_stage(
                batch.pairs[one.pair].bounds,
                goals[one.pair],
                self.options.skips_decided,
            );
            if self.options.prunes_after_levels {
                one.prune();
            }
        }
        match stage {
            Stage::Voxels => self.bound_voxel_pairs(&meshes, &mut tracked),
            Stage::Level(number) => {
                self.bound_facet_pairs(&meshes, &mut tracked, Some(number.into()))
            }
            _ => self.bound_facet_pairs(&meshes, &mut tracked, None),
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
            Kind::Nearest { k, .. } => self.decide_nearest(k, batch),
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
