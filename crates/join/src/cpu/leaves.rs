//! From two leaves to the pairs of their facets that single precision cannot rule out.

use st3d_geometry::simd::*;
use st3d_geometry::{Facet, Vec3};
use st3d_prepared::{Packet, StoredError, Voxel};

use super::facet_gaps::{Facets, gap_along, plane_gaps, short_ways, span};
use super::picked::{MOST_RUNS, Picked};
use super::scratch::Scratch;
use super::search::{Search, Walk};

/// Packets kept for each side. A leaf is usually met several times in a row.
const KEPT: usize = 64;

/// A bound below this share of the cutoff is worth the normals' test.
const FAR_NEARER: f32 = 0.8;

/// Up to so many pairs of picked facets are measured without trying to part them first.
const FEW_PAIRS: usize = 16;

/// Each side's kept packets, and after them those of its picked facets.
pub(super) struct Packets {
    slots: [[Packet; KEPT + MOST_RUNS]; 2],
    /// The search that made each kept packet, and the number of its first facet.
    tags: [[(u64, u32); KEPT]; 2],
    search: u64,
}

impl Default for Packets {
    fn default() -> Self {
        Self {
            slots: [[Packet::default(); KEPT + MOST_RUNS]; 2],
            tags: [[(0, 0); KEPT]; 2],
            search: 0,
        }
    }
}

impl Packets {
    #[inline(always)]
    pub fn forget(&mut self) {
        self.search += 1;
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
                    for (&a, &b) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))) {
                        *waiting.spare() = [a, b];
                        waiting.keep(0.0);
                    }
                    return Ok(());
                }
                for (picked, packets) in picked.iter().zip(&mut packets.slots) {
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

    /// Puts a facet on its side of the pair that is to wait next.
    #[inline(always)]
    fn put_facet(&mut self, run: Run, lane: usize) {
        let place: &mut Facet = &mut self.scratch.waiting.spare()[run.side];
        match run.leaf {
            Some((voxel, corners)) => {
                for (place, number) in place.iter_mut().zip(corners[lane]) {
                    *place = voxel.vertex(number);
                }
            }
            None => {
                *place = self.scratch.picked[run.side].facets()[(run.slot - KEPT) * LANES + lane]
            }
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
        Ok(self.scratch.packets.slots[side][run.slot].load(self.simd))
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
            ((voxel.index as usize * LANES + lane) % KEPT, (self.scratch.packets.search, first));
        if self.scratch.packets.tags[side][slot] != tag {
            voxel.check_corners(corners)?;
            self.scratch.packets.slots[side][slot].fill(voxel, corners, &self.frame);
            self.scratch.packets.tags[side][slot] = tag;
        }
        Ok(Run { leaf: Some((voxel, corners)), count: corners.len(), side, slot })
    }

    /// How far each facet reaches along each of two lines.
    #[inline(always)]
    fn fronts(&self, run: Run, [first, second]: [Vec3<f32>; 2]) -> [f32x8<S>; 2] {
        let facets = self.scratch.packets.slots[run.side][run.slot].load(self.simd);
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
            (self.scratch.packets.slots[b.side][b.slot].load(simd), self.scratch.waiting.len());
        // The facet that reaches farthest towards the others is likeliest to tighten the cutoff.
        let mut next = lanes_of(own_gaps.simd_eq(own_gaps.reduce_min()).to_bitmask() & left).next();
        while let Some(i) = next.take().or_else(|| lanes_of(left).next()) {
            left &= !(1 << i);
            let mut lowers =
                -(other_fronts[0] + own_fronts[0][i]).min(other_fronts[1] + own_fronts[1][i]);
            if !lowers.simd_le(self.reach).any_true() {
                continue;
            }
            let [p, q, r] = self.scratch.packets.slots[a.side][a.slot].facet(i);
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
                    self.put_facet(a, i);
                    self.put_facet(b, j);
                    self.facet_pair(lowers[j])?;
                }
            }
        }
        self.measure_if_due(waited)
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
}
