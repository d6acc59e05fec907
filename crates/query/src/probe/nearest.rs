//! The distance from a point to a mesh, nearest box first.
//!
//! The walk starts from the facets that were nearest to the last point in that mesh. For points in
//! spatial order those are nearly right, so that little else is opened.

use st3d_geometry::simd::*;
use st3d_geometry::{Aabb, BATCH, Facet, Point, point_distances, point_meets_facet, vec3};
use st3d_prepared::layout::{Child, StoredBoxes};
use st3d_prepared::{LeafRun, Packet, ROUNDING, StoredError, Voxel};

use super::flattened::Flattened;
use super::leaf_cache::{LeafCache, NumberedShape, RunKey};
use super::pending::Pending;
use crate::distance::{Goal, is_too_fine_for_point};

/// In the local frame. Squares stay finite, and the slack stays below the mesh's size.
const FARTHEST: f32 = 1e5;

/// How many meshes' nearest facets are remembered.
const WARM_STARTS: usize = 32;

/// With more, those that are still in reach are measured.
const MOST_FINALISTS: usize = 64;

#[derive(Default)]
pub(super) struct NearestWalk {
    pending: Pending,
    leaves: LeafCache<Flattened>,
    /// Facets that single precision could not rule out, with their rough squared distances.
    finalists: Vec<(f32, Facet)>,
    warm_starts: [Option<RunKey>; WARM_STARTS],
}

/// Lengths in `f32` are in the mesh's frame.
struct Progress<S: Simd> {
    point: Point,
    local: Vec3x8<S>,
    slack: f32,
    /// The square of a rough distance past which nothing is the nearest, or within the cutoff.
    reach: f32,
    least_square: f32,
    /// A rough squared distance below this is surely near enough.
    enough: f32,
    /// The least of the finalists that have been measured.
    measured: f64,
}

impl<S: Simd> Progress<S> {
    /// Both this distance and any other may be off by the slack.
    #[inline(always)]
    fn witness(&mut self, square: f32) {
        self.least_square = square;
        self.reach = self.reach.min((square.sqrt() + 2.0 * self.slack).powi(2));
    }

    /// The squared distances to eight boxes, and infinity for those that are unused.
    #[inline(always)]
    fn to_boxes(&self, simd: S, stored: &StoredBoxes<LANES>) -> f32x8<S> {
        let boxes = stored.load(simd);
        let (offset, [x, y, z]) = (self.local - boxes.center, boxes.axes);
        let along = vec3(x.fused_dot(offset), y.fused_dot(offset), z.fused_dot(offset));
        let gaps = (along.abs() - boxes.half).max(Vec3x8::broadcast(simd, Default::default()));
        boxes.used().select(gaps.fused_dot(gaps), f32x8::splat(simd, f32::INFINITY))
    }
}

impl NearestWalk {
    /// As [`Prober::distance`](super::Prober::distance). `None` where single precision is blunt.
    #[inline(always)]
    pub fn distance<S: Simd>(
        &mut self,
        simd: S,
        mesh: NumberedShape,
        point: Point,
        goal: Goal,
    ) -> Result<Option<f64>, StoredError> {
        let (prepared, frame) = (&mesh.shape.mesh, mesh.shape.mesh.frame());
        let local = frame.local(point);
        let span = local.length() + frame.local_length(frame.radius);
        let slack = span * ROUNDING;
        let gap =
            || prepared.summary().bounds.gap_squared(&Aabb { low: point, high: point }).sqrt();
        if span > FARTHEST || is_too_fine_for_point(prepared, f64::from(slack) * frame.unit, gap) {
            return Ok(None);
        }
        let mut progress = Progress {
            point,
            local: Vec3x8::broadcast(simd, local),
            slack,
            reach: (frame.local_length(goal.cutoff).min(span) + 2.0 * slack).powi(2),
            least_square: f32::INFINITY,
            enough: (frame.local_length(goal.enough) - slack).max(0.0).powi(2),
            measured: f64::INFINITY,
        };
        let warm_start = self.warm_starts[mesh.number as usize % WARM_STARTS];
        // A cutoff from another mesh is about as good, and free.
        let needs_start = goal.enough > 0.0 || progress.reach > span * span;
        let warm_start = warm_start.filter(|key| needs_start && key.mesh == mesh.number);
        if let Some(facets) = warm_start.and_then(|key| self.leaves.get(key)) {
            progress.witness(facets.squared_distances(simd, progress.local).reduce_min());
        }
        self.finalists.clear();
        self.pending.start(prepared);
        while progress.least_square >= progress.enough {
            match self.pending.next_within(progress.reach) {
                Some(Child::Node(index)) => {
                    let node = prepared.node(index)?;
                    let squares = progress.to_boxes(simd, &node.boxes);
                    let lanes = squares.simd_le(progress.reach).to_bitmask();
                    self.pending.add((index, node), lanes, &squares.to_array())?;
                }
                Some(Child::Voxel(index)) => {
                    self.voxel(simd, mesh, &mesh.shape.voxel(index, &mut None)?, &mut progress)?
                }
                None => {
                    self.measure(simd, &mut progress);
                    return Ok(Some(progress.measured));
                }
            }
        }
        Ok(Some(goal.enough))
    }

    #[inline(always)]
    fn voxel<S: Simd>(
        &mut self,
        simd: S,
        mesh: NumberedShape,
        voxel: &Voxel,
        progress: &mut Progress<S>,
    ) -> Result<(), StoredError> {
        let squares = progress.to_boxes(simd, &voxel.leaves.boxes);
        let mut lanes = squares.simd_le(progress.reach).to_bitmask();
        // The nearest leaf goes first, as it may put the others out of reach.
        let mut next = lanes & squares.simd_eq(squares.reduce_min()).to_bitmask();
        while next != 0 {
            let leaf = next.trailing_zeros() as usize % LANES;
            for run in voxel.runs(leaf)? {
                self.run(simd, mesh, &run, progress)?;
            }
            lanes &= !(1 << leaf) & squares.simd_le(progress.reach).to_bitmask();
            next = lanes;
        }
        Ok(())
    }

    #[inline(always)]
    fn run<S: Simd>(
        &mut self,
        simd: S,
        mesh: NumberedShape,
        run: &LeafRun,
        progress: &mut Progress<S>,
    ) -> Result<(), StoredError> {
        let key = RunKey::of(mesh, run);
        let facets = self.leaves.get_or_make(
            key,
            #[inline(always)]
            |facets| {
                let mut packet = Packet::default();
                packet.fill(run, mesh.shape.mesh.frame())?;
                *facets = Flattened::of(simd, &packet);
                Ok(())
            },
        )?;
        let squares = facets.squared_distances(simd, progress.local);
        if !squares.simd_le(progress.reach).any_true() {
            return Ok(());
        }
        let least = squares.reduce_min();
        if least < progress.least_square {
            progress.witness(least);
            self.warm_starts[mesh.number as usize % WARM_STARTS] = Some(key);
        }
        let (lanes, squares) = (squares.simd_le(progress.reach).to_bitmask(), squares.to_array());
        for lane in lanes_of(lanes & run.lanes()) {
            self.finalists.push((squares[lane % LANES], run.voxel.facet(run.corners[lane])));
        }
        if self.finalists.len() > MOST_FINALISTS {
            simd.vectorize(
                #[inline(always)]
                || self.measure(simd, progress),
            );
        }
        Ok(())
    }

    #[inline(always)]
    fn measure<S: Simd>(&mut self, simd: S, progress: &mut Progress<S>) {
        let (point, touching) = (progress.point, progress.slack * progress.slack);
        let mut rest = self.finalists.iter().filter(|&&(square, _)| square <= progress.reach);
        while let Some(first) = rest.next() {
            let mut batch = [first; BATCH];
            for (place, finalist) in batch[1..].iter_mut().zip(&mut rest) {
                *place = finalist;
            }
            let distances = point_distances(simd, point, batch.map(|(_, facet)| facet));
            for (distance, (square, facet)) in distances.into_iter().zip(batch) {
                if *square <= touching && point_meets_facet(point, facet) {
                    progress.measured = 0.0;
                } else if distance < progress.measured {
                    progress.measured = distance;
                }
            }
        }
        self.finalists.clear();
    }
}
