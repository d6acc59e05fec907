//! From a few facets of each mesh to the pairs of them that single precision cannot rule out.
//!
//! Two runs of eight are first projected on two likely lines, which parts most of their pairs at
//! once. Each facet that is left then meets all eight of the other run, along their normals and
//! along the short ways between them.

use st3d_geometry::simd::*;
use st3d_geometry::{FacingCorners, Vec3};
use st3d_prepared::{LeafRun, StoredError, Voxel};

use super::best::{Best, Flow, Halt};
use super::exact_queue::ExactQueue;
use super::facet_gaps::{Facets, Planes, gap_along, short_ways, span};
use super::finalists::Finalists;
use super::packets::{Packets, Run};

/// A bound below this share of the cutoff is worth the normals' test.
const FAR_NEARER: f32 = 0.8;

/// Up to so many pairs of finalists are measured without trying to part them first.
const FEW_PAIRS: usize = 16;

/// Where every method hands in the facets that it could not rule out.
pub(super) struct FacetPairs<'a, S: Simd> {
    pub simd: S,
    pub direction_bounds: bool,
    pub best: Best,
    /// Of both meshes.
    facet_count: usize,
    packets: &'a mut Packets,
    pub queue: &'a mut ExactQueue,
}

/// From each facet of one run to the nearest of another, whose fronts face the other way.
#[inline(always)]
fn gaps<S: Simd>(own: [f32x8<S>; 2], other: [f32x8<S>; 2]) -> f32x8<S> {
    -(own[0] + other[0].reduce_max()).min(own[1] + other[1].reduce_max())
}

impl<'a, S: Simd> FacetPairs<'a, S> {
    #[inline(always)]
    pub fn new(
        simd: S,
        direction_bounds: bool,
        best: Best,
        facet_count: usize,
        packets: &'a mut Packets,
        queue: &'a mut ExactQueue,
    ) -> Self {
        packets.forget();
        queue.clear();
        Self { simd, direction_bounds, best, facet_count, packets, queue }
    }

    /// Measures the pairs that still wait.
    #[inline(always)]
    pub fn finish(&mut self) -> Flow {
        self.queue.measure(self.simd, &mut self.best)
    }

    /// The first leaf is of `side`, and `direction` points roughly from it to the second.
    pub fn of_leaves(
        &mut self,
        side: usize,
        leaves: [(&Voxel, usize); 2],
        direction: Vec3<f32>,
    ) -> Flow {
        self.simd.vectorize(
            #[inline(always)]
            || {
                self.best.waste.leaf_pairs += 1;
                if self.best.waste.is_too_much(self.facet_count) {
                    return Err(Halt::Blunt);
                }
                let [(a, a_lane), (b, b_lane)] = leaves;
                let (a_runs, b_runs) = (a.runs(a_lane)?, b.runs(b_lane)?);
                for a in a_runs {
                    let a = self.packets.of_leaf(&self.best.frame, side, a)?;
                    for b in b_runs.clone() {
                        let b = self.packets.of_leaf(&self.best.frame, 1 - side, b)?;
                        self.run_pair(a, b, direction)?;
                    }
                }
                Ok(())
            },
        )
    }

    /// Every finalist of one side against every one of the other, around the best line.
    /// None of them may touch.
    pub fn of_finalists(&mut self, finalists: &[Finalists; 2]) -> Flow {
        self.simd.vectorize(
            #[inline(always)]
            || {
                let [left, right] = finalists.each_ref().map(Finalists::facets);
                if left.len() * right.len() <= FEW_PAIRS {
                    for (&a, &b) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))) {
                        *self.queue.spare() = [a, b];
                        self.queue.keep(0.0);
                    }
                    return Ok(());
                }
                let left = self.packets.of_finalists(&self.best.frame, 0, left);
                let right = self.packets.of_finalists(&self.best.frame, 1, right);
                for a in left {
                    for b in right.clone() {
                        self.run_pair(a, b, self.best.line)?;
                    }
                }
                Ok(())
            },
        )
    }

    /// All pairs of the facets at two corners, behind which the other vertices are known to lie.
    #[inline(always)]
    pub fn of_corners(&mut self, corners: &FacingCorners) -> Flow {
        if corners.distance < self.best.upper {
            self.queue.closest = corners.points.map(|point| [point; 3]);
        }
        self.best.witness(corners.distance)
    }

    /// The greatest projection of a leaf's corners.
    #[inline(always)]
    pub fn leaf_front(
        &mut self,
        side: usize,
        voxel: &Voxel,
        lane: usize,
        direction: Vec3<f32>,
    ) -> Result<f32, StoredError> {
        let mut front = f32::NEG_INFINITY;
        for run in voxel.runs(lane)? {
            let facets = self.packet(side, run)?;
            front =
                front.max(span(&facets, Vec3x8::broadcast(self.simd, direction)).1.reduce_max());
        }
        Ok(front)
    }

    /// A run's facets in the shared frame.
    #[inline(always)]
    pub fn packet(&mut self, side: usize, run: LeafRun) -> Result<Facets<S>, StoredError> {
        let run = self.packets.of_leaf(&self.best.frame, side, run)?;
        Ok(self.packets.of(run).load(self.simd))
    }

    /// How far each facet reaches along each of two lines.
    #[inline(always)]
    fn fronts(&self, run: Run, [first, second]: [Vec3<f32>; 2]) -> [f32x8<S>; 2] {
        let facets = self.packets.of(run).load(self.simd);
        [
            span(&facets, Vec3x8::broadcast(self.simd, first)).1,
            span(&facets, Vec3x8::broadcast(self.simd, second)).1,
        ]
    }

    #[inline(always)]
    fn run_pair(&mut self, a: Run, b: Run, direction: Vec3<f32>) -> Flow {
        let simd = self.simd;
        // Around the closest points so far, the line between those parts the facets best.
        let lines = [
            direction.normalized().unwrap_or_default(),
            if a.side == 0 { self.best.line } else { -self.best.line },
        ];
        let (a_fronts, b_fronts) = (self.fronts(a, lines), self.fronts(b, [-lines[0], -lines[1]]));
        let (a_gaps, b_gaps) = (gaps(a_fronts, b_fronts), gaps(b_fronts, a_fronts));
        let used = |run: Run| (1 << run.count) - 1;
        let (a_left, b_left) = (
            a_gaps.simd_le(self.best.reach).to_bitmask() & used(a),
            b_gaps.simd_le(self.best.reach).to_bitmask() & used(b),
        );
        if a_left == 0 || b_left == 0 {
            return Ok(());
        }
        // Each facet of one run takes a turn against all of the other.
        let (a, b, own_fronts, other_fronts, own_gaps, mut left) =
            match a_left.count_ones() <= b_left.count_ones() {
                true => (a, b, a_fronts, b_fronts, a_gaps, a_left),
                false => (b, a, b_fronts, a_fronts, b_gaps, b_left),
            };
        let (others, waited) = (self.packets.of(b).load(simd), self.queue.len());
        let mut planes = None;
        // The facet that reaches farthest towards the others is likeliest to tighten the cutoff.
        let mut next = lanes_of(own_gaps.simd_eq(own_gaps.reduce_min()).to_bitmask() & left).next();
        while let Some(i) = next.take().or_else(|| lanes_of(left).next()) {
            left &= !(1 << i);
            let mut lowers =
                -(other_fronts[0] + own_fronts[0][i]).min(other_fronts[1] + own_fronts[1][i]);
            if !lowers.simd_le(self.best.reach).any_true() {
                continue;
            }
            let own = Vec3x8::broadcast_each(simd, self.packets.of(a).facet(i));
            // Normals help where facets are close, or far nearer than the cutoff.
            if lowers.reduce_min() < self.best.reach * FAR_NEARER || self.best.goal.cutoff == 0.0 {
                let [own_planes, other_planes] = match &planes {
                    Some(planes) => planes,
                    None => planes
                        .insert([Planes::of(&self.packets.of(a).load(simd)), Planes::of(&others)]),
                };
                lowers =
                    lowers.max(own_planes.lane(i).gaps_to(&others)).max(other_planes.gaps_to(&own));
            }
            if self.direction_bounds && lowers.simd_le(self.best.reach).any_true() {
                let ways = short_ways(&own, &others);
                lowers = lowers.max(gap_along(&own, &others, ways));
                self.shortest_of(ways, a.side)?;
            }
            for j in lanes_of(lowers.simd_le(self.best.reach).to_bitmask() & used(b)) {
                if lowers[j] <= self.best.reach {
                    a.put(i, self.queue.spare());
                    b.put(j, self.queue.spare());
                    self.queue.offer(&mut self.best, lowers[j])?;
                }
            }
        }
        self.queue.measure_if_due(simd, &mut self.best, waited)
    }

    /// The ways lead from points of `side` to points of the other.
    #[inline(always)]
    fn shortest_of(&mut self, ways: Vec3x8<S>, side: usize) -> Flow {
        let squares = ways.fused_dot(ways);
        let least = squares.reduce_min();
        if least < self.best.least_square {
            let way = ways.lane(lane_with(squares, least));
            self.best.least_square = least;
            self.best.line = (if side == 0 { way } else { -way }).normalized().unwrap_or_default();
            self.best.rough_witness(least.sqrt())?;
        }
        Ok(())
    }
}
