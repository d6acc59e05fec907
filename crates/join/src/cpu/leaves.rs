//! From two leaves to exact distances: single-precision bounds first, and doubles for the rest.

use st3d_geometry::simd::*;
use st3d_geometry::{BATCH, Facet, Vec3, boundary_distances, facets_intersect};
use st3d_prepared::{Packet, StoredError, Voxel};

use super::cloud::{Cloud, Slab};
use super::facet_gaps::{Facets, gap_along, plane_gaps, short_ways, span};
use super::picked::{MOST_RUNS, Picked};
use super::search::{Search, Walk};
use super::sweep::Kept;

/// Packets kept for each side. A leaf is usually met several times in a row.
const KEPT: usize = 64;

/// Shares of the cutoff: a bound below the first is worth the normals' test, and a facet pair below
/// the second is measured at once.
const FAR_NEARER: f32 = 0.8;
const PROMISING: f32 = 0.98;

const MOST_WAITING: usize = 64;

/// Up to so many pairs of picked facets are measured without trying to part them first.
const FEW_PAIRS: usize = 16;

pub(super) struct Scratch {
    packets: [[Packet; KEPT + MOST_RUNS]; 2],
    /// The search that made each packet, and the number of its first facet.
    tags: [[(u64, u32); KEPT]; 2],
    search: u64,
    /// Facet pairs that do not touch, and their lower bounds. By the time they are measured, most are out of reach.
    waiting: Vec<(f32, [Facet; 2])>,
    /// The facets of the least distance so far, the left one first.
    pub closest: [Facet; 2],
    pub clouds: [Cloud; 2],
    pub kept: Vec<Kept>,
    pub slabs: Vec<Slab>,
    pub picked: [Picked; 2],
}

impl Default for Scratch {
    fn default() -> Self {
        let (waiting, closest, clouds, kept, slabs, picked) = Default::default();
        Self {
            packets: [[Packet::default(); KEPT + MOST_RUNS]; 2],
            tags: [[(0, 0); KEPT]; 2],
            search: 0,
            waiting,
            closest,
            clouds,
            kept,
            slabs,
            picked,
        }
    }
}

impl Scratch {
    pub fn begin(&mut self) {
        self.search += 1;
        self.clouds.iter_mut().for_each(Cloud::clear);
        self.kept.clear();
        self.waiting.clear();
    }
}

/// Up to eight facets that are in a packet.
#[derive(Clone, Copy)]
struct Run<'a> {
    /// `None` for picked facets.
    leaf: Option<(&'a Voxel<'a>, &'a [[u8; 3]])>,
    count: usize,
    side: usize,
    slot: usize,
}

/// From each facet of one run to the nearest of another, whose fronts face the other way.
#[inline(always)]
fn gaps<S: Simd>(own: [f32x8<S>; 2], other: [f32x8<S>; 2]) -> f32x8<S> {
    -(own[0] + other[0].reduce_max()).min(own[1] + other[1].reduce_max())
}

impl<S: Simd> Search<'_, S> {
    /// The first leaf is of `side`, and `direction` points roughly from it to the second.
    pub fn leaf_pair(
        &mut self,
        side: usize,
        leaves: [(&Voxel, usize); 2],
        direction: Vec3<f32>,
    ) -> Walk {
        self.simd.vectorize(
            #[inline(always)]
            || {
                let [(a, a_lane), (b, b_lane)] = leaves;
                let ((a_first, a_corners), (b_first, b_corners)) =
                    (a.leaf(a_lane)?, b.leaf(b_lane)?);
                for (i, a_corners) in a_corners.chunks(LANES).enumerate() {
                    let a = self.run(
                        side,
                        a,
                        a_lane,
                        a_first.wrapping_add((i * LANES) as u32),
                        a_corners,
                    )?;
                    for (j, b_corners) in b_corners.chunks(LANES).enumerate() {
                        let b = self.run(
                            1 - side,
                            b,
                            b_lane,
                            b_first.wrapping_add((j * LANES) as u32),
                            b_corners,
                        )?;
                        self.run_pair(a, b, direction)?;
                    }
                }
                Ok(())
            },
        )
    }

    /// Every picked facet of one side against every one of the other, around the best line.
    /// None of them may touch.
    pub fn measure_picked(&mut self) -> Walk {
        self.simd.vectorize(
            #[inline(always)]
            || {
                let Scratch { picked, packets, waiting, .. } = &mut *self.scratch;
                let [left, right] = picked.each_ref().map(Picked::facets);
                if left.len() * right.len() <= FEW_PAIRS {
                    left.iter().for_each(|&a| waiting.extend(right.iter().map(|&b| (0.0, [a, b]))));
                    return Ok(());
                }
                for (picked, packets) in picked.iter().zip(packets) {
                    for (facets, packet) in picked.facets().chunks(LANES).zip(&mut packets[KEPT..])
                    {
                        packet.fill_from(facets, &self.frame);
                    }
                }
                let counts = picked.each_ref().map(|picked| picked.facets().len());
                let runs = |side: usize| {
                    (0..counts[side].div_ceil(LANES)).map(move |at| {
                        let count = LANES.min(counts[side] - at * LANES);
                        Run { leaf: None, count, side, slot: KEPT + at }
                    })
                };
                for a in runs(0) {
                    for b in runs(1) {
                        self.run_pair(a, b, self.best_line)?;
                    }
                }
                Ok(())
            },
        )
    }

    #[inline(always)]
    fn facet(&self, run: Run, lane: usize) -> Facet {
        match run.leaf {
            Some((voxel, corners)) => voxel.facet(corners[lane]),
            None => self.scratch.picked[run.side].facets()[(run.slot - KEPT) * LANES + lane],
        }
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
        let ((first, corners), mut front) = (voxel.leaf(lane)?, f32::NEG_INFINITY);
        for (i, corners) in corners.chunks(LANES).enumerate() {
            let facets =
                self.packet(side, voxel, lane, first.wrapping_add((i * LANES) as u32), corners)?;
            front =
                front.max(span(&facets, Vec3x8::broadcast(self.simd, direction)).1.reduce_max());
        }
        Ok(front)
    }

    /// Up to eight facets of a leaf, from its facet number `first` on.
    #[inline(always)]
    pub fn packet(
        &mut self,
        side: usize,
        voxel: &Voxel,
        lane: usize,
        first: u32,
        corners: &[[u8; 3]],
    ) -> Result<Facets<S>, StoredError> {
        let run = self.run(side, voxel, lane, first, corners)?;
        Ok(self.scratch.packets[side][run.slot].load(self.simd))
    }

    #[inline(always)]
    fn run<'v>(
        &mut self,
        side: usize,
        voxel: &'v Voxel,
        lane: usize,
        first: u32,
        corners: &'v [[u8; 3]],
    ) -> Result<Run<'v>, StoredError> {
        let (slot, tag) =
            ((voxel.index as usize * LANES + lane) % KEPT, (self.scratch.search, first));
        if self.scratch.tags[side][slot] != tag {
            voxel.check_corners(corners)?;
            self.scratch.packets[side][slot].fill(voxel, corners, &self.frame);
            self.scratch.tags[side][slot] = tag;
        }
        Ok(Run { leaf: Some((voxel, corners)), count: corners.len(), side, slot })
    }

    /// How far each facet reaches along each of two lines.
    #[inline(always)]
    fn fronts(&self, run: Run, [first, second]: [Vec3<f32>; 2]) -> [f32x8<S>; 2] {
        let facets = self.scratch.packets[run.side][run.slot].load(self.simd);
        [
            span(&facets, Vec3x8::broadcast(self.simd, first)).1,
            span(&facets, Vec3x8::broadcast(self.simd, second)).1,
        ]
    }

    #[inline(always)]
    fn run_pair(&mut self, a: Run, b: Run, direction: Vec3<f32>) -> Walk {
        let simd = self.simd;
        // Around the closest points so far, the line between those parts the facets best.
        let lines = [
            direction.normalized().unwrap_or_default(),
            if a.side == 0 { self.best_line } else { -self.best_line },
        ];
        let (a_fronts, b_fronts) = (self.fronts(a, lines), self.fronts(b, [-lines[0], -lines[1]]));
        let (a_gaps, b_gaps) = (gaps(a_fronts, b_fronts), gaps(b_fronts, a_fronts));
        let used = |run: Run| (1 << run.count) - 1;
        let (a_left, b_left) = (
            a_gaps.simd_le(self.reach).to_bitmask() & used(a),
            b_gaps.simd_le(self.reach).to_bitmask() & used(b),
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
        let (others, waited) =
            (self.scratch.packets[b.side][b.slot].load(simd), self.scratch.waiting.len());
        // The facet that reaches farthest towards the others is likeliest to tighten the cutoff.
        let mut next = lanes_of(own_gaps.simd_eq(own_gaps.reduce_min()).to_bitmask() & left).next();
        while let Some(i) = next.take().or_else(|| lanes_of(left).next()) {
            left &= !(1 << i);
            let mut lowers =
                -(other_fronts[0] + own_fronts[0][i]).min(other_fronts[1] + own_fronts[1][i]);
            if !lowers.simd_le(self.reach).any_true() {
                continue;
            }
            let [p, q, r] = self.scratch.packets[a.side][a.slot].facet(i);
            let own = [
                Vec3x8::broadcast(simd, p),
                Vec3x8::broadcast(simd, q),
                Vec3x8::broadcast(simd, r),
            ];
            // Normals help where facets are close, or far nearer than the cutoff.
            if lowers.reduce_min() < self.reach * FAR_NEARER || self.goal.cutoff == 0.0 {
                lowers = lowers.max(plane_gaps(&own, &others));
            }
            if self.direction_bounds && lowers.simd_le(self.reach).any_true() {
                let ways = short_ways(&own, &others);
                lowers = lowers.max(gap_along(&own, &others, ways));
                self.shortest_of(ways, a.side)?;
            }
            for j in lanes_of(lowers.simd_le(self.reach).to_bitmask() & used(b)) {
                if lowers[j] <= self.reach {
                    let facets = [self.facet(a, i), self.facet(b, j)];
                    self.facet_pair(
                        &if a.side == 0 { facets } else { [facets[1], facets[0]] },
                        lowers[j],
                    )?;
                }
            }
        }
        // Single precision finds no way to the inside of a facet, and so may leave the cutoff loose.
        let is_promising = |&(lower, _): &(f32, [Facet; 2])| lower < self.reach * PROMISING;
        if self.scratch.waiting.len() >= MOST_WAITING
            || self.scratch.waiting[waited..].iter().any(is_promising)
        {
            self.measure_waiting()
        } else {
            Ok(())
        }
    }

    /// The ways lead from points of `side` to points of the other.
    #[inline(always)]
    fn shortest_of(&mut self, ways: Vec3x8<S>, side: usize) -> Walk {
        let squares = ways.fused_dot(ways);
        let least = squares.reduce_min();
        if least < self.least_square {
            let way =
                ways.lane(squares.simd_eq(least).to_bitmask().trailing_zeros() as usize % LANES);
            self.least_square = least;
            self.best_line = (if side == 0 { way } else { -way }).normalized().unwrap_or_default();
            self.rough_witness(least.sqrt())?;
        }
        Ok(())
    }

    #[inline(always)]
    fn facet_pair(&mut self, facets: &[Facet; 2], lower: f32) -> Walk {
        let may_touch = lower <= self.frame.local_length(self.frame.slack());
        if may_touch && facets_intersect(&facets[0], &facets[1]) {
            self.scratch.closest = *facets;
            return self.witness(0.0);
        }
        if self.goal.cutoff > 0.0 {
            self.scratch.waiting.push((lower, *facets));
        }
        Ok(())
    }

    pub fn measure_waiting(&mut self) -> Walk {
        let mut next = 0;
        while next < self.scratch.waiting.len() {
            let (mut batch, mut count) = ([&self.scratch.waiting[next].1; BATCH], 0);
            while let Some((lower, facets)) =
                self.scratch.waiting.get(next).filter(|_| count < BATCH)
            {
                batch[count] = facets;
                count += usize::from(*lower <= self.reach);
                next += 1;
            }
            if count > 0 {
                let distances = boundary_distances(self.simd, batch);
                let least = (0..count).min_by_key(|&lane| distances[lane].to_bits()).unwrap_or(0);
                if distances[least] < self.upper {
                    self.scratch.closest = *batch[least];
                }
                self.witness(distances[least])?;
            }
        }
        self.scratch.waiting.clear();
        Ok(())
    }
}
