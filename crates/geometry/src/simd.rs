//! Run-time choice of instruction set, and vector algebra over eight single-precision lanes.
//!
//! SIMD code is generic over [`Simd`] and must end up inlined into [`with_simd!`] or
//! `Simd::vectorize`, or each operation becomes a call. Hence `#[inline(always)]` throughout,
//! and loops where closures would be more usual.

pub use fearless_simd::prelude::*;
pub use fearless_simd::{Level, f32x8, f64x4, f64x8, i32x8, mask32x8};

use crate::{Vec3, vec3};

/// Lanes in a single-precision vector.
pub const LANES: usize = 8;

/// Which code runs. Answers and prepared values are the same with both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum InstructionSet {
    /// AVX2 where the processor has it, otherwise the portable code.
    #[default]
    Best,
    /// What every processor of this architecture has: SSE2, NEON, or scalar code.
    Portable,
}

impl InstructionSet {
    pub const ALL: [Self; 2] = [Self::Best, Self::Portable];

    /// The token for wide code, if it is wanted and can run.
    #[inline]
    pub fn wide(self) -> Option<impl Simd> {
        #[cfg(target_arch = "x86_64")]
        let token = Level::new().as_avx2();
        #[cfg(not(target_arch = "x86_64"))]
        let token = None.map(|()| portable());
        token.filter(|_| self == Self::Best)
    }
}

#[inline]
pub fn portable() -> impl Simd {
    #[cfg(target_arch = "x86_64")]
    return Level::baseline().as_sse2().expect("SSE2 is part of x86-64");
    #[cfg(target_arch = "aarch64")]
    return Level::baseline().as_neon().expect("NEON is part of AArch64");
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    return fearless_simd::Fallback::new();
}

/// Evaluates an expression with a SIMD token for an [`InstructionSet`]. Unlike
/// `fearless_simd::dispatch!` it compiles only the two variants that our tests run.
#[macro_export]
macro_rules! with_simd {
    ($set:expr, $simd:ident => $body:expr) => {
        match $set.wide() {
            Some($simd) => $crate::simd::Simd::vectorize(
                $simd,
                #[inline(always)]
                || $body,
            ),
            None => {
                let $simd = $crate::simd::portable();
                $body
            }
        }
    };
}

/// Eight vectors, one in each lane.
pub type Vec3x8<S> = Vec3<f32x8<S>>;

impl<S: Simd> Vec3x8<S> {
    #[inline(always)]
    pub fn broadcast(simd: S, v: Vec3<f32>) -> Self {
        vec3(f32x8::splat(simd, v.x), f32x8::splat(simd, v.y), f32x8::splat(simd, v.z))
    }

    /// A facet's corners or a box's axes, each in every lane.
    #[inline(always)]
    pub fn broadcast_each(simd: S, [a, b, c]: [Vec3<f32>; 3]) -> [Self; 3] {
        [Self::broadcast(simd, a), Self::broadcast(simd, b), Self::broadcast(simd, c)]
    }

    #[inline(always)]
    pub fn select(mask: mask32x8<S>, yes: Self, no: Self) -> Self {
        vec3(mask.select(yes.x, no.x), mask.select(yes.y, no.y), mask.select(yes.z, no.z))
    }

    #[inline(always)]
    pub fn load(simd: S, rows: &[[f32; LANES]; 3]) -> Self {
        let [x, y, z] = rows;
        vec3(
            f32x8::load_array_ref(simd, x),
            f32x8::load_array_ref(simd, y),
            f32x8::load_array_ref(simd, z),
        )
    }

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Vec3<f32> {
        vec3(self.x[lane], self.y[lane], self.z[lane])
    }

    /// A dot product whose last bit depends on the processor: for bounds only.
    #[inline(always)]
    pub fn fused_dot(self, other: Self) -> f32x8<S> {
        self.x.mul_add(other.x, self.y.mul_add(other.y, self.z * other.z))
    }

    /// `self + step * factor`, with the same caveat as [`Self::fused_dot`].
    #[inline(always)]
    pub fn advanced(self, step: Self, factor: f32x8<S>) -> Self {
        vec3(
            step.x.mul_add(factor, self.x),
            step.y.mul_add(factor, self.y),
            step.z.mul_add(factor, self.z),
        )
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        vec3(self.x.abs(), self.y.abs(), self.z.abs())
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        vec3(self.x.min(other.x), self.y.min(other.y), self.z.min(other.z))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        vec3(self.x.max(other.x), self.y.max(other.y), self.z.max(other.z))
    }
}

/// The greatest value among rows of lanes, and its place.
pub struct Greatest<S: Simd> {
    values: f32x8<S>,
    rows: i32x8<S>,
    next_row: i32x8<S>,
}

impl<S: Simd> Greatest<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let zero = i32x8::splat(simd, 0);
        Self { values: f32x8::splat(simd, f32::MIN), rows: zero, next_row: zero }
    }

    #[inline(always)]
    pub fn take(&mut self, row: f32x8<S>) {
        self.rows = row.simd_gt(self.values).select(self.next_row, self.rows);
        self.values = self.values.max(row);
        self.next_row += 1;
    }

    /// Places count through the rows in the order in which they were taken.
    #[inline(always)]
    pub fn found(self) -> (f32, usize) {
        let value = self.values.reduce_max();
        let lane = lane_with(self.values, value);
        (value, self.rows[lane] as usize * LANES + lane)
    }
}

/// The first lane that holds a value, such as the least or the greatest. 0 if none does.
#[inline(always)]
pub fn lane_with<S: Simd>(values: f32x8<S>, value: f32) -> usize {
    values.simd_eq(value).to_bitmask().trailing_zeros() as usize % LANES
}

/// The positions of the set bits of a lane mask, lowest first.
#[inline(always)]
pub fn lanes_of(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lane
    })
}
