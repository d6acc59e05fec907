//! The walk down two hierarchies at once, to the voxels or on to the facets.
//!
//! Of two parts the larger is opened, and its eight boxes are tested against the other's one. The
//! nearest goes first, so that an early find puts most of the rest out of reach.

use st3d_geometry::Vec3;
use st3d_geometry::simd::*;
use st3d_prepared::StoredError;
use st3d_prepared::layout::Child;

use super::best::{Flow, Halt};
use super::bounds::Detail;
use super::box_gaps::box_gaps;
use super::coarse_facets::bound_by_level;
use super::distant_voxels::search_distant_voxels;
use super::facet_pairs::FacetPairs;
use super::parts::{Item, Opened, Part, PlacedMesh, take_least};
use super::sweep::Sweep;
use super::sweep_finish::{Contenders, finish_sweep};

/// Among boxes with about the same lower bound, the one with the nearer centre goes first.
const CENTER_WEIGHT: f32 = 0.05;

/// Voxels count as distant when their gap is this share of the smaller one's half diagonal.
const DISTANT: f32 = 0.5;

/// A small mesh sweeps the parts whose gap from it is this share of its half diagonal.
const SWEPT: f32 = 0.25;

pub(super) struct Walk<'a, 'b, S: Simd> {
    pub pairs: &'a mut FacetPairs<'b, S>,
    pub meshes: [PlacedMesh<'a>; 2],
    pub detail: Detail,
    pub sweep: Sweep<'a>,
}

impl<S: Simd> Walk<'_, '_, S> {
    /// From the roots. `can_sweep` tells whether the sweep's small mesh is to be used as one.
    #[inline(always)]
    pub fn whole_meshes(
        &mut self,
        mut roots: [Part; 2],
        can_sweep: bool,
        contenders: &mut Contenders,
    ) -> Flow {
        let side = self.sweep.side;
        roots[side].can_sweep = can_sweep;
        self.visit([&roots[0], &roots[1]], 0.0, 0)?;
        if self.sweep.deferred.is_empty() || finish_sweep(self.pairs, &mut self.sweep, contenders)?
        {
            return Ok(());
        }
        self.deferred_leaves(&self.meshes[side].root())
    }

    /// For flat fronts, where both hierarchies are needed to tell which facets are opposite.
    fn deferred_leaves(&mut self, small: &Part) -> Flow {
        let side = self.sweep.side;
        self.sweep.deferred.dedup_by_key(|run| (run.voxel, run.lane));
        while let Some(run) = self.sweep.deferred.pop() {
            let (other, mut block) = (&self.meshes[1 - side], None);
            let voxel = other.shape.voxel(run.voxel, &mut block)?;
            let shape = other.place_one(voxel.leaves.boxes.get(run.lane));
            let leaf = &Part { shape, item: Item::Leaf(&voxel, run.lane), can_sweep: false };
            self.visit(if side == 0 { [small, leaf] } else { [leaf, small] }, 0.0, 0)?;
        }
        Ok(())
    }

    /// `lower` is a bound on the distance of the two parts.
    fn visit(&mut self, parts: [&Part; 2], lower: f32, depth: usize) -> Flow {
        self.pairs.simd.vectorize(
            #[inline(always)]
            || {
                self.pairs.best.step(depth)?;
                let to_facets = self.detail == Detail::Facets;
                let size = |part: &Part| match (part.item, part.shape.half.length_squared()) {
                    (Item::Leaf(..), _) => -1.0,
                    (Item::Child(Child::Voxel(_)), _) if !to_facets => -1.0,
                    // It waits for the other side to come down to a voxel too.
                    (Item::Child(Child::Voxel(_)), size)
                        if lower * lower > DISTANT * DISTANT * size =>
                    {
                        -0.5 / (1.0 + size)
                    }
                    (_, size) => size,
                };
                let side = usize::from(size(parts[1]) > size(parts[0]));
                match (parts[side].item, parts[0].item, parts[1].item) {
                    (_, Item::Child(Child::Voxel(a)), Item::Child(Child::Voxel(b)))
                        if !to_facets =>
                    {
                        self.voxel_pair([a, b], lower)
                    }
                    (Item::Child(child), ..) => {
                        self.open(side, child, parts[1 - side], lower, depth)
                    }
                    // Only a size that is NaN loses to a leaf's.
                    _ => Err(StoredError::Damaged("box").into()),
                }
            },
        )
    }

    /// Visits the children of one side's part, nearest first, against the other side's part.
    #[inline(always)]
    fn open(&mut self, side: usize, parent: Child, other: &Part, lower: f32, depth: usize) -> Flow {
        let (simd, shape) = (self.pairs.simd, self.meshes[side].shape);
        let (mut block, mut voxel) = (None, None);
        let opened = Opened::of(shape, parent, &mut block, &mut voxel)?;
        let own = opened.boxes().load(simd);
        let boxes = self.meshes[side].place(simd, own);
        let gaps = box_gaps(simd, &other.shape, &boxes, self.pairs.direction_bounds);
        let never = f32x8::splat(simd, f32::INFINITY);
        let lowers = gaps.lower.max(lower);
        let mut order =
            own.used().select(gaps.center_distances.mul_add(CENTER_WEIGHT, gaps.lower), never);
        while let Some(lane) = take_least(&mut order, lowers.simd_le(self.pairs.best.reach)) {
            let item = opened.item(lane);
            let walk = if let (Item::Leaf(voxel, lane), Item::Leaf(other_voxel, other_lane)) =
                (item, other.item)
            {
                let leaves = [(other_voxel, other_lane), (voxel, lane)];
                self.pairs.of_leaves(1 - side, leaves, gaps.directions.lane(lane))
            } else {
                let part = Part { shape: boxes.lane(lane), item, can_sweep: false };
                if self.sweeps(other, lowers[lane]) {
                    self.sweep.take(self.pairs, &part, gaps.directions.lane(lane), depth)?;
                    continue;
                }
                if self.took_as_distant(
                    side,
                    [&part, other],
                    lowers[lane],
                    gaps.directions.lane(lane),
                )? {
                    continue;
                }
                self.visit(
                    if side == 0 { [&part, other] } else { [other, &part] },
                    lowers[lane],
                    depth + 1,
                )
            };
            if walk.is_err() {
                self.pairs.best.least_left = self
                    .pairs
                    .best
                    .least_left
                    .min(order.simd_lt(never).select(lowers, never).reduce_min());
                return walk;
            }
        }
        Ok(())
    }

    /// Whether a part can sweep, and is so far from another that they surely do not touch.
    #[inline(always)]
    fn sweeps(&self, part: &Part, gap: f32) -> bool {
        part.can_sweep
            && gap * gap > SWEPT * SWEPT * part.shape.half.length_squared()
            && gap > self.pairs.best.frame.local_length(self.pairs.best.frame.slack())
    }

    /// The first part is of `side`, and `direction` points to it from the second.
    #[inline(always)]
    fn took_as_distant(
        &mut self,
        side: usize,
        parts: [&Part; 2],
        lower: f32,
        direction: Vec3<f32>,
    ) -> Result<bool, Halt> {
        let (Item::Child(Child::Voxel(own)), Item::Child(Child::Voxel(other))) =
            (parts[0].item, parts[1].item)
        else {
            return Ok(false);
        };
        let size = parts[0].shape.half.length_squared().min(parts[1].shape.half.length_squared());
        if self.detail != Detail::Facets || lower * lower <= DISTANT * DISTANT * size {
            return Ok(false);
        }
        let (indices, direction) =
            if side == 0 { ([own, other], -direction) } else { ([other, own], direction) };
        let ([left, right], (left_block, right_block)) =
            (self.meshes.each_ref().map(|mesh| mesh.shape), &mut (None, None));
        let voxels = [&left.voxel(indices[0], left_block)?, &right.voxel(indices[1], right_block)?];
        search_distant_voxels(self.pairs, &self.meshes, voxels, direction)
    }

    #[inline(always)]
    fn voxel_pair(&mut self, voxels: [u32; 2], lower: f32) -> Flow {
        if let Detail::Level(number) = self.detail {
            let FacetPairs { simd, ref mut best, .. } = *self.pairs;
            return bound_by_level(simd, best, &self.meshes, number.into(), voxels, lower);
        }
        // The first pair within reach ends the stage: from there on, facets prune far better.
        let [a, b] = [0, 1].map(|side| {
            let PlacedMesh { shape, scale, offset } = self.meshes[side];
            shape.mesh.voxel_anchor(voxels[side]).map(|anchor| anchor * scale + offset)
        });
        self.pairs.best.least_left = lower;
        self.pairs.best.rough_witness((a? - b?).length())?;
        Err(Halt::Enough)
    }
}
