//! A small mesh against parts of another that stand well apart from it.
//!
//! The small one is not opened at all. A [scan](super::vertex_scan) of its vertices gives its front
//! along the line to each part, so that only the other's hierarchy is walked, as for a point. The few
//! leaves that stay within reach are deferred, since a later find usually rules them out.

use st3d_geometry::memory::make_room;
use st3d_geometry::simd::*;
use st3d_geometry::{Vec3, vec3};
use st3d_prepared::layout::Child;
use st3d_prepared::{OrientedBox, Voxel};

use super::best::{Best, Flow, Halt};
use super::bluntness::blurs;
use super::box_gaps::{TINY, ways_to_boxes};
use super::facet_gaps::{span, ways_to_facets};
use super::facet_pairs::FacetPairs;
use super::parts::{Item, Opened, Part, PlacedMesh, take_least};
use super::vertex_scan::{Front, VertexScan};

/// So many runs within reach are a flat front, or a sign of blunt bounds.
const MANY_DEFERRED: usize = 128;

/// Up to eight facets of a leaf, some of which the sweep could not rule out.
#[derive(Clone, Copy)]
pub(super) struct DeferredRun {
    pub voxel: u32,
    pub lane: usize,
    /// The first one's place in the voxel.
    pub first: usize,
    pub lowers: [f32; LANES],
}

/// The nearest that a vertex of the small mesh has come to a facet.
#[derive(Clone, Copy)]
pub(super) struct Find {
    pub square: f32,
    pub vertex: usize,
    pub voxel: u32,
    pub corners: [u8; 3],
}

pub(super) struct Sweep<'a> {
    /// The small mesh's.
    pub side: usize,
    pub small: PlacedMesh<'a>,
    pub other: PlacedMesh<'a>,
    /// The small mesh's, from the first part on.
    pub vertices: &'a mut VertexScan,
    pub deferred: &'a mut Vec<DeferredRun>,
    pub find: Option<Find>,
    /// Of a ball that holds the small mesh.
    center: Vec3<f32>,
    radius: Option<f32>,
    /// The direction of the find, and the small mesh's front along that.
    line: (Vec3<f32>, f32),
}

impl<'a> Sweep<'a> {
    /// `center` is the middle of the mesh on `side`.
    #[inline(always)]
    pub fn new(
        meshes: [PlacedMesh<'a>; 2],
        side: usize,
        center: Vec3<f32>,
        vertices: &'a mut VertexScan,
        deferred: &'a mut Vec<DeferredRun>,
    ) -> Self {
        deferred.clear();
        let (small, other, line) = (meshes[side], meshes[1 - side], Default::default());
        Self { side, small, other, vertices, deferred, find: None, center, radius: None, line }
    }

    #[cold]
    fn is_blurred(&self, best: &Best) -> bool {
        blurs(&self.other.shape.mesh, &best.frame, best.limit())
    }

    /// Takes on a part of the other mesh. `direction` points roughly from the small one to it.
    pub fn take<S: Simd>(
        &mut self,
        pairs: &mut FacetPairs<S>,
        part: &Part,
        direction: Vec3<f32>,
        depth: usize,
    ) -> Flow {
        pairs.simd.vectorize(
            #[inline(always)]
            || {
                if self.radius.is_none() {
                    self.vertices.fill(pairs.simd, &self.small.shape.mesh, &pairs.best.frame)?;
                    self.radius = Some(self.vertices.radius(pairs.simd, self.center));
                }
                let direction = direction.normalized().unwrap_or_default();
                let OrientedBox { center, half, axes: [x, y, z] } = part.shape;
                let spread = vec3(x.dot(direction), y.dot(direction), z.dot(direction));
                let back = center.dot(direction) - spread.map(f32::abs).dot(half);
                self.item(pairs, part.item, direction, back, depth)
            },
        )
    }

    /// `back` is the least projection of the item's box on `direction`.
    #[inline(always)]
    fn item<S: Simd>(
        &mut self,
        pairs: &mut FacetPairs<S>,
        item: Item,
        direction: Vec3<f32>,
        back: f32,
        depth: usize,
    ) -> Flow {
        let front = self.vertices.front(pairs.simd, direction);
        match item {
            _ if back - front.projection > pairs.best.reach => Ok(()),
            Item::Child(child) => self.children(pairs, child, depth + 1),
            Item::Leaf(voxel, lane) => self.leaf(pairs, voxel, lane, direction, front),
        }
    }

    fn children<S: Simd>(
        &mut self,
        pairs: &mut FacetPairs<S>,
        parent: Child,
        depth: usize,
    ) -> Flow {
        pairs.simd.vectorize(
            #[inline(always)]
            || {
                pairs.best.step(depth)?;
                let (simd, center, radius) = (pairs.simd, self.center, self.radius);
                let (mut block, mut voxel) = (None, None);
                let opened = Opened::of(self.other.shape, parent, &mut block, &mut voxel)?;
                let own = opened.boxes().load(simd);
                let boxes = self.other.place(simd, own);
                let ways = ways_to_boxes(Vec3x8::broadcast(simd, center), &boxes);
                let distances = (ways.fused_dot(ways) + TINY).sqrt();
                let directions = ways * (f32x8::splat(simd, 1.0) / distances);
                let backs = boxes.center.fused_dot(directions) - boxes.spread(directions);
                let from_center = backs - Vec3x8::broadcast(simd, center).fused_dot(directions);
                let (line, front) = self.line;
                let line = Vec3x8::broadcast(simd, line);
                let lowers = (from_center - radius.unwrap_or(f32::INFINITY))
                    .max(boxes.center.fused_dot(line) - boxes.spread(line) - front);
                let mut order = own.used().select(distances, f32x8::splat(simd, f32::INFINITY));
                while let Some(lane) = take_least(&mut order, lowers.simd_le(pairs.best.reach)) {
                    self.item(pairs, opened.item(lane), directions.lane(lane), backs[lane], depth)?;
                }
                Ok(())
            },
        )
    }

    #[inline(always)]
    fn leaf<S: Simd>(
        &mut self,
        pairs: &mut FacetPairs<S>,
        voxel: &Voxel,
        lane: usize,
        line: Vec3<f32>,
        front: Front,
    ) -> Flow {
        let (simd, side) = (pairs.simd, self.side);
        for run in voxel.runs(lane)? {
            let facets = pairs.packet(1 - side, run)?;
            let (mut line, mut from) = (line, front);
            let mut lowers = span(&facets, Vec3x8::broadcast(simd, line)).0 - from.projection;
            // To and fro: the facet that is nearest to the front, and the front towards that.
            for _ in 0..2 {
                if !lowers.simd_le(pairs.best.reach).any_true() {
                    break;
                }
                let point = self.vertices.point(from.vertex);
                let ways = ways_to_facets(Vec3x8::broadcast(simd, point), &facets);
                let squares = ways.fused_dot(ways);
                let square = squares.reduce_min();
                let nearest = lane_with(squares, square);
                line = ways.lane(nearest).normalized().unwrap_or(line);
                let vertex =
                    std::mem::replace(&mut from, self.vertices.front(pairs.simd, line)).vertex;
                let backs = span(&facets, Vec3x8::broadcast(simd, line)).0;
                lowers = lowers.max(backs - from.projection);
                if self.find.is_none_or(|find| square < find.square) {
                    let corners = run.corners[nearest.min(run.corners.len() - 1)];
                    self.find = Some(Find { square, vertex, voxel: voxel.index, corners });
                    self.line = (line, from.projection);
                    pairs.best.line = if side == 0 { line } else { -line };
                    pairs.best.rough_witness(square.sqrt())?;
                }
                if from.vertex == vertex {
                    break;
                }
            }
            if lowers.simd_le(pairs.best.reach).any_true() {
                let (first, lowers) = (run.first, lowers.to_array());
                if self.deferred.len() >= MANY_DEFERRED && self.is_blurred(&pairs.best) {
                    return Err(Halt::Blunt);
                }
                make_room(self.deferred, 1);
                self.deferred.push(DeferredRun { voxel: voxel.index, lane, first, lowers });
            }
        }
        Ok(())
    }
}
