//! Algorithms 3 and 5: chunks take two lanes in turn. While the device works on one, the host fills
//! the other, and settles what came back before.

use std::rc::Rc;

use st3d_join::{Brief, Coprocessor, Extent, Kind, MeshKey, PairChunk, PointChunk, Results, Room};
use st3d_prepared::PreparedMesh;

use crate::cache::Cache;
use crate::cuda::{Context, DeviceBuffer, Outcome};
use crate::kernels::Launcher;
use crate::lane::{Lane, Outputs, Sizes};
use crate::layout::{CELL, MeshHeader};

pub const LEAST_MEMORY: usize = 128 << 10;

/// About what a voxel of the default size takes in the cache.
const CELLS_FOR_VOXEL: usize = 180;

/// It can serve one join after another. Dropping it frees all but the context.
pub struct Gpu {
    memory: usize,
    sizes: Sizes,
    lanes: [Lane; 2],
    /// The lane that is filled next, and that has the earlier chunk if both have one.
    turn: usize,
    /// The one that is being filled.
    chunk: u64,
    user: Option<u64>,
    cache: Cache,
    meshes: DeviceBuffer,
    /// Last, so that it outlives the buffers.
    context: Rc<Context>,
}

impl Gpu {
    /// May start threads. It takes `memory` bytes on the device, and pins a third as much on the host.
    pub fn new(context: Rc<Context>, memory: usize) -> Outcome<Self> {
        context.enter()?;
        let sizes = Sizes::within(memory.max(LEAST_MEMORY));
        let cells = ((memory.max(LEAST_MEMORY) - 2 * sizes.total()) / CELL).min(u32::MAX as usize);
        let (meshes, lanes) =
            (DeviceBuffer::new(cells * CELL)?, [Lane::new(sizes)?, Lane::new(sizes)?]);
        Ok(Self {
            memory,
            sizes,
            lanes,
            turn: 0,
            chunk: 0,
            user: None,
            cache: Cache::new(cells),
            meshes,
            context,
        })
    }

    pub fn memory(&self) -> usize {
        self.memory
    }

    pub fn context(&self) -> &Rc<Context> {
        &self.context
    }

    /// Makes its context this thread's.
    pub fn enter(&self) -> Outcome<()> {
        self.context.enter()
    }

    fn launch(&mut self, kernels: impl FnOnce(Launcher) -> Outcome<Outputs>) -> Outcome<()> {
        let [first, second] = &mut self.lanes;
        let (lane, other_lane) = if self.turn == 0 { (first, &*second) } else { (second, &*first) };
        let (cache, voxels) = (self.meshes.whole(), self.cache.cells_of_chunk / CELLS_FOR_VOXEL);
        let outputs =
            kernels(Launcher { context: &self.context, cache, lane, other_lane, voxels })?;
        self.turn = 1 - self.turn;
        lane.take_off(self.chunk, outputs)
    }
}

impl Coprocessor for Gpu {
    fn room(&self) -> Room {
        self.sizes.room()
    }

    fn claim(&mut self, user: u64) -> bool {
        let is_same = self.user.replace(user) == Some(user);
        let flights = self.lanes.iter_mut().filter_map(|lane| lane.flight.as_mut());
        flights.for_each(|flight| flight.is_wanted &= is_same);
        is_same
    }

    fn begin_chunk(&mut self) -> Outcome<bool> {
        let lane = &mut self.lanes[self.turn];
        if lane.flight.as_ref().is_some_and(|flight| !flight.is_wanted) {
            lane.land()?;
        }
        if lane.flight.is_some() {
            return Ok(false);
        }
        // These are of a chunk that was never launched.
        lane.keys.iter().for_each(|&key| self.cache.forget(key));
        lane.clear();
        self.chunk = self.cache.begin_chunk();
        Ok(true)
    }

    fn find(&mut self, key: MeshKey, extent: Extent) -> Option<u32> {
        self.cache.find(key, extent)
    }

    fn send(&mut self, key: MeshKey, extent: Extent, mesh: &PreparedMesh) -> Outcome<Option<u32>> {
        let (mut header, cells) = MeshHeader::of(mesh, extent)?;
        let in_flight = self.lanes[1 - self.turn].flight.as_ref();
        let earliest_in_use = in_flight.map_or(self.chunk, |flight| flight.chunk);
        let lane = &mut self.lanes[self.turn];
        if lane.upload_with(header.stored_length as usize) > self.sizes.upload {
            return Ok(None);
        }
        Ok(self.cache.add((key, extent), cells, earliest_in_use).inspect(|&cell| {
            header.move_to(cell);
            lane.add_mesh(key, header, mesh.bytes());
        }))
    }

    fn has_enough_meshes(&self) -> bool {
        self.lanes[self.turn].upload_with(0) > self.sizes.upload / 2
            || self.cache.cells_of_chunk > self.cache.capacity() / 3
    }

    fn launch_pairs(&mut self, brief: Brief, chunk: &PairChunk) -> Outcome<()> {
        self.launch(|launcher| launcher.pairs(brief, chunk))
    }

    fn launch_points(&mut self, kind: Kind, chunk: &PointChunk) -> Outcome<()> {
        self.launch(|launcher| launcher.points(kind, chunk))
    }

    fn collect(&mut self) -> Outcome<Option<Results>> {
        let is_wanted =
            |&lane: &usize| self.lanes[lane].flight.as_ref().is_some_and(|it| it.is_wanted);
        let earliest = [self.turn, 1 - self.turn].into_iter().find(is_wanted);
        earliest.map_or(Ok(None), |lane| self.lanes[lane].land())
    }
}
