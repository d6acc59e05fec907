//! A mesh in the frame that it shares with another.

use std::ops::Range;

use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::simd::Simd;
use st3d_geometry::{Aabb, Facet, Point};
use st3d_prepared::interior::Rules;
use st3d_prepared::layout::{Child, MAX_DEPTH};
use st3d_prepared::leaf_search::{Probe, found_if, search};
use st3d_prepared::{Boxes, Frame, Search, StoredError, Voxel};

use super::Stored;
use super::block::Block;
use crate::shape::Shape;

/// A facet in the shared frame.
#[derive(Clone, Copy)]
pub struct Member {
    pub facet: Facet,
    pub bounds: Aabb,
    /// Among its mesh's stored facets.
    pub number: u32,
    pub shell: u32,
    pub weight: i32,
}

pub struct Placed<'a> {
    pub shape: Shape<'a>,
    /// Without them, every facet has weight 1.
    pub rules: Option<Rules<'a>>,
    /// That of its stored boxes, within the shared one.
    pub frame: Frame,
    pub bounds: Aabb,
    origin: Point,
    scale: f64,
}

impl<'a> Placed<'a> {
    pub fn new(shape: Shape<'a>, rules: Option<Rules<'a>>, shared: &Frame) -> Self {
        let (origin, scale, own) = (shared.origin, 1.0 / shared.unit, shape.mesh.frame());
        let Aabb { low, high } = shape.mesh.summary().bounds;
        let bounds = Aabb { low: (low - origin) * scale, high: (high - origin) * scale };
        let frame = Frame::new((own.origin - origin) * scale, own.radius * scale);
        Self { shape, rules, frame, bounds, origin, scale }
    }

    /// The facet at a place in a voxel. Its corners must have been checked.
    #[inline(always)]
    pub fn facet(&self, voxel: &Voxel, place: usize) -> Facet {
        let [a, b, c] = voxel.facet_at(place);
        let Self { origin, scale, .. } = *self;
        [(a - origin) * scale, (b - origin) * scale, (c - origin) * scale]
    }

    #[inline(always)]
    pub fn shell_and_weight(&self, voxel: &Voxel, place: usize) -> Stored<(u32, i32)> {
        self.rules.as_ref().map_or(Ok((0, 1)), |rules| rules.shell_and_weight(voxel, place))
    }

    /// [`Self::facet`], if it has weight and its box overlaps `region`.
    #[inline(always)]
    pub fn member(&self, voxel: &Voxel, place: usize, region: &Aabb) -> Stored<Option<Member>> {
        let facet = self.facet(voxel, place);
        let bounds = Aabb::of_facet(facet);
        if !bounds.overlaps_nearby(region) {
            return Ok(None);
        }
        let (shell, weight) = self.shell_and_weight(voxel, place)?;
        let number = voxel.facet_number(place);
        Ok((weight != 0).then_some(Member { facet, bounds, number, shell, weight }))
    }

    /// Gives `visit` at least the facets that meet both the probe and the region.
    #[inline]
    pub fn search(
        &self,
        probe: impl Probe,
        region: &Aabb,
        mut visit: impl FnMut(&Voxel, usize) -> Search,
    ) -> Search {
        search(&self.shape, &InRegion { mesh: self, probe, region }, &mut visit)
    }

    /// False only if no facet meets the block.
    pub fn may_meet(&self, block: &Block) -> Stored<bool> {
        Ok(self
            .search(block.probe(&self.frame), &block.bounds(), |_, _| found_if(true))?
            .is_break())
    }

    fn shared(&self, &Aabb { low, high }: &Aabb) -> Aabb {
        Aabb { low: (low - self.origin) * self.scale, high: (high - self.origin) * self.scale }
    }

    /// The leaves of a voxel whose boxes, grown by `margin`, overlap `region`, with their facets' places.
    pub fn leaves(
        &self,
        voxel: &Voxel,
        margin: f64,
        region: &Aabb,
        mut visit: impl FnMut(&Block, Range<usize>) -> Stored<()>,
    ) -> Stored<()> {
        voxel.check_corners(voxel.corners)?;
        for lane in voxel.leaves.boxes.used_lanes() {
            let block = Block::of(&voxel.leaves.boxes.get(lane), &self.frame, margin);
            if block.bounds().overlaps(region) {
                let (first, corners) = voxel.leaf(lane)?;
                visit(&block, first..first + corners.len())?;
            }
        }
        Ok(())
    }

    /// Goes down the hierarchy. `enter` is given each box, grown by `margin`, with what it said of
    /// the box above. It says `None` of those to leave out. `visit` is given the voxels that remain.
    pub fn descend<T: Copy>(
        &self,
        margin: f64,
        top: T,
        mut enter: impl FnMut(&Block, T) -> Stored<Option<T>>,
        mut visit: impl FnMut(&Voxel, T) -> Stored<()>,
    ) -> Stored<()> {
        let (mut next, mut waiting) = (Some((self.shape.mesh.top(), top, 0)), Vec::new());
        while let Some((child, above, depth)) = next {
            checkpoint();
            match child {
                _ if depth > MAX_DEPTH => return Err(StoredError::Damaged("hierarchy")),
                Child::Voxel(index) => visit(&self.shape.voxel(index, &mut None)?, above)?,
                Child::Node(index) => {
                    let node = self.shape.mesh.node(index)?;
                    for lane in node.boxes.used_lanes().rev() {
                        let block = match self.shape.mesh.exact_box(index, lane)? {
                            Some(bounds) => Block::around(&self.shared(&bounds), margin),
                            None => Block::of(&node.boxes.get(lane), &self.frame, margin),
                        };
                        let child = Child::decode(node.children[lane]);
                        waiting.extend(enter(&block, above)?.map(|said| (child, said, depth + 1)));
                    }
                }
            }
            next = waiting.pop();
        }
        Ok(())
    }
}

/// The oriented boxes of a mesh with a stray vertex are mostly slack. Its exact ones are not.
struct InRegion<'a, P> {
    mesh: &'a Placed<'a>,
    probe: P,
    region: &'a Aabb,
}

impl<P: Probe> Probe for InRegion<'_, P> {
    #[inline(always)]
    fn may_meet<S: Simd>(&self, simd: S, boxes: &Boxes<S>) -> u64 {
        self.probe.may_meet(simd, boxes)
    }

    fn may_meet_exact(&self, bounds: &Aabb) -> bool {
        self.mesh.shared(bounds).overlaps(self.region)
    }
}
