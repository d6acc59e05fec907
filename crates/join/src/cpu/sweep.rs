//! A small mesh against parts of another that stand well apart from it.
//!
//! The small one is not opened at all. Its [cloud](super::cloud) gives its front along the line to
//! each part, so that only the other's hierarchy is walked, as for a point. The few leaves that stay
//! within reach are put by, since a later find usually rules them out.

use st3d_geometry::memory::make_room;
use st3d_geometry::simd::*;
use st3d_geometry::{Vec3, vec3};
use st3d_prepared::layout::Child;
use st3d_prepared::{OrientedBox, StoredError, Voxel};

use super::box_gaps::{TINY, ways_to_boxes};
use super::cloud::Front;
use super::facet_gaps::{span, ways_to_facets};
use super::parts::{Item, Opened, Part, take_least};
use super::search::{Search, Walk};

/// Up to eight facets of a leaf, some of which the cloud could not rule out.
#[derive(Clone, Copy)]
pub(super) struct Kept {
    pub voxel: u32,
    pub lane: usize,
    /// How many of the leaf's facets come before them.
    pub start: usize,
    pub lowers: [f32; LANES],
}

/// The nearest that a vertex of the cloud has come to a facet.
#[derive(Clone, Copy)]
pub(super) struct Find {
    pub square: f32,
    pub vertex: usize,
    pub voxel: u32,
    pub corners: [u8; 3],
}

#[derive(Clone, Copy, Default)]
pub(super) struct Sweep {
    /// The small mesh's.
    pub side: usize,
    /// Of a ball that holds it.
    center: Vec3<f32>,
    radius: Option<f32>,
    /// The direction of the find, and the cloud's front along that.
    line: (Vec3<f32>, f32),
    pub find: Option<Find>,
}

impl Sweep {
    #[inline(always)]
    pub fn new(side: usize, root: &OrientedBox) -> Self {
        Self { side, center: root.center, ..Self::default() }
    }
}

impl<S: Simd> Search<'_, S> {
    #[inline(always)]
    pub fn fill_cloud(&mut self, side: usize) -> Result<(), StoredError> {
        let (cloud, mesh, frame) =
            (&mut self.scratch.clouds[side], &self.sides[side].shape.mesh, &self.frame);
        if !cloud.is_empty() {
            return Ok(());
        }
        self.simd.vectorize(
            #[inline(always)]
            || cloud.fill(mesh, frame),
        )
    }

    #[inline(always)]
    fn front(&self, direction: Vec3<f32>) -> Front {
        self.scratch.clouds[self.sweep.side].front(self.simd, direction)
    }

    /// Takes on a part of the other mesh. `direction` points roughly from the small one to it.
    pub fn sweep_part(&mut self, part: &Part, direction: Vec3<f32>, depth: usize) -> Walk {
        self.simd.vectorize(
            #[inline(always)]
            || {
                let Sweep { side, center, radius, .. } = self.sweep;
                if radius.is_none() {
                    self.fill_cloud(side)?;
                    self.sweep.radius = Some(self.scratch.clouds[side].radius(self.simd, center));
                }
                let direction = direction.normalized().unwrap_or_default();
                let OrientedBox { center, half, axes: [x, y, z] } = part.shape;
                let spread = vec3(x.dot(direction), y.dot(direction), z.dot(direction));
                let back = center.dot(direction) - spread.map(f32::abs).dot(half);
                self.sweep_item(part.item, direction, back, depth)
            },
        )
    }

    /// `back` is the least projection of the item's box on `direction`.
    #[inline(always)]
    fn sweep_item(&mut self, item: Item, direction: Vec3<f32>, back: f32, depth: usize) -> Walk {
        let front = self.front(direction);
        match item {
            _ if back - front.projection > self.reach => Ok(()),
            Item::Child(child) => self.sweep_children(child, depth + 1),
            Item::Leaf(voxel, lane) => self.sweep_leaf(voxel, lane, direction, front),
        }
    }

    fn sweep_children(&mut self, parent: Child, depth: usize) -> Walk {
        self.simd.vectorize(
            #[inline(always)]
            || {
                self.step(depth)?;
                let (simd, Sweep { side, center, radius, .. }) = (self.simd, self.sweep);
                let (mut block, mut voxel) = (None, None);
                let opened =
                    Opened::of(self.sides[1 - side].shape, parent, &mut block, &mut voxel)?;
                let own = opened.boxes().load(simd);
                let boxes = self.sides[1 - side].place(simd, own);
                let ways = ways_to_boxes(Vec3x8::broadcast(simd, center), &boxes);
                let distances = (ways.fused_dot(ways) + TINY).sqrt();
                let directions = ways * (f32x8::splat(simd, 1.0) / distances);
                let backs = boxes.center.fused_dot(directions) - boxes.spread(directions);
                let from_center = backs - Vec3x8::broadcast(simd, center).fused_dot(directions);
                let (line, front) = self.sweep.line;
                let line = Vec3x8::broadcast(simd, line);
                let lowers = (from_center - radius.unwrap_or(f32::INFINITY))
                    .max(boxes.center.fused_dot(line) - boxes.spread(line) - front);
                let mut order = own.used().select(distances, f32x8::splat(simd, f32::INFINITY));
                while let Some(lane) = take_least(&mut order, lowers.simd_le(self.reach)) {
                    self.sweep_item(opened.item(lane), directions.lane(lane), backs[lane], depth)?;
                }
                Ok(())
            },
        )
    }

    #[inline(always)]
    fn sweep_leaf(&mut self, voxel: &Voxel, lane: usize, line: Vec3<f32>, front: Front) -> Walk {
        let (simd, side, (first, corners)) = (self.simd, self.sweep.side, voxel.leaf(lane)?);
        for (i, corners) in corners.chunks(LANES).enumerate() {
            let first = first.wrapping_add((i * LANES) as u32);
            let facets = self.packet(1 - side, voxel, lane, first, corners)?;
            let (mut line, mut from) = (line, front);
            let mut lowers = span(&facets, Vec3x8::broadcast(simd, line)).0 - from.projection;
            // To and fro: the facet that is nearest to the front, and the front towards that.
            for _ in 0..2 {
                if !lowers.simd_le(self.reach).any_true() {
                    break;
                }
                let point = self.scratch.clouds[side].point(from.vertex);
                let ways = ways_to_facets(Vec3x8::broadcast(simd, point), &facets);
                let squares = ways.fused_dot(ways);
                let square = squares.reduce_min();
                let nearest = squares.simd_eq(square).to_bitmask().trailing_zeros() as usize;
                line = ways.lane(nearest % LANES).normalized().unwrap_or(line);
                let vertex = std::mem::replace(&mut from, self.front(line)).vertex;
                let backs = span(&facets, Vec3x8::broadcast(simd, line)).0;
                lowers = lowers.max(backs - from.projection);
                if self.sweep.find.is_none_or(|find| square < find.square) {
                    let corners = corners[nearest.min(corners.len() - 1)];
                    self.sweep.find = Some(Find { square, vertex, voxel: voxel.index, corners });
                    self.sweep.line = (line, from.projection);
                    self.best_line = if side == 0 { line } else { -line };
                    self.rough_witness(square.sqrt())?;
                }
                if from.vertex == vertex {
                    break;
                }
            }
            if lowers.simd_le(self.reach).any_true() {
                let (start, lowers) = (i * LANES, lowers.to_array());
                make_room(&mut self.scratch.kept, 1);
                self.scratch.kept.push(Kept { voxel: voxel.index, lane, start, lowers });
            }
        }
        Ok(())
    }
}
