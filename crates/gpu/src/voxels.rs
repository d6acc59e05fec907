//! Algorithm 3: Algorithms 1 and 2 chunk by chunk, on a compute stream beside a copy stream.
//!
//! An object pair is cut into tiles that fit a chunk, so that it may span several.

use foldhash::HashMap;
use st3d_geometry::Vec3;
use st3d_geometry::interrupt::checkpoint_at;
use st3d_prepared::{PreparedMesh, StoredError};

use crate::chunk::{Chunk, Sealed};
use crate::cuda::{Kernel, Outcome, Place, Placer};
use crate::pipeline::{Meshes, Pipeline};
use crate::records::{Survivor, THREADS, Task, TaskBounds, Voxel};
use crate::tracked::{Tracked, VoxelPair};

/// Longer runs would leave a few blocks with all the work.
const LONGEST_RUN: usize = 256;

struct Tile {
    tracked: usize,
    first_voxels: [u32; 2],
    right_count: u32,
}

/// A chunk that the device is working on.
struct Launched {
    lane: usize,
    tiles: Vec<Tile>,
    bounds: Place<TaskBounds>,
    offsets: Place<u32>,
    survivors: Place<Survivor>,
}

fn voxels_of(mesh: &PreparedMesh) -> Result<Vec<Voxel>, StoredError> {
    let record = |(shape, index): (st3d_prepared::OrientedBox, u32)| {
        let (center, half, axes) =
            (shape.center.to_array(), shape.half.to_array(), shape.axes.map(Vec3::to_array));
        Ok(Voxel { center, half, axes, anchor: mesh.voxel_anchor(index)?.to_array() })
    };
    mesh.voxel_boxes()?.into_iter().zip(0..).map(record).collect()
}

impl Pipeline {
    pub(crate) fn bound_voxel_pairs(
        &mut self,
        meshes: &Meshes,
        tracked: &mut [Tracked],
    ) -> Outcome<()> {
        let mut voxels = HashMap::default();
        for (&object, mesh) in meshes {
            voxels.insert(object, voxels_of(mesh)?);
        }
        // The output must hold a task's bounds and offset, and every voxel pair in case all survive.
        let (per_task, room) =
            (size_of::<TaskBounds>() + size_of::<u32>(), self.capacity - Placer::PADDING);
        let run_length = (room / 2 / size_of::<Survivor>()).isqrt().min(LONGEST_RUN);
        let mut allowance = self.options.voxel_pair_memory / size_of::<VoxelPair>();
        let (mut chunk, mut pair_count, mut launched) = (Chunk::new(self.take_staging()), 0, None);
        for at in 0..tracked.len() {
            checkpoint_at(at);
            let (objects, task) = (tracked[at].objects, tracked[at].task);
            let runs_of = |side: usize| {
                voxels[&objects[side]].chunks(run_length).zip((0..).step_by(run_length))
            };
            for runs in runs_of(0).flat_map(|left| runs_of(1).map(move |right| [left, right])) {
                let keys = [0, 1].map(|side| ((objects[side], runs[side].1), runs[side].0.len()));
                let size = keys[0].1 * keys[1].1;
                let output = (chunk.tasks.len() + 1) * per_task
                    + (pair_count + size) * size_of::<Survivor>();
                if output > room || !chunk.has_room(keys) {
                    self.launch_then_collect(
                        chunk,
                        pair_count,
                        &mut launched,
                        tracked,
                        &mut allowance,
                    )?;
                    (chunk, pair_count) = (Chunk::new(self.take_staging()), 0);
                }
                let [left, right] = [0, 1]
                    .map(|side| chunk.run(keys[side].0, runs[side].0.iter().copied().map(Ok)));
                let placed = [left?, right?];
                chunk.tasks.push(Task { runs: placed, slot: pair_count as u32, ..task });
                chunk.origins.push(Tile {
                    tracked: at,
                    first_voxels: runs.map(|run| run.1),
                    right_count: placed[1].count,
                });
                pair_count += size;
            }
        }
        self.launch_then_collect(chunk, pair_count, &mut launched, tracked, &mut allowance)?;
        // The paper's loop leaves this last chunk on the device.
        launched.map_or(Ok(()), |last| self.collect(last, tracked, &mut allowance))
    }

    /// The chunk before comes back while this one is computed.
    fn launch_then_collect(
        &mut self,
        chunk: Chunk<Voxel, Tile>,
        pair_count: usize,
        launched: &mut Option<Launched>,
        tracked: &mut [Tracked],
        allowance: &mut usize,
    ) -> Outcome<()> {
        let lane = launched.as_ref().map_or(0, |before| 1 - before.lane);
        let before = launched.replace(self.launch(lane, chunk, pair_count)?);
        before.map_or(Ok(()), |before| self.collect(before, tracked, allowance))
    }

    fn launch(
        &mut self,
        lane_number: usize,
        chunk: Chunk<Voxel, Tile>,
        pair_count: usize,
    ) -> Outcome<Launched> {
        let (buffer, Sealed { geometry, tasks, origins }) = chunk.seal();
        let ([compute, copy], lane, context) =
            (&self.streams, &mut self.lanes[lane_number], &*self.context);
        let (count, tiles) = (tasks.count, (tasks.count + 1).div_ceil(THREADS));
        let (mut output, mut scratch) = (Placer::default(), Placer::default());
        let (bounds, offsets, survivors) =
            (output.place(count), output.place(count + 1), output.place(pair_count));
        let (lowers, counts, sums) = (
            scratch.place::<f32>(pair_count),
            scratch.place::<u32>(count),
            scratch.place::<u32>(tiles),
        );

        lane.upload(copy, buffer, tasks.bytes().end)?;
        lane.mark(copy)?;
        compute.wait_for(lane)?;
        let (tasks, voxels) = (lane.input.span(tasks), lane.input.span(geometry));
        let (lowers, counts, sums) =
            (self.scratch.span(lowers), self.scratch.span(counts), self.scratch.span(sums));
        let (bounds_at, offsets_at, survivors_at) =
            (lane.output.span(bounds), lane.output.span(offsets), lane.output.span(survivors));
        compute.launch(context, Kernel::VoxelBounds, count, [tasks, voxels, lowers, bounds_at])?;
        compute.launch(
            context,
            Kernel::CountSurvivors,
            count,
            [tasks, lowers, bounds_at, counts],
        )?;
        compute.launch(context, Kernel::ScanTiles, tiles, [counts, offsets_at, sums])?;
        compute.launch(context, Kernel::ScanTileSums, 1, [sums])?;
        compute.launch(context, Kernel::AddTileSums, tiles, [sums, offsets_at])?;
        compute.launch(
            context,
            Kernel::CompactSurvivors,
            count,
            [tasks, lowers, bounds_at, offsets_at, survivors_at],
        )?;
        lane.mark(compute)?;
        self.counts.chunks += 1;
        self.counts.voxel_pairs += pair_count as u64;
        Ok(Launched { lane: lane_number, tiles: origins, bounds, offsets, survivors })
    }

    /// The offsets come first, so that only the survivors need to follow.
    fn collect(
        &mut self,
        mut launched: Launched,
        tracked: &mut [Tracked],
        allowance: &mut usize,
    ) -> Outcome<()> {
        let ([_, copy], lane) = (&self.streams, &mut self.lanes[launched.lane]);
        copy.wait_for(lane)?;
        lane.download(copy, 0..launched.offsets.bytes().end)?;
        lane.mark(copy)?;
        lane.wait()?;
        let offsets = lane.results(launched.offsets);
        let total = offsets[launched.tiles.len()] as usize;
        if !offsets.is_sorted() || total > launched.survivors.count {
            return Err(st3d_join::JoinError::Device("it returned impossible counts".into()));
        }
        launched.survivors.count = total;
        if total > 0 {
            lane.download(copy, launched.survivors.bytes())?;
            lane.mark(copy)?;
            lane.wait()?;
        }
        let (bounds, survivors) = (lane.results(launched.bounds), lane.results(launched.survivors));
        for ((tile, bounds), range) in
            launched.tiles.iter().zip(bounds).zip(lane.results(launched.offsets).windows(2))
        {
            let (one, survivors) =
                (&mut tracked[tile.tracked], &survivors[range[0] as usize..range[1] as usize]);
            one.note(bounds);
            let [left, right] = tile.first_voxels;
            let decoded = survivors.iter().map(|&Survivor { index, lower }| VoxelPair {
                voxels: [left + index / tile.right_count, right + index % tile.right_count],
                lower,
            });
            match &mut one.survivors {
                Some(kept) if survivors.len() <= *allowance => {
                    *allowance -= survivors.len();
                    kept.extend(decoded);
                }
                kept => *allowance += kept.take().map_or(0, |kept| kept.len()),
            }
        }
        self.staging.push(lane.release());
        Ok(())
    }
}
