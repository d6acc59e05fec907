//! Vector algebra over four double-precision lanes. Its last bits depend on the processor, so that
//! it is for bounds only.

use st3d_geometry::simd::*;
use st3d_geometry::{Point, Vec3, vec3};

pub(super) type Points<S> = Vec3<f64x4<S>>;

/// Four points at rest.
pub(super) type Rows = Vec3<[f64; 4]>;

#[inline(always)]
pub(super) fn put(rows: &mut Rows, lane: usize, v: Point) {
    (rows.x[lane], rows.y[lane], rows.z[lane]) = (v.x, v.y, v.z);
}

#[inline(always)]
pub(super) fn get(rows: &Rows, lane: usize) -> Point {
    vec3(rows.x[lane], rows.y[lane], rows.z[lane])
}

#[inline(always)]
pub(super) fn dot<S: Simd>(a: Points<S>, b: Points<S>) -> f64x4<S> {
    a.x.mul_add(b.x, a.y.mul_add(b.y, a.z * b.z))
}

#[inline(always)]
pub(super) fn splat<S: Simd>(simd: S, v: Point) -> Points<S> {
    vec3(f64x4::splat(simd, v.x), f64x4::splat(simd, v.y), f64x4::splat(simd, v.z))
}

#[inline(always)]
pub(super) fn load<S: Simd>(simd: S, Vec3 { x, y, z }: &Rows) -> Points<S> {
    vec3(
        f64x4::load_array_ref(simd, x),
        f64x4::load_array_ref(simd, y),
        f64x4::load_array_ref(simd, z),
    )
}

#[inline(always)]
pub(super) fn store<S: Simd>(v: Points<S>) -> Rows {
    vec3(v.x.to_array(), v.y.to_array(), v.z.to_array())
}

#[inline(always)]
pub(super) fn sum<S: Simd>(v: Points<S>) -> f64x4<S> {
    v.x + v.y + v.z
}

#[inline(always)]
pub(super) fn abs<S: Simd>(v: Points<S>) -> Points<S> {
    vec3(v.x.abs(), v.y.abs(), v.z.abs())
}

#[inline(always)]
pub(super) fn max<S: Simd>(a: Points<S>, b: Points<S>) -> Points<S> {
    vec3(a.x.max(b.x), a.y.max(b.y), a.z.max(b.z))
}

/// The nearest point of a box about the origin.
#[inline(always)]
pub(super) fn clamp<S: Simd>(v: Points<S>, half: Points<S>) -> Points<S> {
    let v = max(v, -half);
    vec3(v.x.min(half.x), v.y.min(half.y), v.z.min(half.z))
}

/// A vector's coordinates in a frame.
#[inline(always)]
pub(super) fn along<S: Simd>([x, y, z]: &[Points<S>; 3], v: Points<S>) -> Points<S> {
    vec3(dot(*x, v), dot(*y, v), dot(*z, v))
}

/// The vector with these coordinates in a frame.
#[inline(always)]
pub(super) fn combined<S: Simd>(&[x, y, z]: &[Points<S>; 3], coordinates: Points<S>) -> Points<S> {
    along(&[vec3(x.x, y.x, z.x), vec3(x.y, y.y, z.y), vec3(x.z, y.z, z.z)], coordinates)
}
