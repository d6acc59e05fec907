//! Whether some connected part of one mesh lies on a given side of another's surface.
//!
//! One vertex speaks for a part that touches no surface. Likewise one point speaks for a whole box
//! that no facet meets, so that a cloud of points needs rays only where it is near the surface.

use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::simd::{LANES, lanes_of};
use st3d_geometry::{Aabb, Point, Vec3};
use zerocopy::little_endian::U32;

use super::point::holds;
use super::table::Table;
use crate::OrientedBox;
use crate::layout::{Child, MAX_DEPTH};
use crate::leaf_search::{BoxProbe, VoxelSource, found_if, lanes_met, search};
use crate::records::{Stored, StoredError};
use crate::tolerance::rounding_in;
use crate::voxel::Voxel;

/// Showing a box to be clear costs about a ray, and its point another.
const FEW_PARTS: usize = 3;

/// Where the boxes of so many facets are near, a box is not worth showing to be clear.
const MOST_FACETS_NEAR: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Inside,
    Outside,
}

/// Whether a part of `inner` is on that side of `outer`. Either answer may come for one that touches
/// its surface. Both meshes must have their interiors stored.
pub fn has_part_on(side: Side, outer: &dyn VoxelSource, inner: &dyn VoxelSource) -> Stored<bool> {
    let (own, parts) = (inner.outline().summary(), Table::of(inner.outline())?.parts);
    if parts.len() == 1 {
        return Ok(holds(outer, own.anchor)? == (side == Side::Inside));
    }
    let wanted = match side {
        Side::Inside => common(&own.bounds, &outer.outline().summary().bounds),
        Side::Outside => Some(own.bounds),
    };
    let Some(wanted) = wanted else { return Ok(false) };
    let probe = BoxProbe::new(&wanted, inner.outline().frame());
    Walk { side, outer, inner, parts, wanted, probe }.below(inner.outline().top(), 0)
}

fn common(a: &Aabb, b: &Aabb) -> Option<Aabb> {
    a.overlaps(b).then(|| a.intersection(b))
}

struct Walk<'a> {
    side: Side,
    outer: &'a dyn VoxelSource,
    inner: &'a dyn VoxelSource,
    /// Empty where every facet speaks for itself.
    parts: &'a [U32],
    /// Nothing beyond it is on that side.
    wanted: Aabb,
    probe: BoxProbe,
}

impl Walk<'_> {
    fn is_on_side(&self, point: Point) -> Stored<bool> {
        Ok(holds(self.outer, point)? == (self.side == Side::Inside))
    }

    /// How many of `count` facets, from number `first` on, speak for a part.
    fn speakers(&self, first: u32, count: usize) -> usize {
        let before = |end: usize| self.parts.partition_point(|it| (it.get() as usize) < end);
        match self.parts {
            [] => count,
            _ => before(first as usize + count).saturating_sub(before(first as usize)),
        }
    }

    fn below(&self, parent: Child, depth: usize) -> Stored<bool> {
        let outline = self.inner.outline();
        let index = match parent {
            _ if depth > MAX_DEPTH => return Err(StoredError::Damaged("hierarchy")),
            Child::Voxel(index) => {
                let found = self.inner.with_voxel(index, &mut |it| found_if(self.in_voxel(it)?));
                return Ok(found?.is_break());
            }
            Child::Node(index) => index,
        };
        checkpoint();
        let node = outline.node(index)?;
        for lane in lanes_of(lanes_met(&self.probe, &node.boxes)) {
            let child = Child::decode(node.children[lane]);
            let speakers = match child {
                Child::Voxel(index) => {
                    let (first, count) = outline.facets_of(index)?;
                    self.speakers(first, count)
                }
                Child::Node(_) if self.parts.is_empty() => usize::MAX,
                // Among fewer parts than nodes, rays are the fewer too.
                Child::Node(_) if self.parts.len() * LANES < outline.summary().voxel_count => 1,
                Child::Node(_) => self.parts.len(),
            };
            let settled =
                self.settle(&node.boxes.get(lane), outline.exact_box(index, lane)?, speakers)?;
            if settled.map_or_else(|| self.below(child, depth + 1), Ok)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn in_voxel(&self, voxel: &Voxel) -> Stored<bool> {
        for lane in lanes_of(lanes_met(&self.probe, &voxel.leaves.boxes)) {
            let (first, facets) = voxel.leaf(lane)?;
            voxel.check_corners(facets)?;
            let speakers = self.speakers(voxel.facet_number(first), facets.len());
            match self.settle(&voxel.leaves.boxes.get(lane), None, speakers)? {
                Some(true) => return Ok(true),
                Some(false) => continue,
                None => {}
            }
            for (place, corners) in facets.iter().enumerate() {
                let speaks = self.speakers(voxel.facet_number(first + place), 1) > 0;
                if speaks && self.is_on_side(voxel.vertex(corners[0]))? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// The answer for all that a box holds, if it can be had without looking into it.
    fn settle(
        &self,
        shape: &OrientedBox,
        exact: Option<Aabb>,
        speakers: usize,
    ) -> Stored<Option<bool>> {
        if speakers <= FEW_PARTS {
            return Ok((speakers == 0).then_some(false));
        }
        let bounds = exact.unwrap_or_else(|| self.around(shape));
        // Cutting it down to `wanted` could leave none of its vertices in it.
        let Some(bounds) = common(&bounds, &self.inner.outline().summary().bounds)
            .filter(|bounds| bounds.overlaps(&self.wanted))
        else {
            return Ok(Some(false));
        };
        self.is_clear(&bounds)?.then(|| self.is_on_side(bounds.low)).transpose()
    }

    /// In world coordinates.
    fn around(&self, shape: &OrientedBox) -> Aabb {
        let outline = self.inner.outline();
        let reach = (0..3).fold(Vec3::splat(0.0), |reach, axis| {
            reach + shape.axes[axis].map(f32::abs) * shape.half[axis]
        });
        let [low, high] = [-reach, reach].map(|way| outline.frame().world(shape.center + way));
        Aabb { low, high }.widened(outline.frame().slack() + rounding_in(&outline.summary().bounds))
    }

    /// Whether surely no facet of the outer mesh meets the box.
    fn is_clear(&self, bounds: &Aabb) -> Stored<bool> {
        let outline = self.outer.outline();
        let Some(near) = common(bounds, &outline.summary().bounds) else { return Ok(true) };
        let mut facets_near = 0;
        let found =
            search(self.outer, &BoxProbe::new(&near, outline.frame()), &mut |voxel, place| {
                facets_near += 1;
                let facet = voxel.facet_at(place);
                found_if(facets_near > MOST_FACETS_NEAR || Aabb::around(facet).overlaps(bounds))
            });
        Ok(found?.is_continue())
    }
}
