//! Oriented boxes in double precision, and finding the stored boxes that they meet.

use st3d_geometry::simd::*;
use st3d_geometry::{Aabb, Point, unit_along, vec3};
use st3d_prepared::leaf_search::Probe;
use st3d_prepared::{Boxes, Frame, OrientedBox, ROUNDING};

/// An oriented box in the shared frame.
#[derive(Clone, Copy)]
pub struct Block(pub OrientedBox<f64>);

impl Block {
    /// It holds all that the stored box stands for, and what is within `margin` of that.
    #[inline]
    pub fn of(stored: &OrientedBox, frame: &Frame, margin: f64) -> Self {
        let shape = stored.in_world(frame);
        Self(OrientedBox { half: shape.half + Point::splat(margin), ..shape })
    }

    /// The same for an exact box, with as much slack as a frame of its own size would have.
    pub fn around(bounds: &Aabb, margin: f64) -> Self {
        let (center, half) = (bounds.center(), bounds.size() * 0.5);
        let slack = f64::from(ROUNDING) * half.max_abs() + 1e-9 * center.max_abs();
        let axes = [0, 1, 2].map(unit_along);
        Self(OrientedBox { center, half: half + Point::splat(slack + margin), axes })
    }

    #[inline]
    pub fn bounds(&self) -> Aabb {
        let OrientedBox { center, half, axes } = self.0;
        let [x, y, z] = axes.map(|axis| axis.map(f64::abs));
        let reach = x * half.x + y * half.y + z * half.z;
        Aabb { low: center - reach, high: center + reach }
    }

    /// For the mesh whose boxes are stored in `frame`.
    #[inline]
    pub fn probe(&self, frame: &Frame) -> impl Probe + use<> {
        let center = frame.local(self.0.center);
        let half = self.0.half.map(|half| frame.local_length(half));
        // Rounding grows with the block, which may lie outside the frame.
        let slack = ROUNDING * (1.0 + 2.0 * (center.max_abs() + half.max_abs()));
        let axes = self.0.axes.map(Point::to_f32);
        BlockProbe(OrientedBox { center, half: half.map(|half| half + slack), axes })
    }
}

struct BlockProbe(OrientedBox);

impl Probe for BlockProbe {
    /// Along the axes of either box. What overflows single precision parts nothing.
    #[inline(always)]
    fn may_meet<S: Simd>(&self, simd: S, boxes: &Boxes<S>) -> u64 {
        let way = boxes.center - Vec3x8::broadcast(simd, self.0.center);
        let half = Vec3x8::broadcast(simd, self.0.half);
        let [x, y, z] = boxes.axes;
        let mut spread = boxes.half;
        let mut parted = 0;
        for (axis, half) in self.0.axes.into_iter().zip(half.to_array()) {
            let axis = Vec3x8::broadcast(simd, axis);
            let cosines = vec3(x.dot(axis), y.dot(axis), z.dot(axis)).abs();
            parted |= way.dot(axis).abs().simd_gt(cosines.dot(boxes.half) + half).to_bitmask();
            spread = spread + cosines * half;
        }
        for (axis, spread) in boxes.axes.into_iter().zip(spread.to_array()) {
            parted |= way.dot(axis).abs().simd_gt(spread).to_bitmask();
        }
        !parted
    }
}
