//! Algorithm 5: a thread prepares the next chunk of voxel pairs while two streams take turns at
//! Algorithm 4.

use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;

use st3d_geometry::interrupt::checkpoint;
use st3d_join::JoinError;
use st3d_prepared::layout::CoarseFacet;
use st3d_prepared::{Frame, PreparedMesh, StoredError};

use crate::chunk::{Chunk, Sealed};
use crate::cuda::{Kernel, Outcome, Pinned, Place, Placer};
use crate::pipeline::{Meshes, Pipeline};
use crate::records::{Facet, Task, TaskBounds};
use crate::tracked::Tracked;

/// A tracked pair, and one of its survivors.
type Origin = (u32, u32);

/// A voxel's facets at one level.
struct VoxelFacets<'a> {
    frame: Frame,
    voxel: st3d_prepared::Voxel<'a>,
    /// `None` for the originals, which also stand in for a level that the mesh lacks.
    coarse: Option<&'a [CoarseFacet]>,
}

impl<'a> VoxelFacets<'a> {
    fn of(mesh: &PreparedMesh<'a>, index: u32, level: Option<usize>) -> Result<Self, StoredError> {
        let (voxel, level) =
            (mesh.voxel(index)?, level.map_or(Ok(None), |number| mesh.level(number))?);
        Ok(Self {
            frame: *mesh.frame(),
            voxel,
            coarse: level.map(|level| level.of_voxel(index)).transpose()?,
        })
    }

    fn len(&self) -> usize {
        self.coarse.map_or(self.voxel.corners.len(), <[_]>::len)
    }

    fn records(&self) -> impl Iterator<Item = Result<Facet, StoredError>> {
        (0..self.len()).map(|at| {
            let (corners, hd, ph) = match self.coarse {
                Some(coarse) => (coarse[at].corners, coarse[at].hd.get(), coarse[at].ph.get()),
                None => (self.voxel.corners[at], 0.0, 0.0),
            };
            self.voxel.check_corners(&[corners])?;
            Ok(Facet {
                corners: self
                    .voxel
                    .facet(corners)
                    .map(|corner| self.frame.local(corner).to_array()),
                hd,
                ph,
            })
        })
    }
}

struct Preparer<'a> {
    meshes: &'a Meshes<'a>,
    tracked: &'a [Tracked],
    level: Option<usize>,
    shares_bounds: bool,
    /// The chunk being filled. It stays here after an error, to be freed on the context's thread.
    chunk: Option<Chunk<Facet, Origin>>,
}

impl Preparer<'_> {
    /// Ends early once it is sent no more buffers.
    fn run(
        &mut self,
        empty: &Receiver<Pinned>,
        full: &Sender<Chunk<Facet, Origin>>,
    ) -> Result<(), StoredError> {
        let send = |chunk| {
            full.send(chunk).unwrap_or_else(|_| unreachable!("the receiver outlives this thread"))
        };
        for (one, at) in self.tracked.iter().zip(0..) {
            let (meshes, mut slot) = (one.objects.map(|object| &self.meshes[&object]), None);
            for (pair, survivor) in one.survivors.iter().flatten().zip(0..) {
                let [left, right] =
                    [0, 1].map(|side| VoxelFacets::of(meshes[side], pair.voxels[side], self.level));
                let sides = [left?, right?];
                let keys =
                    [0, 1].map(|side| ((one.objects[side], pair.voxels[side]), sides[side].len()));
                if self.chunk.as_ref().is_none_or(|chunk| !chunk.has_room(keys)) {
                    self.chunk.take().map(send);
                    (self.chunk, slot) = (empty.recv().ok().map(Chunk::new), None);
                }
                let Some(chunk) = &mut self.chunk else { return Ok(()) };
                if !chunk.has_room(keys) || keys.iter().any(|&(_, count)| count == 0) {
                    return Err(StoredError::Damaged("voxel size"));
                }
                let runs = [
                    chunk.run(keys[0].0, sides[0].records())?,
                    chunk.run(keys[1].0, sides[1].records())?,
                ];
                slot = slot.filter(|_| self.shares_bounds);
                let slot = *slot.get_or_insert(chunk.tasks.len() as u32);
                chunk.tasks.push(Task { runs, slot, lower: pair.lower, ..one.task });
                chunk.origins.push((at, survivor));
            }
        }
        self.chunk.take().map(send);
        Ok(())
    }
}

impl Pipeline {
    /// `level` is `None` for the original facets.
    pub(crate) fn bound_facet_pairs(
        &mut self,
        meshes: &Meshes,
        tracked: &mut [Tracked],
        level: Option<usize>,
    ) -> Outcome<()> {
        let ((to_fill, mut empty), (filled, full)) = (channel(), channel());
        self.staging.drain(..).for_each(|buffer| _ = to_fill.send(buffer));
        let mut preparer = Preparer {
            meshes,
            tracked,
            level,
            shares_bounds: self.options.skips_decided,
            chunk: None,
        };
        let results = std::thread::scope(|scope| {
            let (preparer, empty) = (&mut preparer, &mut empty);
            let (mut work, mut thread) = (Some(move || preparer.run(empty, &filled)), None);
            (self.options.shield)(&mut || {
                thread =
                    work.take().map(|work| std::thread::Builder::new().spawn_scoped(scope, work))
            });
            let thread = thread.expect("a shield runs its argument");
            let thread = thread.map_err(|error| {
                JoinError::Device(format!("could not start its thread: {error}"))
            })?;
            let results = self.run_chunks(&full, to_fill)?;
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
            Ok::<_, JoinError>(results)
        })?;
        self.staging.extend(empty.try_iter());
        for ((at, survivor), bounds) in results {
            let one = &mut tracked[at as usize];
            one.note(&bounds);
            if let Some(survivors) = &mut one.survivors {
                survivors[survivor as usize].lower = bounds.lower;
            }
            self.counts.triangle_tests += u64::from(bounds.tests);
        }
        Ok(())
    }

    fn run_chunks(
        &mut self,
        full: &Receiver<Chunk<Facet, Origin>>,
        to_fill: Sender<Pinned>,
    ) -> Outcome<Vec<(Origin, TaskBounds)>> {
        let (mut results, mut before) = (Vec::new(), None::<(Vec<Origin>, Place<TaskBounds>)>);
        for turn in [0, 1].into_iter().cycle() {
            let launched = next(full).map(|chunk| self.launch_facets(turn, chunk)).transpose()?;
            if let Some((origins, bounds)) = std::mem::replace(&mut before, launched) {
                let lane = &mut self.lanes[1 - turn];
                lane.wait()?;
                results.extend(origins.into_iter().zip(lane.results(bounds).iter().copied()));
                _ = to_fill.send(lane.release());
            }
            if before.is_none() {
                break;
            }
        }
        Ok(results)
    }

    fn launch_facets(
        &mut self,
        turn: usize,
        chunk: Chunk<Facet, Origin>,
    ) -> Outcome<(Vec<Origin>, Place<TaskBounds>)> {
        self.counts.chunks += 1;
        self.counts.facet_pairs += chunk.tasks.iter().map(|task| task.size() as u64).sum::<u64>();
        let (buffer, Sealed { geometry, tasks, origins }) = chunk.seal();
        let (stream, lane, bounds) =
            (&self.streams[turn], &mut self.lanes[turn], Placer::default().place(tasks.count));
        lane.upload(stream, buffer, tasks.bytes().end)?;
        let directions = u32::from(self.options.direction_bounds).into();
        let arguments = [
            lane.input.span(tasks),
            lane.input.span(geometry),
            lane.output.span(bounds),
            directions,
        ];
        stream.launch(&self.context, Kernel::FacetBounds, tasks.count, arguments)?;
        lane.download(stream, bounds.bytes())?;
        lane.mark(stream)?;
        Ok((origins, bounds))
    }
}

fn next<T>(receiver: &Receiver<T>) -> Option<T> {
    loop {
        checkpoint();
        match receiver.recv_timeout(Duration::from_millis(10)) {
            Err(RecvTimeoutError::Timeout) => {}
            outcome => return outcome.ok(),
        }
    }
}
