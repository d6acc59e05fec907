//! Oriented boxes, one at a time and eight abreast.

use std::ops::{Add, Div, Mul, Sub};

use st3d_geometry::simd::*;
use st3d_geometry::{Vec3, vec3};
use zerocopy::FromZeros;
use zerocopy::little_endian::{F32, I16};

use crate::frame::Frame;
use crate::layout::StoredBoxes;

/// The points `center + t[0] * axes[0] + ...` with each `|t[i]| <= half[i]`.
#[derive(Clone, Copy, Debug)]
pub struct OrientedBox<T = f32> {
    pub center: Vec3<T>,
    pub half: Vec3<T>,
    /// Orthonormal to rounding. Preparation puts the longest side first.
    pub axes: [Vec3<T>; 3],
}

impl OrientedBox {
    /// A stored box in its frame's world, widened by the slack so that it holds all that it stands for.
    #[inline]
    pub fn in_world(&self, frame: &Frame) -> OrientedBox<f64> {
        OrientedBox {
            center: frame.world(self.center),
            half: self.half.map(|half| f64::from(half) * frame.unit + frame.slack()),
            axes: self.axes.map(|axis| axis.map(f64::from)),
        }
    }
}

pub type Boxes<S> = OrientedBox<f32x8<S>>;

impl<S: Simd> Boxes<S> {
    #[inline(always)]
    pub fn lane(&self, lane: usize) -> OrientedBox {
        let [x, y, z] = &self.axes;
        OrientedBox {
            center: self.center.lane(lane),
            half: self.half.lane(lane),
            axes: [x.lane(lane), y.lane(lane), z.lane(lane)],
        }
    }

    /// How far each box reaches past its centre along a direction.
    #[inline(always)]
    pub fn spread(&self, direction: Vec3x8<S>) -> f32x8<S> {
        let [x, y, z] = self.axes;
        let along = vec3(x.fused_dot(direction), y.fused_dot(direction), z.fused_dot(direction));
        along.abs().fused_dot(self.half)
    }

    /// A mask of the lanes that hold a box.
    #[inline(always)]
    pub fn used(&self) -> <f32x8<S> as SimdBase<S>>::Mask {
        self.half.x.is_sign_positive()
    }
}

/// The images of the coordinate axes under a quaternion that is not zero.
#[inline(always)]
pub(crate) fn axes_of<T>([x, y, z, w]: [T; 4], one: T) -> [Vec3<T>; 3]
where
    T: Copy + Add<Output = T> + Sub<Output = T> + Mul<Output = T> + Div<Output = T>,
{
    let scale = (one + one) / ((x * x + y * y) + (z * z + w * w));
    let (sx, sy, sz) = (x * scale, y * scale, z * scale);
    let (xx, yy, zz) = (x * sx, y * sy, z * sz);
    let (xy, yz, zx) = (x * sy, y * sz, z * sx);
    let (wx, wy, wz) = (w * sx, w * sy, w * sz);
    [
        vec3(one - (yy + zz), xy + wz, zx - wy),
        vec3(xy - wz, one - (xx + zz), yz + wx),
        vec3(zx + wy, yz - wx, one - (xx + yy)),
    ]
}

impl<const N: usize> StoredBoxes<N> {
    pub(crate) fn unused() -> Self {
        let mut boxes = Self::new_zeroed();
        boxes.half = [[F32::new(-1.0); N]; 3];
        boxes.rotation[3] = [I16::new(1); N];
        boxes
    }

    pub(crate) fn set(&mut self, lane: usize, one: &StoredBoxes<1>) {
        for axis in 0..3 {
            self.center[axis][lane] = one.center[axis][0];
            self.half[axis][lane] = one.half[axis][0];
        }
        for part in 0..4 {
            self.rotation[part][lane] = one.rotation[part][0];
        }
    }

    pub(crate) fn one(&self, lane: usize) -> StoredBoxes<1> {
        StoredBoxes {
            center: self.center.map(|row| [row[lane]]),
            half: self.half.map(|row| [row[lane]]),
            rotation: self.rotation.map(|row| [row[lane]]),
        }
    }

    #[inline]
    pub fn is_used(&self, lane: usize) -> bool {
        self.half[0][lane].get().is_sign_positive()
    }

    #[inline]
    pub fn used_lanes(&self) -> impl DoubleEndedIterator<Item = usize> {
        (0..N).filter(|&lane| self.is_used(lane))
    }

    #[inline]
    pub fn get(&self, lane: usize) -> OrientedBox {
        let vector = |rows: &[[F32; N]; 3]| vec3(0, 1, 2).map(|axis| rows[axis][lane].get());
        let rotation = [0, 1, 2, 3].map(|part| f32::from(self.rotation[part][lane].get()));
        OrientedBox {
            center: vector(&self.center),
            half: vector(&self.half),
            axes: axes_of(rotation, 1.0),
        }
    }
}

impl StoredBoxes<LANES> {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> Boxes<S> {
        let mut rotation = [f32x8::splat(simd, 0.0); 4];
        for (part, stored) in rotation.iter_mut().zip(&self.rotation) {
            *part = f32x8::load_array(simd, stored.map(|value| f32::from(value.get())));
        }
        OrientedBox {
            center: Vec3x8::load(simd, &self.center.map(|row| row.map(F32::get))),
            half: Vec3x8::load(simd, &self.half.map(|row| row.map(F32::get))),
            axes: axes_of(rotation, f32x8::splat(simd, 1.0)),
        }
    }
}
