//! Two boxes around the same facets.
//!
//! The oriented one hugs a patch of surface. The axis-aligned one is made of the very coordinates,
//! and so suffers neither from rounding nor from axes in different units.

use st3d_geometry::{Aabb, Facet, Point, Vec3, vec3};
use st3d_prepared::{Frame, OrientedBox};

use super::lanes::{get, put};

const COORDINATE_AXES: [Point; 3] = [vec3(1.0, 0.0, 0.0), vec3(0.0, 1.0, 0.0), vec3(0.0, 0.0, 1.0)];

/// In world coordinates. `T` is one number, or one for each of four enclosures.
#[derive(Clone, Copy, Default)]
pub(super) struct Enclosure<T = f64> {
    pub center: Vec3<T>,
    pub half: Vec3<T>,
    pub axes: [Vec3<T>; 3],
    pub low: Vec3<T>,
    pub high: Vec3<T>,
}

impl Enclosure {
    fn of_box(bounds: Aabb) -> Self {
        Self::new(bounds.center(), bounds.size() * 0.5, COORDINATE_AXES, bounds)
    }

    /// Far from the origin, a centre is rounded by a good part of a small box.
    fn new(center: Point, half: Point, axes: [Point; 3], Aabb { low, high }: Aabb) -> Self {
        let half = half + Vec3::splat(center.max_abs() * (2.0 * f64::EPSILON));
        Self { center, half, axes, low, high }
    }

    /// A stored box, widened by its mesh's slack. Its facets are known to be within `bounds`.
    pub fn of_stored(stored: OrientedBox, frame: &Frame, bounds: Aabb) -> Self {
        let OrientedBox { center, half, axes: [x, _, z] } = stored.in_world(frame);
        let axes = x.normalized().and_then(|x| axes_along(x, z)).unwrap_or(COORDINATE_AXES);
        let own = Self::new(center, half, axes, bounds);
        if bounds.size().length_squared() < own.size() {
            return Self::of_box(bounds);
        }
        let [x, y, z] = axes.map(|axis| axis.map(f64::abs));
        let spread = x * own.half.x + y * own.half.y + z * own.half.z;
        let (low, high) = (own.low.max(own.center - spread), own.high.min(own.center + spread));
        Self { low, high, ..own }
    }

    /// Takes its axes from the facet in the middle, which is exact for a flat patch.
    #[inline]
    pub fn around<'a>(facets: impl Iterator<Item = &'a Facet> + Clone) -> Self {
        let bounds =
            facets.clone().fold(Aabb::EMPTY, |all, facet| all.union(&Aabb::of_facet(*facet)));
        let (origin, tripled) = (bounds.center(), bounds.center() * 3.0);
        let off_center = |&&[a, b, c]: &&Facet| (a + b + c - tripled).length_squared().to_bits();
        let central = facets.clone().min_by_key(off_center);
        let Some(axes @ [x, y, z]) = central.and_then(axes_of_facet) else {
            return Self::of_box(bounds);
        };
        let [xs, ys, zs] = [0, 1, 2].map(|part| vec3(x[part], y[part], z[part]));
        let own = facets.fold(Aabb::EMPTY, |all, &[a, b, c]| {
            let turned = |p: Point| xs * p.x + ys * p.y + zs * p.z;
            all.union(&Aabb::of_facet([turned(a - origin), turned(b - origin), turned(c - origin)]))
        });
        let middle = own.center();
        let center = origin + (x * middle.x + y * middle.y + z * middle.z);
        Self::new(center, own.size() * 0.5, axes, bounds)
    }

    /// The square of its half diagonal.
    #[inline(always)]
    pub fn size(&self) -> f64 {
        self.half.length_squared()
    }

    /// How far it reaches past its centre along a direction.
    #[inline(always)]
    pub fn spread(&self, direction: Point) -> f64 {
        Vec3::from(self.axes).map(|axis| axis.dot(direction).abs()).dot(self.half)
    }
}

/// The longest edge is usually the diagonal of a rectangle, so that the first axis takes the next.
#[inline]
fn axes_of_facet(&[a, b, c]: &Facet) -> Option<[Point; 3]> {
    let mut edges = [b - a, c - b, a - c];
    for (i, j) in [(0, 1), (1, 2), (0, 1)] {
        if edges[i].length_squared() > edges[j].length_squared() {
            edges.swap(i, j);
        }
    }
    let x = edges[1].normalized()?;
    let any_other = || axes_along(x, COORDINATE_AXES[(x.dominant_axis() + 1) % 3]);
    axes_along(x, x.cross(edges[0])).or_else(any_other)
}

/// Orthonormal to rounding. The first is `x`, of unit length, and the last is near `normal`.
#[inline]
fn axes_along(x: Point, normal: Point) -> Option<[Point; 3]> {
    let y = normal.cross(x);
    // The normal of a sliver is only rounding, and can point anywhere.
    let y = y.normalized().filter(|_| y.length_squared() * 4.0 > normal.length_squared())?;
    Some([x, y, x.cross(y)])
}

/// Four side by side.
pub(super) type Enclosures = Enclosure<[f64; 4]>;

impl Enclosures {
    #[inline(always)]
    pub fn set(&mut self, lane: usize, one: &Enclosure) {
        put(&mut self.center, lane, one.center);
        put(&mut self.half, lane, one.half);
        self.axes.iter_mut().zip(one.axes).for_each(|(rows, axis)| put(rows, lane, axis));
        put(&mut self.low, lane, one.low);
        put(&mut self.high, lane, one.high);
    }

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Enclosure {
        let [x, y, z] = &self.axes;
        Enclosure {
            center: get(&self.center, lane),
            half: get(&self.half, lane),
            axes: [get(x, lane), get(y, lane), get(z, lane)],
            low: get(&self.low, lane),
            high: get(&self.high, lane),
        }
    }
}
