//! Exact orientation signs for any finite coordinates.
//!
//! Adaptive floating-point expansions are exact only while nothing overflows or underflows.
//! Coordinates that could cause either go through big integers instead.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_traits::Float;
use robust::{Coord, Coord3D};

use crate::{Point, vec3};

/// Within this range, a product of three coordinates or of their last bits is a normal double.
#[inline]
fn suits_expansions(coordinate: f64) -> bool {
    let size = coordinate.abs();
    (size < 1e80) & ((size > 1e-80) | (size == 0.0))
}

#[inline]
fn sign(value: f64) -> i8 {
    i8::from(value > 0.0) - i8::from(value < 0.0)
}

/// The side of the plane `abc` that `d` is on: the sign of det(a - d, b - d, c - d).
#[inline]
pub fn orient3d(a: Point, b: Point, c: Point, d: Point) -> i8 {
    let (u, v, w) = (a - d, b - d, c - d);
    let (plus, minus) =
        (vec3(v.y * w.z, v.z * w.x, v.x * w.y), vec3(v.z * w.y, v.x * w.z, v.y * w.x));
    // Shewchuk bounds the rounding by 7.8e-16 of the terms' sizes. The two constants cover what
    // underflow loses in either product, and an overflow fails the comparison.
    let sizes = plus.map(f64::abs) + minus.map(f64::abs) + Point::splat(1e-280);
    let (determinant, error) = (u.dot(plus - minus), u.map(f64::abs).dot(sizes) * 1e-15 + 1e-280);
    if determinant.abs() > error { sign(determinant) } else { orient3d_in_doubt(a, b, c, d) }
}

#[inline(never)]
fn orient3d_in_doubt(a: Point, b: Point, c: Point, d: Point) -> i8 {
    let rows = [a, b, c, d].map(Point::to_array);
    if rows.as_flattened().iter().fold(true, |all, &c| all & suits_expansions(c)) {
        let [a, b, c, d] = rows.map(|[x, y, z]| Coord3D { x, y, z });
        return sign(robust::orient3d(a, b, c, d));
    }
    let m = integer_differences(&rows);
    let minor = |i: usize, j: usize| &m[1][i] * &m[2][j] - &m[1][j] * &m[2][i];
    integer_sign(&m[0][0] * minor(1, 2) + &m[0][1] * minor(2, 0) + &m[0][2] * minor(0, 1))
}

/// 1 when `abc` turns left, -1 when it turns right, 0 when the points are collinear.
#[inline]
pub fn orient2d(a: [f64; 2], b: [f64; 2], c: [f64; 2]) -> i8 {
    let rows = [a, b, c];
    if rows.as_flattened().iter().fold(true, |all, &c| all & suits_expansions(c)) {
        let [a, b, c] = rows.map(|[x, y]| Coord { x, y });
        return sign(robust::orient2d(a, b, c));
    }
    let m = integer_differences(&rows);
    integer_sign(&m[0][0] * &m[1][1] - &m[0][1] * &m[1][0])
}

/// Each row minus the last, as integer multiples of one power of two.
#[cold]
fn integer_differences<const N: usize>(rows: &[[f64; N]]) -> Vec<[BigInt; N]> {
    let exponents = rows.as_flattened().iter().map(|c| c.integer_decode().1);
    let least = exponents.min().unwrap_or(0);
    let integer = |c: f64| {
        let (mantissa, exponent, sign) = c.integer_decode();
        (BigInt::from(mantissa) << (exponent - least)) * sign
    };
    let last = rows[rows.len() - 1];
    rows.iter().map(|row| std::array::from_fn(|i| integer(row[i]) - integer(last[i]))).collect()
}

fn integer_sign(value: BigInt) -> i8 {
    match value.cmp(&BigInt::ZERO) {
        Ordering::Less => -1,
        Ordering::Equal => 0,
        Ordering::Greater => 1,
    }
}
