//! The launches that make up a chunk. They follow each other on one stream, and the host sees nothing
//! of what they hand on.

use st3d_join::records::{PointRun, Request};
use st3d_join::{Brief, Kind, PairChunk, PointChunk, Stage};

use crate::cuda::{Argument, Context, Kernel, Outcome, Placer, Stream};
use crate::lane::{Lane, Outputs};

/// What a kernel takes for the original facets, in place of a level.
const NO_LEVEL: u32 = u32::MAX;

/// How many steps a block may walk in each launch, before it shares out what it has left. The
/// first is enough for nearly all pairs.
const STEPS: [u32; 4] = [64, 32, 64, 4096];

/// Enough to fill the largest cards.
const MOST_BLOCKS: usize = 4096;

/// `kernels/searches.cuh` declares it. The host never sees one.
type Search = [u64; 12];

/// What comes after a stage, as `kernels/verdicts.cu` has it.
#[derive(Clone, Copy)]
enum Next {
    SameCoarseBounds,
    NewCoarseBounds,
    TheHost,
}

/// The four lists of a lane, by what they hold.
#[derive(Clone, Copy)]
enum List {
    /// Also for what walks leave over, as is the next.
    Returned,
    Spare,
    VoxelPairs,
    Finalists,
}

/// A list's items and its count.
type Leads = [Argument; 2];

pub struct Launcher<'a> {
    pub context: &'a Context,
    pub cache: Argument,
    pub lane: &'a mut Lane,
    /// It may be decoding meshes that this chunk uses too.
    pub other_lane: &'a Lane,
    /// About how many the chunk's meshes have.
    pub voxels: usize,
}

/// A chunk that is on its way.
struct Launches<'a> {
    context: &'a Context,
    lane: &'a Lane,
    outputs: Outputs,
    tallies: Argument,
    /// For kernels that take any number.
    blocks: usize,
    counts_used: usize,
}

impl Launcher<'_> {
    /// Uploads the chunk, and decodes the meshes that it brings.
    fn begin(&mut self, findings: usize, owners: usize) -> Outcome<Outputs> {
        let (context, lane) = (self.context, &mut *self.lane);
        let stored = Placer::default().place::<u8>(lane.placer.end);
        let headers = std::mem::take(&mut lane.headers);
        let placed = lane.put(&headers);
        lane.headers = headers;
        let outputs = lane.upload(findings, owners)?;
        let (stream, span) = (&lane.stream, &lane.stream.buffer);
        let arguments = [span.span(placed), span.span(stored), self.cache];
        let decoders = [
            (Kernel::DecodeOutlines, placed.count),
            (Kernel::DecodeVoxels, lane.opened_voxels as usize),
        ];
        for (kernel, blocks) in decoders.into_iter().filter(|&(_, blocks)| blocks > 0) {
            stream.launch(context, kernel, blocks, &[&arguments])?;
        }
        stream.record(&lane.decoded)?;
        stream.wait_for(&self.other_lane.decoded)?;
        Ok(outputs)
    }

    fn launches(&self, outputs: Outputs, blocks: usize) -> Launches<'_> {
        let (lane, blocks) = (&*self.lane, blocks.clamp(1, MOST_BLOCKS));
        let tallies = lane.stream.buffer.span(outputs.tallies);
        Launches { context: self.context, lane, outputs, tallies, blocks, counts_used: 0 }
    }

    pub fn points(mut self, kind: Kind, chunk: &PointChunk) -> Outcome<Outputs> {
        let (runs, points, targets) = (
            self.lane.put(&chunk.runs),
            self.lane.put(&chunk.points),
            self.lane.put(&chunk.targets),
        );
        let outputs = self.begin(0, points.count)?;
        let (mut chunk, buffer) = (self.launches(outputs, runs.count), &self.lane.stream.buffer);
        let (limit, places) = match kind {
            Kind::Within { limit, .. } => (limit, 0),
            Kind::Nearest { k, .. } => (f64::INFINITY, k),
        };
        assert!(places <= PointRun::MOST_PLACES, "the kernel has room for all places");
        let inputs = [
            buffer.span(runs),
            buffer.span(points),
            buffer.span(targets),
            self.cache,
            chunk.tallies,
        ];
        let question = [limit.into(), (places as u32).into(), stops_at_limit(kind)];
        let finalists = chunk.empty(List::Finalists);
        chunk.launch(Kernel::PointBounds, runs.count, &[&inputs, &finalists, &question])?;
        chunk.hand_back(finalists)
    }

    pub fn pairs(mut self, brief: Brief, work: &PairChunk) -> Outcome<Outputs> {
        let Brief { kind, levels, direction_bounds } = brief;
        let (requests, starts) = (self.lane.put(&work.requests), self.lane.put(&work.starts));
        let (pairs, lefts) = (requests.count, starts.count - 1);
        let outputs = self.begin(pairs, pairs)?;
        let searches = self.lane.placer.place::<Search>(pairs);
        let (mut chunk, buffer) =
            (self.launches(outputs, pairs + self.voxels / 2), &self.lane.stream.buffer);
        let (requests, searches, starts) =
            (buffer.span(requests), buffer.span(searches), buffer.span(starts));
        let (meshes, verdicts) =
            ([self.cache, searches], [buffer.span(outputs.findings), chunk.tallies]);
        let (directions, threads) = (Argument::from(direction_bounds), Stream::blocks_for(pairs));

        let decide = |chunk: &Launches, stage: Stage, next: Next| {
            let (stage, needs_distances) =
                ((stage.index() as u32).into(), kind.needs_distances().into());
            let has_limit = matches!(kind, Kind::Within { .. });
            let rest = [stage, (next as u32).into(), needs_distances, has_limit.into()];
            chunk.launch(
                Kernel::GatherBounds,
                threads,
                &[&[requests, searches], &verdicts, &rest],
            )?;
            let Kind::Nearest { k, .. } = kind else { return Ok(()) };
            let rest = [stage, u32::try_from(k).unwrap_or(u32::MAX).into(), needs_distances];
            chunk.launch(
                Kernel::DecideNearest,
                lefts,
                &[&[starts, requests, searches], &verdicts, &rest],
            )
        };
        let finalists = chunk.empty(List::Finalists);
        let bound_facets = |chunk: &Launches, voxel_pairs: Leads, level: u32| {
            let rest = [level.into(), directions];
            chunk.launch(
                Kernel::FacetBounds,
                chunk.blocks,
                &[&meshes, &voxel_pairs, &finalists, &rest],
            )
        };

        let firsts = chunk.empty(List::VoxelPairs);
        chunk.launch(
            Kernel::BeginSearches,
            threads,
            &[&[requests], &meshes, &verdicts, &[stops_at_limit(kind)]],
        )?;
        chunk.launch(
            Kernel::BoundOutlines,
            pairs,
            &[&[requests], &meshes, &firsts, &[directions]],
        )?;
        decide(&chunk, Stage::Voxels, Next::SameCoarseBounds)?;
        if work.requests.iter().all(|request| request.depth != Request::FACETS) {
            return Ok(outputs);
        }
        bound_facets(&chunk, firsts, NO_LEVEL)?;
        decide(&chunk, Stage::Facets, Next::NewCoarseBounds)?;

        let mut voxel_pairs = chunk.walk(meshes, pairs, directions)?;
        for (level, list) in (0..=levels).zip([List::Spare, List::VoxelPairs].into_iter().cycle()) {
            let survivors = chunk.empty(list);
            chunk.compact(voxel_pairs, survivors)?;
            voxel_pairs = survivors;
            let (number, stage, next) = match level < levels {
                true => (level.into(), Stage::Level(level), Next::NewCoarseBounds),
                false => (NO_LEVEL, Stage::Facets, Next::TheHost),
            };
            bound_facets(&chunk, voxel_pairs, number)?;
            decide(&chunk, stage, next)?;
        }
        let together = chunk.empty(List::Spare);
        chunk.compact(finalists, together)?;
        chunk.launch(Kernel::DropTiedCorners, pairs, &[&meshes, &verdicts, &[together[0]]])?;
        chunk.hand_back(together)
    }
}

fn stops_at_limit(kind: Kind) -> Argument {
    matches!(kind, Kind::Within { measured: false, .. }).into()
}

impl Launches<'_> {
    fn launch(&self, kernel: Kernel, blocks: usize, arguments: &[&[Argument]]) -> Outcome<()> {
        self.lane.stream.launch(self.context, kernel, blocks, arguments)
    }

    fn leads(&self, list: List, room: usize, count: usize) -> Leads {
        let (buffer, items) = (&self.lane.stream.buffer, self.lane.lists[list as usize]);
        let count = self.outputs.counts.part(count..count + 1);
        [buffer.span(items.part(0..room.min(items.count))), buffer.span(count)]
    }

    /// What the list held before is lost.
    fn empty(&mut self, list: List) -> Leads {
        self.counts_used += 1;
        self.leads(list, usize::MAX, self.counts_used - 1)
    }

    /// Returns the voxel pairs.
    fn walk(
        &mut self,
        meshes: [Argument; 2],
        pairs: usize,
        directions: Argument,
    ) -> Outcome<Leads> {
        let (voxel_pairs, mut left_over) = (self.empty(List::VoxelPairs), None);
        for (turn, steps) in STEPS.into_iter().enumerate() {
            let mut later = self.empty([List::Returned, List::Spare][turn % 2]);
            if turn + 1 == STEPS.len() {
                // A pair that finds no room there goes to the CPU.
                later = self.leads(List::Spare, 0, self.counts_used - 1);
            }
            let rest = [steps.into(), directions];
            match left_over.replace(later) {
                None => self.launch(
                    Kernel::WalkFromRoots,
                    pairs,
                    &[&meshes, &voxel_pairs, &later, &rest],
                ),
                Some(left_over) => self.launch(
                    Kernel::WalkOnwards,
                    self.blocks,
                    &[&meshes, &voxel_pairs, &later, &rest, &left_over],
                ),
            }?;
        }
        Ok(voxel_pairs)
    }

    fn compact(&self, all: Leads, [survivors, total]: Leads) -> Outcome<()> {
        let (blocks, owners) =
            (self.blocks.div_ceil(4), Stream::blocks_for(self.outputs.tallies.count));
        self.launch(Kernel::CountSurvivors, blocks, &[&all, &[self.tallies]])?;
        self.launch(Kernel::ScanCounts, owners, &[&[self.tallies, total]])?;
        self.launch(Kernel::CompactSurvivors, blocks, &[&all, &[self.tallies, survivors]])
    }

    fn hand_back(&self, finalists: Leads) -> Outcome<Outputs> {
        self.compact(
            finalists,
            self.leads(List::Returned, usize::MAX, self.outputs.counts.count - 1),
        )?;
        Ok(self.outputs)
    }
}
