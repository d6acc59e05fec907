//! Finding the leaves of one mesh's hierarchy that a ray, a segment, a facet or a box may meet.

use std::ops::ControlFlow;

use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::simd::*;
use st3d_geometry::{Aabb, Facet, Plane, Point, Vec3, unit_along};

use crate::boxes::Boxes;
use crate::frame::{Frame, ROUNDING};
use crate::layout::{Child, MAX_DEPTH, StoredBoxes};
use crate::records::{Stored, StoredError};
use crate::view::PreparedMesh;
use crate::voxel::Voxel;

/// A mesh whose voxels can be had, though perhaps only by reading a block for each.
pub trait VoxelSource {
    /// At least its outline.
    fn outline(&self) -> &PreparedMesh<'_>;

    fn with_voxel(&self, index: u32, work: &mut dyn FnMut(&Voxel) -> Search) -> Search;
}

impl VoxelSource for PreparedMesh<'_> {
    fn outline(&self) -> &PreparedMesh<'_> {
        self
    }

    fn with_voxel(&self, index: u32, work: &mut dyn FnMut(&Voxel) -> Search) -> Search {
        work(&self.voxel(index)?)
    }
}

/// `Break` once what was looked for has been found.
pub type Search = Stored<ControlFlow<()>>;

/// Something in a mesh's local frame.
pub trait Probe {
    /// A bit for each box that it may meet.
    fn may_meet<S: Simd>(&self, simd: S, boxes: &Boxes<S>) -> u64;

    /// The same for a box in world coordinates, which only a [fine](PreparedMesh::fine_width) mesh has.
    fn may_meet_exact(&self, _: &Aabb) -> bool {
        true
    }
}

/// Gives `visit` each facet of the leaves that the probe may meet, by its voxel and its place in that.
pub fn search(
    mesh: &dyn VoxelSource,
    probe: &impl Probe,
    visit: &mut impl FnMut(&Voxel, usize) -> Search,
) -> Search {
    search_below(mesh, probe, visit, mesh.outline().top(), 0)
}

fn search_below(
    mesh: &dyn VoxelSource,
    probe: &impl Probe,
    visit: &mut impl FnMut(&Voxel, usize) -> Search,
    parent: Child,
    depth: usize,
) -> Search {
    let met = |stored: &StoredBoxes<LANES>| lanes_of(lanes_met(probe, stored));
    match parent {
        _ if depth > MAX_DEPTH => Err(StoredError::Damaged("hierarchy")),
        Child::Node(index) => {
            checkpoint();
            let node = mesh.outline().node(index)?;
            any(met(&node.boxes), |lane| {
                if mesh
                    .outline()
                    .exact_box(index, lane)?
                    .is_some_and(|it| !probe.may_meet_exact(&it))
                {
                    return found_if(false);
                }
                search_below(mesh, probe, visit, Child::decode(node.children[lane]), depth + 1)
            })
        }
        Child::Voxel(index) => mesh.with_voxel(index, &mut |voxel| {
            any(met(&voxel.leaves.boxes), |lane| {
                let (first, corners) = voxel.leaf(lane)?;
                voxel.check_corners(corners)?;
                any(first..first + corners.len(), |place| visit(voxel, place))
            })
        }),
    }
}

/// A bit for each lane that holds a box which the probe may meet.
#[inline(always)]
pub(crate) fn lanes_met(probe: &impl Probe, stored: &StoredBoxes<LANES>) -> u64 {
    let boxes = stored.load(portable());
    probe.may_meet(boxes.half.x.simd, &boxes) & boxes.used().to_bitmask()
}

#[inline]
fn any(items: impl Iterator<Item = usize>, mut visit: impl FnMut(usize) -> Search) -> Search {
    for item in items {
        if visit(item)?.is_break() {
            return Ok(ControlFlow::Break(()));
        }
    }
    Ok(ControlFlow::Continue(()))
}

pub fn found_if(is_found: bool) -> Search {
    Ok(if is_found { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
}

/// Whether the boxes' projections on a direction come within `reach` of a point's.
#[inline(always)]
fn overlap_along<S: Simd>(
    boxes: &Boxes<S>,
    point: Vec3x8<S>,
    direction: Vec3x8<S>,
    reach: f32,
) -> mask32x8<S> {
    (boxes.center - point).fused_dot(direction).abs().simd_le(boxes.spread(direction) + reach)
}

/// What lies in an axis-aligned box.
pub(crate) struct BoxProbe {
    center: Vec3<f32>,
    half: Vec3<f32>,
}

impl BoxProbe {
    /// The box must lie in the mesh's own.
    pub fn new(bounds: &Aabb, frame: &Frame) -> Self {
        let (low, high) = (frame.local(bounds.low), frame.local(bounds.high));
        Self { center: (low + high) * 0.5, half: (high - low) * 0.5 + Vec3::splat(ROUNDING) }
    }
}

impl Probe for BoxProbe {
    fn may_meet<S: Simd>(&self, simd: S, boxes: &Boxes<S>) -> u64 {
        let center = Vec3x8::broadcast(simd, self.center);
        (0..3).fold(u64::MAX, |met, axis| {
            let direction = Vec3x8::broadcast(simd, unit_along(axis).to_f32());
            met & overlap_along(boxes, center, direction, self.half[axis]).to_bitmask()
        })
    }
}

/// A ray along an axis, from a point in the mesh's box.
pub struct RayProbe {
    start: Vec3<f32>,
    direction: Vec3<f32>,
}

impl RayProbe {
    pub fn new(start: Point, axis: usize, rises: bool, frame: &Frame) -> Self {
        let direction = if rises { unit_along(axis) } else { -unit_along(axis) };
        Self { start: frame.local(start), direction: direction.to_f32() }
    }
}

impl Probe for RayProbe {
    /// Seen along the ray a box is a hexagon, whose sides run along the box's axes.
    fn may_meet<S: Simd>(&self, simd: S, boxes: &Boxes<S>) -> u64 {
        let [start, ray] = [self.start, self.direction].map(|v| Vec3x8::broadcast(simd, v));
        let front = (boxes.center - start).fused_dot(ray) + boxes.spread(ray);
        let beside = |axis: Vec3x8<S>| overlap_along(boxes, start, axis.cross(ray), ROUNDING);
        let [x, y, z] = boxes.axes;
        (front.simd_ge(-ROUNDING) & beside(x) & beside(y) & beside(z)).to_bitmask()
    }
}

/// A piece of a line, in or near the mesh's box.
#[derive(Clone, Copy, Default)]
pub struct SegmentProbe {
    middle: Vec3<f32>,
    direction: Vec3<f32>,
    half_length: f32,
    reach: f32,
}

impl SegmentProbe {
    /// What comes within `margin` of the points from `near` to `far` along a unit `direction`.
    pub fn new(
        start: Point,
        direction: Point,
        [near, far]: [f64; 2],
        margin: f64,
        frame: &Frame,
    ) -> Self {
        if margin > frame.unit {
            // Its place may not even fit single precision. This meets every box.
            return Self { reach: 8.0, ..Self::default() };
        }
        // Not by way of world coordinates, which are coarse for a small mesh that is far out.
        let middle = (start - frame.origin) + direction * ((near + far) / 2.0);
        let half_length = frame.local_length((far - near) / 2.0);
        Self {
            middle: middle.map(|offset| frame.local_length(offset)),
            direction: direction.to_f32(),
            half_length,
            reach: frame.local_length(margin) + ROUNDING * (1.0 + half_length),
        }
    }
}

impl Probe for SegmentProbe {
    /// Along the boxes' axes, and across each of those and the segment.
    fn may_meet<S: Simd>(&self, simd: S, boxes: &Boxes<S>) -> u64 {
        let [middle, along] = [self.middle, self.direction].map(|v| Vec3x8::broadcast(simd, v));
        let mut met = boxes.used();
        for (axis, half) in boxes.axes.into_iter().zip(boxes.half.to_array()) {
            let spread = half + along.fused_dot(axis).abs() * self.half_length + self.reach;
            met &= (boxes.center - middle).fused_dot(axis).abs().simd_le(spread);
            met &= overlap_along(boxes, middle, axis.cross(along), self.reach);
        }
        met.to_bitmask()
    }
}

/// What comes within a distance of a facet.
pub(crate) struct FacetProbe {
    corners: [Vec3<f32>; 3],
    normal: Vec3<f32>,
    reach: f32,
}

impl FacetProbe {
    pub fn new(facet: &Facet, distance: f64, frame: &Frame) -> Self {
        let corners = facet.map(|corner| frame.local(corner));
        // Rounding grows with the corners, which may lie outside the frame.
        let span = corners.iter().fold(1.0, |span, corner| corner.length().max(span));
        let normal = Plane::of(facet).map(|plane| plane.normal.to_f32()).unwrap_or_default();
        Self { corners, normal, reach: frame.local_length(distance) + ROUNDING * span }
    }
}

impl Probe for FacetProbe {
    /// Along the boxes' axes, and along the facet's normal.
    fn may_meet<S: Simd>(&self, simd: S, boxes: &Boxes<S>) -> u64 {
        let corners = self.corners.map(|corner| Vec3x8::broadcast(simd, corner));
        let normal = Vec3x8::broadcast(simd, self.normal);
        let mut met = overlap_along(boxes, corners[0], normal, 2.0 * self.reach);
        for (axis, half) in boxes.axes.into_iter().zip(boxes.half.to_array()) {
            let [a, b, c] = corners.map(|corner| (corner - boxes.center).fused_dot(axis));
            met &= a.min(b).min(c).max(-a.max(b).max(c)).simd_le(half + self.reach);
        }
        met.to_bitmask()
    }
}
