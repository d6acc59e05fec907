//! Three-component vectors of scalars or of SIMD lanes.

use std::ops::{Add, Index, Mul, Neg, Sub};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Vec3<T> {
    pub x: T,
    pub y: T,
    pub z: T,
}

pub type Point = Vec3<f64>;

/// A closed triangle. Its corners may be collinear or equal.
pub type Facet = [Point; 3];

#[inline(always)]
pub const fn vec3<T>(x: T, y: T, z: T) -> Vec3<T> {
    Vec3 { x, y, z }
}

impl<T: Copy> Vec3<T> {
    #[inline(always)]
    pub const fn splat(value: T) -> Self {
        vec3(value, value, value)
    }

    #[inline(always)]
    pub fn map<U>(self, mut f: impl FnMut(T) -> U) -> Vec3<U> {
        vec3(f(self.x), f(self.y), f(self.z))
    }

    #[inline(always)]
    pub fn to_array(self) -> [T; 3] {
        [self.x, self.y, self.z]
    }
}

/// Nothing here fuses a multiply with an add, so results are the same on every processor.
impl<T: Copy + Add<Output = T> + Sub<Output = T> + Mul<Output = T>> Vec3<T> {
    #[inline(always)]
    pub fn dot(self, other: Self) -> T {
        self.x * other.x + self.y * other.y + self.z * other.z
    }

    #[inline(always)]
    pub fn cross(self, other: Self) -> Self {
        vec3(
            self.y * other.z - self.z * other.y,
            self.z * other.x - self.x * other.z,
            self.x * other.y - self.y * other.x,
        )
    }

    #[inline(always)]
    pub fn length_squared(self) -> T {
        self.dot(self)
    }
}

macro_rules! scalar_methods {
    ($real:ty) => {
        impl Vec3<$real> {
            #[inline]
            pub fn length(self) -> $real {
                self.length_squared().sqrt()
            }

            #[inline]
            pub fn min(self, other: Self) -> Self {
                let pick = |a: $real, b: $real| if b < a { b } else { a };
                vec3(pick(self.x, other.x), pick(self.y, other.y), pick(self.z, other.z))
            }

            #[inline]
            pub fn max(self, other: Self) -> Self {
                -(-self).min(-other)
            }

            /// The axis of the component of largest magnitude.
            #[inline]
            pub fn dominant_axis(self) -> usize {
                let size = self.map(<$real>::abs);
                match (size.x >= size.y && size.x >= size.z, size.y >= size.z) {
                    (true, _) => 0,
                    (_, true) => 1,
                    _ => 2,
                }
            }

            #[inline]
            pub fn max_abs(self) -> $real {
                self.x.abs().max(self.y.abs()).max(self.z.abs())
            }

            /// The unit vector along this one, or `None` when it is too short to have a direction.
            #[inline]
            pub fn normalized(self) -> Option<Self> {
                let squared = self.length_squared();
                squared.is_normal().then(|| self * (1.0 / squared.sqrt()))
            }
        }
    };
}

scalar_methods!(f32);
scalar_methods!(f64);

impl Point {
    #[inline(always)]
    pub fn to_f32(self) -> Vec3<f32> {
        self.map(|c| c as f32)
    }

    /// For telling vertices apart as a mesh does, to which -0 is not 0.
    #[inline]
    pub fn to_bits(self) -> [u64; 3] {
        self.to_array().map(f64::to_bits)
    }

    /// Its other two coordinates, in the order that is counterclockwise as seen from up the axis.
    #[inline(always)]
    pub fn seen_along(self, axis: usize) -> [f64; 2] {
        [self[(axis + 1) % 3], self[(axis + 2) % 3]]
    }

    /// How many times `step` it reaches along that. 0 for a step of no length.
    #[inline]
    pub fn share_of(self, step: Self) -> f64 {
        self.dot(step) / step.length_squared().max(1e-300)
    }

    /// As a vector whose square neither overflows nor vanishes, times a power of two.
    #[inline(always)]
    pub fn factored(self) -> (Self, f64) {
        let unit = power_of_two_above(self.max_abs().max(1e-300));
        (self * (1.0 / unit), unit)
    }
}

#[inline]
pub fn unit_along(axis: usize) -> Point {
    vec3(0, 1, 2).map(|other| f64::from(other == axis))
}

/// Whether a facet, by its corners or their numbers, is neither a point nor a line between two corners.
#[inline(always)]
pub fn has_three_corners<T: PartialEq>([a, b, c]: &[T; 3]) -> bool {
    a != b && b != c && c != a
}

/// The least power of two above a positive normal number. Scaling by it is exact.
#[inline]
pub fn power_of_two_above(value: f64) -> f64 {
    f64::from_bits(value.to_bits() & f64::INFINITY.to_bits()) * 2.0
}

impl<T> From<[T; 3]> for Vec3<T> {
    #[inline(always)]
    fn from([x, y, z]: [T; 3]) -> Self {
        vec3(x, y, z)
    }
}

impl<T> Index<usize> for Vec3<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, axis: usize) -> &T {
        [&self.x, &self.y, &self.z][axis]
    }
}

impl<T: Add<Output = T>> Add for Vec3<T> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        vec3(self.x + other.x, self.y + other.y, self.z + other.z)
    }
}

impl<T: Sub<Output = T>> Sub for Vec3<T> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        vec3(self.x - other.x, self.y - other.y, self.z - other.z)
    }
}

impl<T: Copy + Mul<Output = T>> Mul<T> for Vec3<T> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: T) -> Self {
        vec3(self.x * factor, self.y * factor, self.z * factor)
    }
}

impl<T: Neg<Output = T>> Neg for Vec3<T> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        vec3(-self.x, -self.y, -self.z)
    }
}
