//! Fitting an oriented box around facets.
//!
//! Principal axes suit curved patches, the edges of the largest facet suit machined parts, and the
//! coordinate axes suit buildings. All are tried, and the box with the least surface wins.

use st3d_geometry::simd::*;
use st3d_geometry::{Vec3, vec3};
use zerocopy::little_endian::{F32, I16};

use crate::Packet;
use crate::boxes::axes_of;
use crate::layout::StoredBoxes;

type Vector = Vec3<f32>;
type Axes = [Vector; 3];

const COORDINATE_AXES: Axes = [vec3(1.0, 0.0, 0.0), vec3(0.0, 1.0, 0.0), vec3(0.0, 0.0, 1.0)];

/// The axes are chosen from at most about this many packets. The box holds all of them.
const SAMPLE: usize = 64;

#[inline(always)]
pub(super) fn fit<S: Simd>(simd: S, packets: &[Packet]) -> StoredBoxes<1> {
    simd.vectorize(
        #[inline(always)]
        || {
            let stride = packets.len().div_ceil(SAMPLE);
            let (covariance, [a, b, c]) = survey(simd, packets, stride);
            let normal = (b - a).cross(c - a);
            let mut edges = [b - a, c - b, a - c];
            edges.sort_by(|p, q| p.length_squared().total_cmp(&q.length_squared()));
            // The longest edge is usually the diagonal of a rectangle.
            let candidates =
                [Some(COORDINATE_AXES), principal_axes(covariance), axes_along(edges[1], normal)];
            let (mut best, mut least_surface) = (COORDINATE_AXES, f32::INFINITY);
            for axes in candidates.into_iter().flatten() {
                let (low, high) = extents(simd, packets, stride, &axes);
                // The margin lets length decide between boxes that have no thickness.
                let size = high - low + Vec3::splat((high - low).max_abs() * 0.01);
                let surface = size.x * size.y + size.y * size.z + size.z * size.x;
                if surface < least_surface {
                    (best, least_surface) = (longest_first(axes, size), surface);
                }
            }
            // The box is measured along the axes as they will be decoded, so that rounding the
            // quaternion can loosen it but not break it.
            let rotation = quaternion(&best);
            let axes = axes_of(rotation.map(f32::from), 1.0);
            let (low, high) = extents(simd, packets, 1, &axes);
            stored_box(rotation, &axes, low, high)
        },
    )
}

/// A box along a segment, whose ends may coincide.
#[inline]
pub(super) fn fit_segment([start, end]: [Vector; 2]) -> StoredBoxes<1> {
    let along = (end - start).normalized().unwrap_or(COORDINATE_AXES[0]);
    let along = if along.x < 0.0 { -along } else { along };
    // The shortest turn from the x axis. It is at most a right angle, so that the last part is the largest.
    let rotation = rounded([0.0, -along.z, along.y, 1.0 + along.x], 3);
    let axes = axes_of(rotation.map(f32::from), 1.0);
    let [p, q] = [start, end].map(|at| vec3(at.dot(axes[0]), at.dot(axes[1]), at.dot(axes[2])));
    stored_box(rotation, &axes, p.min(q), p.max(q))
}

/// `low` and `high` are measured along the axes that the rotation decodes to.
#[inline(always)]
fn stored_box(rotation: [i16; 4], axes: &Axes, low: Vector, high: Vector) -> StoredBoxes<1> {
    let middle = (low + high) * 0.5;
    let center = axes[0] * middle.x + axes[1] * middle.y + axes[2] * middle.z;
    StoredBoxes {
        // Adding zero settles the sign of a zero, which instruction sets choose differently.
        center: center.to_array().map(|c| [F32::new(c + 0.0)]),
        half: (high - low).to_array().map(|side| [F32::new(side.abs() * 0.5)]),
        rotation: rotation.map(|part| [I16::new(part)]),
    }
}

/// The covariance of the corners, and the largest facet.
#[inline(always)]
fn survey<S: Simd>(simd: S, packets: &[Packet], stride: usize) -> (Axes, [Vector; 3]) {
    let mut largest = (-1.0, packets[0].facet(0));
    let origin = Vec3x8::broadcast(simd, largest.1[0]);
    let zero = Vec3x8::broadcast(simd, Vec3::splat(0.0));
    let (mut sum, mut squares, mut products) = (zero, zero, zero);
    for packet in packets.iter().step_by(stride) {
        let corners @ [a, b, c] = packet.load(simd);
        for corner in corners {
            let p = corner - origin;
            sum = sum + p;
            squares = squares + vec3(p.x * p.x, p.y * p.y, p.z * p.z);
            products = products + vec3(p.y * p.z, p.z * p.x, p.x * p.y);
        }
        let areas = (b - a).cross(c - a).length_squared();
        let area = areas.reduce_max();
        if area > largest.0 {
            largest = (area, packet.facet(lane_with(areas, area)));
        }
    }
    let share = 1.0 / (3 * LANES * packets.len().div_ceil(stride)) as f32;
    let (m, s, p) = (total(sum) * share, total(squares) * share, total(products) * share);
    let moments = [vec3(s.x, p.z, p.y), vec3(p.z, s.y, p.x), vec3(p.y, p.x, s.z)];
    ([0, 1, 2].map(|i| moments[i] - m * m[i]), largest.1)
}

/// Adds the lanes in an order that does not depend on the instruction set.
#[inline(always)]
fn total<S: Simd>(lanes: Vec3x8<S>) -> Vector {
    let add = |[a, b, c, d, e, f, g, h]: [f32; LANES]| ((a + e) + (c + g)) + ((b + f) + (d + h));
    vec3(add(lanes.x.to_array()), add(lanes.y.to_array()), add(lanes.z.to_array()))
}

#[inline(always)]
fn extents<S: Simd>(simd: S, packets: &[Packet], stride: usize, axes: &Axes) -> (Vector, Vector) {
    let [x, y, z] = Vec3x8::broadcast_each(simd, *axes);
    let mut low = Vec3x8::broadcast(simd, Vec3::splat(f32::INFINITY));
    let mut high = -low;
    for packet in packets.iter().step_by(stride) {
        for corner in packet.load(simd) {
            let along = vec3(corner.dot(x), corner.dot(y), corner.dot(z));
            (low, high) = (low.min(along), high.max(along));
        }
    }
    (
        vec3(low.x.reduce_min(), low.y.reduce_min(), low.z.reduce_min()),
        vec3(high.x.reduce_max(), high.y.reduce_max(), high.z.reduce_max()),
    )
}

/// Axes whose first is along `first`, and whose last is as near `normal` as that allows.
fn axes_along(first: Vector, normal: Vector) -> Option<Axes> {
    let x = first.normalized()?;
    let any_other = || COORDINATE_AXES[(x.dominant_axis() + 1) % 3].cross(x).normalized();
    let y =
        normal.normalized().and_then(|normal| normal.cross(x).normalized()).or_else(any_other)?;
    Some([x, y, x.cross(y)])
}

/// The direction of least variance is the main one of the adjugate, which squaring brings out.
/// The other two follow in closed form.
fn principal_axes(covariance: Axes) -> Option<Axes> {
    let rescaled =
        |m: Axes| m.map(|row| row * (1.0 / (m[0].x + m[1].y + m[2].z + f32::MIN_POSITIVE)));
    let apply = |m: &Axes, v: Vector| m[0] * v.x + m[1] * v.y + m[2] * v.z;
    let c = rescaled(covariance);
    // The small shift gives collinear points a plane too.
    let [p, q, r] = [0, 1, 2].map(|i| c[i] + COORDINATE_AXES[i] * 1e-5);
    let mut power = rescaled([q.cross(r), r.cross(p), p.cross(q)]);
    for _ in 0..3 {
        power = power.map(|row| apply(&power, row));
    }
    let normal = power[vec3(power[0].x, power[1].y, power[2].z).dominant_axis()];
    let [normal, u, v] = axes_along(normal, Vec3::splat(0.0))?;
    let (uu, uv, vv) = (u.dot(apply(&c, u)), u.dot(apply(&c, v)), v.dot(apply(&c, v)));
    let gap = 0.5 * (uu - vv);
    let lean = gap.abs() + (gap * gap + uv * uv).sqrt() + 1e-12;
    axes_along(if gap >= 0.0 { u * lean + v * uv } else { u * uv + v * lean }, normal)
}

fn longest_first(mut axes: Axes, size: Vector) -> Axes {
    // A cyclic shift keeps the axes right-handed.
    axes.rotate_left(size.dominant_axis());
    axes
}

fn quaternion(&[x, y, z]: &Axes) -> [i16; 4] {
    let candidates = [
        [1.0 + x.x - y.y - z.z, x.y + y.x, x.z + z.x, y.z - z.y],
        [x.y + y.x, 1.0 - x.x + y.y - z.z, y.z + z.y, z.x - x.z],
        [x.z + z.x, y.z + z.y, 1.0 - x.x - y.y + z.z, x.y - y.x],
        [y.z - z.y, z.x - x.z, x.y - y.x, 1.0 + x.x + y.y + z.z],
    ];
    let main =
        (1..4).fold(0, |main, i| if candidates[i][i] > candidates[main][main] { i } else { main });
    rounded(candidates[main], main)
}

/// Scaled so that its largest part, which must be positive, is the largest `i16`.
#[inline(always)]
fn rounded(quaternion: [f32; 4], largest: usize) -> [i16; 4] {
    let scale = f32::from(i16::MAX) / quaternion[largest];
    quaternion.map(|part| (part * scale + 0.5f32.copysign(part)) as i16)
}
