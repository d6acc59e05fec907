//! One mesh in a pair's space: its nearest facet, its facets in a place, and its interior.

use std::cell::Cell;
use std::cmp::Ordering;

use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::simd::*;
use st3d_geometry::{Aabb, Facet, Plane, Point, Vec3, unit_along};
use st3d_prepared::layout::{Child, MAX_DEPTH, StoredBoxes};
use st3d_prepared::{Closedness, ROUNDING, StoredError, Voxel, interior};

use super::facet::{compare, meets_box, nearest_point};
use super::space::Space;
use crate::shape::Shape;

pub(crate) struct Surface<'a> {
    pub shape: Shape<'a>,
    pub space: Space,
    pub bounds: Aabb,
    pub is_closed: bool,
    pub facet_count: usize,
    pub facets_read: Cell<u64>,
    /// A point of the space times this, plus the shift, is in the frame of the stored boxes.
    scale: f64,
    shift: Point,
}

#[derive(Clone, Copy)]
pub(crate) struct Nearest {
    pub facet: Facet,
    pub point: Point,
    pub distance: f64,
}

/// A walk down the hierarchy, which takes the boxes with the least gaps first.
trait Walk {
    fn gaps(&self, boxes: &StoredBoxes<LANES>) -> [f32; LANES];

    /// Boxes with a greater gap are skipped.
    fn reach(&self) -> f32;

    fn visit(&mut self, facet: Facet);
}

impl<'a> Surface<'a> {
    /// It is closed only if the shape has its interior stored.
    pub fn new(shape: Shape<'a>, space: Space) -> Self {
        let (summary, frame) = (shape.mesh.summary(), *shape.mesh.frame());
        let scale = space.unit / frame.unit;
        Self {
            shape,
            space,
            bounds: Aabb::around([summary.bounds.low, summary.bounds.high].map(|p| space.local(p))),
            is_closed: summary.closedness == Closedness::Closed,
            facet_count: summary.facet_count,
            facets_read: Cell::new(0),
            scale,
            shift: -space.local(frame.origin),
        }
    }

    pub fn holds(&self, point: Point) -> Result<bool, StoredError> {
        interior::holds(&self.shape, self.space.world(point))
    }

    pub fn nearest(&self, point: Point) -> Result<Nearest, StoredError> {
        let found = Nearest { facet: [point; 3], point, distance: f64::INFINITY };
        let (local, slack) = self.in_frame(point);
        let mut walk = NearestWalk { surface: self, point, local, slack, found };
        self.walk(&mut walk, self.shape.mesh.top(), 0)?;
        if walk.found.distance.is_finite() { Ok(walk.found) } else { Err(DAMAGED) }
    }

    /// The distinct facets that meet a box and a plane, in the order of their
    /// coordinates. `None` if there are more than `most`.
    pub fn facets_in(
        &self,
        bounds: &Aabb,
        plane: Option<&Plane>,
        most: usize,
    ) -> Result<Option<Vec<Facet>>, StoredError> {
        let slack = 2.0 * self.space.rounding;
        let bounds = bounds.widened(slack);
        let test = |facet: &Facet| {
            meets_box(facet, &bounds)
                && plane.is_none_or(|plane| {
                    let heights = facet.map(|corner| plane.height(corner));
                    heights.iter().any(|&h| h <= slack) && heights.iter().any(|&h| h >= -slack)
                })
        };
        let (center, center_slack) = self.in_frame(bounds.center());
        let half = (bounds.size() * (0.5 * self.scale)).to_f32();
        let plane = plane.map(|plane| {
            (plane.normal.to_f32(), (plane.height(bounds.center()) * self.scale) as f32)
        });
        let reach = center_slack + ROUNDING * half.length();
        let mut walk = PlaceWalk { center, half, plane, reach, most, test, found: Vec::new() };
        self.walk(&mut walk, self.shape.mesh.top(), 0)?;
        walk.tidy();
        Ok((walk.found.len() <= most).then_some(walk.found))
    }

    pub fn leaf<'v>(
        &self,
        voxel: &'v Voxel,
        lane: usize,
    ) -> Result<impl Iterator<Item = Facet> + use<'v>, StoredError> {
        let (corners, space) = (voxel.leaf(lane)?.1, self.space);
        voxel.check_corners(corners)?;
        self.facets_read.set(self.facets_read.get() + corners.len() as u64);
        Ok(corners.iter().map(move |&corners| voxel.facet(corners).map(|p| space.local(p))))
    }

    /// The point in the frame of the stored boxes, and how far off a gap to it may be.
    fn in_frame(&self, point: Point) -> (Vec3<f32>, f32) {
        let local = ((point + self.shift) * self.scale).to_f32();
        let rounding = (4.0 * self.space.rounding * self.scale) as f32;
        (local, ROUNDING * (1.0 + local.length()) + rounding)
    }

    fn walk(&self, walk: &mut impl Walk, parent: Child, depth: usize) -> Result<(), StoredError> {
        match parent {
            _ if depth > MAX_DEPTH => Err(DAMAGED),
            Child::Node(index) => {
                checkpoint();
                let node = self.shape.mesh.node(index)?;
                each_in_reach(walk, &node.boxes, |walk, lane| {
                    self.walk(walk, Child::decode(node.children[lane]), depth + 1)
                })
            }
            Child::Voxel(index) => {
                let mut block = None;
                let voxel = self.shape.voxel(index, &mut block)?;
                each_in_reach(walk, &voxel.leaves.boxes, |walk, lane| {
                    self.leaf(&voxel, lane)?.for_each(|facet| walk.visit(facet));
                    Ok(())
                })
            }
        }
    }
}

const DAMAGED: StoredError = StoredError::Damaged("hierarchy");

#[inline]
fn each_in_reach<W: Walk>(
    walk: &mut W,
    boxes: &StoredBoxes<LANES>,
    mut open: impl FnMut(&mut W, usize) -> Result<(), StoredError>,
) -> Result<(), StoredError> {
    // A gap that overflowed, far from a tiny mesh, rules nothing out.
    let gaps = walk.gaps(boxes).map(|gap| if gap.is_finite() { gap } else { 0.0 });
    let mut left = (0..LANES).fold(0, |left, lane| left | u64::from(boxes.is_used(lane)) << lane);
    while let Some(lane) = lanes_of(left).reduce(|a, b| if gaps[b] < gaps[a] { b } else { a }) {
        if gaps[lane] > walk.reach() {
            break;
        }
        left &= !(1 << lane);
        open(walk, lane)?;
    }
    Ok(())
}

struct NearestWalk<'a> {
    surface: &'a Surface<'a>,
    point: Point,
    local: Vec3<f32>,
    slack: f32,
    found: Nearest,
}

impl Walk for NearestWalk<'_> {
    #[inline]
    fn gaps(&self, boxes: &StoredBoxes<LANES>) -> [f32; LANES] {
        let simd = portable();
        let (boxes, zero) = (boxes.load(simd), f32x8::splat(simd, 0.0));
        let offset = Vec3x8::broadcast(simd, self.local) - boxes.center;
        let along = Vec3::from(boxes.axes.map(|axis| axis.dot(offset)));
        (along.abs() - boxes.half).max(Vec3::splat(zero)).length_squared().sqrt().to_array()
    }

    fn reach(&self) -> f32 {
        (self.found.distance * self.surface.scale) as f32 + self.slack
    }

    #[inline]
    fn visit(&mut self, facet: Facet) {
        let reach = self.found.distance + self.surface.space.rounding;
        let place = Aabb { low: self.point, high: self.point };
        if Aabb::around(facet).gap_squared(&place) <= reach * reach {
            let point = nearest_point(&facet, self.point);
            let distance = (point - self.point).length();
            let order = distance.total_cmp(&self.found.distance);
            if order.then_with(|| compare(&facet, &self.found.facet)) == Ordering::Less {
                self.found = Nearest { facet, point, distance };
            }
        }
    }
}

struct PlaceWalk<T> {
    center: Vec3<f32>,
    half: Vec3<f32>,
    /// Its normal, and the centre's height over it.
    plane: Option<(Vec3<f32>, f32)>,
    reach: f32,
    most: usize,
    test: T,
    found: Vec<Facet>,
}

impl<T> PlaceWalk<T> {
    fn tidy(&mut self) {
        self.found.sort_unstable_by(|a, b| compare(a, b));
        self.found.dedup();
        if self.found.len() > self.most {
            self.reach = f32::NEG_INFINITY;
        }
    }
}

impl<T: Fn(&Facet) -> bool> Walk for PlaceWalk<T> {
    /// Along the coordinate axes, the boxes' own, and the plane's normal. The test of a facet must
    /// refuse all that these rule out, or the result would depend on the hierarchy.
    #[inline]
    fn gaps(&self, boxes: &StoredBoxes<LANES>) -> [f32; LANES] {
        let simd = portable();
        let boxes = boxes.load(simd);
        let offset = boxes.center - Vec3x8::broadcast(simd, self.center);
        let mut gap = f32x8::splat(simd, 0.0);
        for axis in 0..3 {
            let spread = boxes.spread(Vec3x8::broadcast(simd, unit_along(axis).to_f32()));
            gap = gap.max(offset[axis].abs() - spread - self.half[axis]);
            let own = boxes.axes[axis];
            let spread = own.abs().dot(Vec3x8::broadcast(simd, self.half));
            gap = gap.max(offset.dot(own).abs() - spread - boxes.half[axis]);
        }
        if let Some((normal, height)) = self.plane {
            let normal = Vec3x8::broadcast(simd, normal);
            gap = gap.max((offset.dot(normal) + height).abs() - boxes.spread(normal));
        }
        gap.to_array()
    }

    fn reach(&self) -> f32 {
        self.reach
    }

    #[inline]
    fn visit(&mut self, facet: Facet) {
        if self.reach != f32::NEG_INFINITY && (self.test)(&facet) {
            self.found.push(facet);
            if self.found.len() > self.most + self.most / 4 {
                self.tidy();
            }
        }
    }
}
