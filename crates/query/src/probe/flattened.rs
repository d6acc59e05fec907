//! Eight facets, each laid flat in a frame of its own, so that a point's distance takes no division.
//!
//! A facet's longest edge runs from the origin along x, and its third corner lies above that edge.
//! The axes are orthonormal to rounding even for a sliver, and every later step only turns, shifts
//! or clamps. So a distance is off by no more than some dozen units in the last place of the
//! coordinates, however thin the facet is.

use st3d_geometry::simd::*;
use st3d_geometry::vec3;
use st3d_prepared::Packet;

type Row = [f32; LANES];

/// A length in the local frame that counts as none, and whose square does not underflow.
const NEGLIGIBLE: f32 = 1e-10;

/// A facet whose height is below this share of its length counts as a line.
const THINNEST: f32 = 1.0 / (1 << 21) as f32;

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub(super) struct Flattened {
    origin: [Row; 3],
    axes: [[Row; 3]; 3],
    base: Row,
    /// From each end of the base to the third corner: the direction's x and y, and the length.
    sides: [[Row; 3]; 2],
}

#[inline(always)]
fn normalized<S: Simd>(way: Vec3x8<S>) -> Vec3x8<S> {
    way * (f32x8::splat(way.x.simd, 1.0) / way.fused_dot(way).sqrt())
}

#[inline(always)]
fn rows<S: Simd>(vector: Vec3x8<S>) -> [Row; 3] {
    [vector.x.to_array(), vector.y.to_array(), vector.z.to_array()]
}

impl Flattened {
    #[inline(always)]
    pub fn of<S: Simd>(simd: S, packet: &Packet) -> Self {
        let [a, b, c] = packet.load(simd);
        let [mut origin, mut end, mut apex] = [a, b, c];
        let mut longest = (b - a).fused_dot(b - a);
        for [p, q, r] in [[b, c, a], [c, a, b]] {
            let square = (q - p).fused_dot(q - p);
            let is_longer = square.simd_gt(longest);
            longest = longest.max(square);
            (origin, end) =
                (Vec3x8::select(is_longer, p, origin), Vec3x8::select(is_longer, q, end));
            apex = Vec3x8::select(is_longer, r, apex);
        }
        let [along_x, along_y] = [vec3(1.0, 0.0, 0.0), vec3(0.0, 1.0, 0.0)];
        let (along_x, along_y) =
            (Vec3x8::broadcast(simd, along_x), Vec3x8::broadcast(simd, along_y));
        let (base, side) = (longest.sqrt(), apex - origin);
        let x_axis = normalized(Vec3x8::select(base.simd_gt(NEGLIGIBLE), end - origin, along_x));
        let height = side.advanced(x_axis, -side.fused_dot(x_axis));
        let has_height = height.fused_dot(height).sqrt().simd_gt(base * THINNEST + NEGLIGIBLE);
        // A line may lie in any plane through it.
        let upwards = Vec3x8::select(
            has_height,
            height,
            Vec3x8::select(x_axis.x.abs().simd_lt(0.7), along_x, along_y),
        );
        // Cancellation has left a small height askew, which a second projection mends.
        let y_axis = normalized(upwards.advanced(x_axis, -upwards.fused_dot(x_axis)));
        let (x, y) = (side.fused_dot(x_axis).max(0.0).min(base), side.fused_dot(y_axis).max(0.0));
        let mut sides = [[Row::default(); 3]; 2];
        for (side, x) in sides.iter_mut().zip([x + NEGLIGIBLE, x - base - NEGLIGIBLE]) {
            let length = x.mul_add(x, y * y).sqrt();
            *side = rows(vec3(x / length, y / length, length));
        }
        let axes = [rows(x_axis), rows(y_axis), rows(x_axis.cross(y_axis))];
        Self { origin: rows(origin), axes, base: base.to_array(), sides }
    }

    #[inline(always)]
    pub fn squared_distances<S: Simd>(&self, simd: S, point: Vec3x8<S>) -> f32x8<S> {
        let offset = point - Vec3x8::load(simd, &self.origin);
        let x = offset.fused_dot(Vec3x8::load(simd, &self.axes[0]));
        let y = offset.fused_dot(Vec3x8::load(simd, &self.axes[1]));
        let height = offset.fused_dot(Vec3x8::load(simd, &self.axes[2]));
        let base = f32x8::load_array_ref(simd, &self.base);
        let past_base = x - x.max(0.0).min(base);
        let (to_left, over_left) = to_side(x, y, Vec3x8::load(simd, &self.sides[0]));
        let (to_right, under_right) = to_side(x - base, y, Vec3x8::load(simd, &self.sides[1]));
        let to_edges = past_base.mul_add(past_base, y * y).min(to_left).min(to_right);
        // The sides of a sliver cannot tell what lies beyond its tips, but its base can.
        let is_over_face = y.min(under_right).min(-over_left).simd_ge(0.0) & past_base.simd_eq(0.0);
        height.mul_add(height, is_over_face.select(f32x8::splat(simd, 0.0), to_edges))
    }
}

/// The squared distance to a side that starts at the origin, and how far to its left the point is.
#[inline(always)]
fn to_side<S: Simd>(x: f32x8<S>, y: f32x8<S>, side: Vec3x8<S>) -> (f32x8<S>, f32x8<S>) {
    let (along, across) = (x.mul_add(side.x, y * side.y), y.mul_add(side.x, -(x * side.y)));
    let past = along - along.max(0.0).min(side.z);
    (past.mul_add(past, across * across), across)
}
