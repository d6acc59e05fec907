//! Lower bounds on the distances from one oriented box to eight others.

use st3d_geometry::simd::*;
use st3d_geometry::vec3;
use st3d_prepared::{Boxes, OrientedBox};

/// Added to a squared length, so that a direction of no length gives a gap of 0 and not NaN.
pub(super) const TINY: f32 = 1e-30;

pub(super) struct Gaps<S: Simd> {
    pub lower: f32x8<S>,
    /// Roughly from the one box's nearest point to each other's. Of any length.
    pub directions: Vec3x8<S>,
    pub center_distances: f32x8<S>,
}

#[inline(always)]
pub(super) fn box_gaps<S: Simd>(
    simd: S,
    one: &OrientedBox,
    eight: &Boxes<S>,
    direction_bounds: bool,
) -> Gaps<S> {
    // Everything is in the one box's own frame, where it is axis-aligned about the origin.
    let frame = Vec3x8::broadcast_each(simd, one.axes);
    let own_half = Vec3x8::broadcast(simd, one.half);
    let center = along(&frame, eight.center - Vec3x8::broadcast(simd, one.center));
    let axes =
        [along(&frame, eight.axes[0]), along(&frame, eight.axes[1]), along(&frame, eight.axes[2])];
    let spread = [axes[0].abs(), axes[1].abs(), axes[2].abs()];
    let half = eight.half;

    // The gaps along a frame's three axes are at right angles, so that they add up as a vector.
    let zero = Vec3x8::broadcast(simd, vec3(0.0, 0.0, 0.0));
    let center_there = along(&axes, center);
    let gaps_here = (center.abs() - own_half - combined(&spread, half)).max(zero);
    let gaps_there = (center_there.abs() - half - along(&spread, own_half)).max(zero);
    let frame_bound = gaps_here.fused_dot(gaps_here).max(gaps_there.fused_dot(gaps_there)).sqrt();
    let center_distances = center.fused_dot(center).sqrt();
    if !direction_bounds {
        return Gaps { lower: frame_bound, directions: zero, center_distances };
    }

    // Projecting to and fro nears the closest points. The gap along any direction is a lower
    // bound, and along theirs it is the distance.
    let far = center - combined(&axes, center_there.max(-half).min(half));
    let near = far.max(-own_half).min(own_half);
    let far = center + combined(&axes, along(&axes, near - center).max(-half).min(half));
    let direction = far - far.max(-own_half).min(own_half);
    let gap = direction.fused_dot(center)
        - direction.abs().fused_dot(own_half)
        - along(&axes, direction).abs().fused_dot(half);
    let lower = frame_bound.max(gap / (direction.fused_dot(direction) + TINY).sqrt());
    Gaps { lower, directions: combined(&frame, direction), center_distances }
}

/// From a point to the nearest point of each box.
#[inline(always)]
pub(super) fn ways_to_boxes<S: Simd>(point: Vec3x8<S>, boxes: &Boxes<S>) -> Vec3x8<S> {
    let center = along(&boxes.axes, boxes.center - point);
    combined(&boxes.axes, center - center.max(-boxes.half).min(boxes.half))
}

/// A vector's coordinates in a frame.
#[inline(always)]
fn along<S: Simd>([x, y, z]: &[Vec3x8<S>; 3], v: Vec3x8<S>) -> Vec3x8<S> {
    vec3(x.fused_dot(v), y.fused_dot(v), z.fused_dot(v))
}

/// The vector with these coordinates in a frame.
#[inline(always)]
fn combined<S: Simd>(&[x, y, z]: &[Vec3x8<S>; 3], coordinates: Vec3x8<S>) -> Vec3x8<S> {
    (x * coordinates.x).advanced(y, coordinates.y).advanced(z, coordinates.z)
}
