//! The parts of a mesh's hierarchy, as a search sees them in the frame that two meshes share.

use std::rc::Rc;

use st3d_geometry::Vec3;
use st3d_geometry::simd::*;
use st3d_prepared::layout::{Child, Node, StoredBoxes};
use st3d_prepared::{Boxes, Frame, OrientedBox, StoredError, Voxel};

use crate::shape::Shape;

/// A mesh, and the way from its own frame to the shared one.
#[derive(Clone, Copy)]
pub(super) struct PlacedMesh<'a> {
    pub shape: &'a Shape<'a>,
    pub scale: f32,
    pub offset: Vec3<f32>,
}

impl<'a> PlacedMesh<'a> {
    #[inline(always)]
    pub fn new(shape: &'a Shape, shared: &Frame) -> Self {
        let own = shape.mesh.frame();
        Self { shape, scale: shared.local_length(own.unit), offset: shared.local(own.origin) }
    }

    #[inline(always)]
    pub fn root(&self) -> Part<'a> {
        let (shape, child) = self.shape.mesh.root();
        Part { shape: self.place_one(shape), item: Item::Child(child), can_sweep: false }
    }

    /// No two of its points are farther apart, in world units.
    #[inline(always)]
    pub fn diameter(&self) -> f64 {
        2.0 * self.shape.mesh.frame().radius
    }

    #[inline(always)]
    pub fn place_one(&self, shape: OrientedBox) -> OrientedBox {
        let (center, half) = (shape.center * self.scale + self.offset, shape.half * self.scale);
        OrientedBox { center, half, ..shape }
    }

    #[inline(always)]
    pub fn place<S: Simd>(&self, simd: S, boxes: Boxes<S>) -> Boxes<S> {
        let scale = f32x8::splat(simd, self.scale);
        let center = Vec3x8::broadcast(simd, self.offset).advanced(boxes.center, scale);
        Boxes { center, half: boxes.half * scale, ..boxes }
    }
}

/// What a box holds: a node or a voxel, or the leaf in one lane of a voxel.
#[derive(Clone, Copy)]
pub(super) enum Item<'a> {
    Child(Child),
    Leaf(&'a Voxel<'a>, usize),
}

/// A node or a voxel whose eight boxes are at hand.
#[derive(Clone, Copy)]
pub(super) enum Opened<'a> {
    Node(&'a Node),
    Voxel(&'a Voxel<'a>),
}

impl<'a> Opened<'a> {
    /// `block` and `voxel` are places for what it refers to.
    #[inline(always)]
    pub fn of<'b: 'a>(
        shape: &Shape<'b>,
        parent: Child,
        block: &'b mut Option<Rc<Vec<u8>>>,
        voxel: &'a mut Option<Voxel<'b>>,
    ) -> Result<Self, StoredError> {
        Ok(match parent {
            Child::Node(index) => Self::Node(shape.mesh.node(index)?),
            Child::Voxel(index) => Self::Voxel(voxel.insert(shape.voxel(index, block)?)),
        })
    }

    #[inline(always)]
    pub fn boxes(self) -> &'a StoredBoxes<LANES> {
        match self {
            Self::Node(node) => &node.boxes,
            Self::Voxel(voxel) => &voxel.leaves.boxes,
        }
    }

    #[inline(always)]
    pub fn item(self, lane: usize) -> Item<'a> {
        match self {
            Self::Node(node) => Item::Child(Child::decode(node.children[lane])),
            Self::Voxel(voxel) => Item::Leaf(voxel, lane),
        }
    }
}

pub(super) struct Part<'a> {
    pub shape: OrientedBox,
    pub item: Item<'a>,
    /// Whether it is the whole of a small mesh, which can [sweep](super::sweep) what is distant.
    pub can_sweep: bool,
}

/// The wanted lane that comes first in `order`. That lane and the unwanted ones drop out of it.
#[inline(always)]
pub(super) fn take_least<S: Simd>(order: &mut f32x8<S>, wanted: mask32x8<S>) -> Option<usize> {
    let never = f32x8::splat(order.simd, f32::INFINITY);
    let left = wanted.select(*order, never);
    let first = left.simd_eq(left.reduce_min()) & left.simd_lt(never);
    let lane = lanes_of(first.to_bitmask()).next()?;
    let lanes = i32x8::load_array(order.simd, [0, 1, 2, 3, 4, 5, 6, 7]);
    *order = lanes.simd_eq(lane as i32).select(never, left);
    Some(lane)
}
