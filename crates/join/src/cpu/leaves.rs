//! From two leaves to exact distances: single-precision bounds first, and doubles for the rest.

use st3d_geometry::simd::*;
use st3d_geometry::{BATCH, Facet, Vec3, boundary_distances, facets_intersect};
use st3d_prepared::{Packet, StoredError, Voxel};

use super::facet_gaps::{direction_gaps, plane_gaps, span};
use super::search::{Search, Walk};

/// Packets kept for each side. A leaf is usually met several times in a row.
const KEPT: usize = 32;

#[derive(Default)]
pub(super) struct Scratch {
    packets: [[Packet; KEPT]; 2],
    /// The search that made each packet, and the number of its first facet.
    tags: [[(u64, u32); KEPT]; 2],
    search: u64,
    /// Facet pairs that do not touch, until there are enough to fill the lanes.
    waiting: [[Facet; 2]; BATCH],
    waiting_count: usize,
    /// The facets of the least distance so far, the left one first.
    pub closest: [Facet; 2],
}

impl Scratch {
    pub fn begin(&mut self) {
        self.search += 1;
        self.waiting_count = 0;
    }
}

/// Up to eight facets of a leaf.
#[derive(Clone, Copy)]
struct Run<'a> {
    voxel: &'a Voxel<'a>,
    corners: &'a [[u8; 3]],
    side: usize,
    slot: usize,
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
                    let a =
                        self.run(side, a, a_first.wrapping_add((i * LANES) as u32), a_corners)?;
                    for (j, b_corners) in b_corners.chunks(LANES).enumerate() {
                        let b = self.run(
                            1 - side,
                            b,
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

    #[inline(always)]
    fn run<'v>(
        &mut self,
        side: usize,
        voxel: &'v Voxel,
        first: u32,
        corners: &'v [[u8; 3]],
    ) -> Result<Run<'v>, StoredError> {
        let (slot, tag) = (first as usize / 6 % KEPT, (self.scratch.search, first));
        if self.scratch.tags[side][slot] != tag {
            voxel.check_corners(corners)?;
            let frame = &self.frame;
            self.scratch.packets[side][slot] = Packet::gather(corners, |&corners| {
                voxel.facet(corners).map(|corner| frame.local(corner))
            });
            self.scratch.tags[side][slot] = tag;
        }
        Ok(Run { voxel, corners, side, slot })
    }

    #[inline(always)]
    fn run_pair(&mut self, a: Run, b: Run, direction: Vec3<f32>) -> Walk {
        let (simd, touching) = (self.simd, self.frame.local_length(self.frame.slack()));
        let others = self.scratch.packets[b.side][b.slot].load(simd);
        let direction = Vec3x8::broadcast(simd, direction.normalized().unwrap_or_default());
        let (_, own_high) = span(&self.scratch.packets[a.side][a.slot].load(simd), direction);
        let (other_low, _) = span(&others, direction);
        let own_gaps = -own_high + other_low.reduce_min();
        let used = |run: Run| (1 << run.corners.len()) - 1;
        let mut left = own_gaps.simd_le(self.reach).to_bitmask() & used(a);
        // The facet that reaches farthest towards the others is likeliest to tighten the cutoff.
        let mut next = lanes_of(own_gaps.simd_eq(own_gaps.reduce_min()).to_bitmask() & left).next();
        while let Some(i) = next.take().or_else(|| lanes_of(left).next()) {
            left &= !(1 << i);
            let mut lowers = other_low - own_high[i];
            if !lowers.simd_le(self.reach).any_true() {
                continue;
            }
            let [p, q, r] = self.scratch.packets[a.side][a.slot].facet(i);
            let own = [
                Vec3x8::broadcast(simd, p),
                Vec3x8::broadcast(simd, q),
                Vec3x8::broadcast(simd, r),
            ];
            lowers = lowers.max(plane_gaps(&own, &others));
            if self.direction_bounds && lowers.simd_le(self.reach).any_true() {
                lowers = lowers.max(direction_gaps(&own, &others));
            }
            for j in lanes_of(lowers.simd_le(self.reach).to_bitmask() & used(b)) {
                if lowers[j] <= self.reach {
                    let facets = [a.voxel.facet(a.corners[i]), b.voxel.facet(b.corners[j])];
                    self.facet_pair(
                        &if a.side == 0 { facets } else { [facets[1], facets[0]] },
                        lowers[j] <= touching,
                    )?;
                }
            }
        }
        // Without a first distance nothing is cut off.
        if self.upper == f64::INFINITY { self.measure_waiting() } else { Ok(()) }
    }

    #[inline(always)]
    fn facet_pair(&mut self, facets: &[Facet; 2], may_touch: bool) -> Walk {
        if may_touch && facets_intersect(&facets[0], &facets[1]) {
            self.scratch.closest = *facets;
            return self.witness(0.0);
        }
        if self.goal.cutoff > 0.0 {
            self.scratch.waiting[self.scratch.waiting_count] = *facets;
            self.scratch.waiting_count += 1;
        }
        if self.scratch.waiting_count == BATCH { self.measure_waiting() } else { Ok(()) }
    }

    pub fn measure_waiting(&mut self) -> Walk {
        let count = std::mem::take(&mut self.scratch.waiting_count);
        if count == 0 {
            return Ok(());
        }
        let distances = boundary_distances(self.simd, &self.scratch.waiting);
        let least = (0..count).min_by_key(|&lane| distances[lane].to_bits()).unwrap_or(0);
        if distances[least] < self.upper {
            self.scratch.closest = self.scratch.waiting[least];
        }
        self.witness(distances[least])
    }
}
