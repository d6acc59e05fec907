//! One join's buffers and streams.

use std::rc::Rc;

use foldhash::HashMap;
use st3d_join::{Settings, Shield};
use st3d_prepared::PreparedMesh;

use crate::cuda::{Context, DeviceBuffer, Lane, Outcome, Pinned, Stream};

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

/// What every stage runs its chunks through.
pub(crate) struct Pipeline {
    pub options: Options,
    /// The length of each buffer.
    pub capacity: usize,
    pub lanes: [Lane; 2],
    pub scratch: DeviceBuffer,
    /// One for each lane, and one to fill meanwhile.
    pub staging: Vec<Pinned>,
    pub streams: [Stream; 2],
    pub counts: Counts,
    /// Last, so that it outlives the buffers.
    pub context: Rc<Context>,
}

impl Pipeline {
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
            context,
        })
    }

    pub fn counts(&self) -> Counts {
        Counts { bytes_moved: self.lanes.iter().map(|lane| lane.bytes_moved).sum(), ..self.counts }
    }

    pub fn take_staging(&mut self) -> Pinned {
        self.staging.pop().expect("each chunk gives its buffer back")
    }
}
