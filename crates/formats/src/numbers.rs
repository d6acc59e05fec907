//! Numbers in text, read and written without loss.

use st3d_geometry::memory::make_room_in_text;
use st3d_geometry::{MeshError, Point};

use crate::error::{Fault, Parsed, quoted, refuse};

/// Three numbers, and whatever a format puts before the next three.
const LONGEST_LINE: usize = 200;

#[inline]
pub(crate) fn real(token: &[u8]) -> Parsed<f64> {
    fast_float2::parse(token).or_else(|_| not_a_real(token))
}

/// For a syntax in which the bracket of `nan(ind)` would otherwise be blamed.
#[inline]
pub(crate) fn finite_real(token: &[u8]) -> Parsed<f64> {
    let value = real(token)?;
    if value.is_finite() { Ok(value) } else { Err(MeshError::NotFinite(value).into()) }
}

/// The value, if `text` starts with an infinity or a NaN as Microsoft's C library prints them:
/// `-1.#IND00`, `1.#INF`, `-nan(ind)`. With few decimals it rounds the letters, as in `1.#J`.
#[cold]
pub(crate) fn microsoft_non_finite(text: &[u8]) -> Option<f64> {
    let sign = if text.starts_with(b"-") { -1.0 } else { 1.0 };
    let letters = match text.strip_prefix(b"-").or(text.strip_prefix(b"+")).unwrap_or(text) {
        [b'1', b'.' | b',', b'#', letters @ ..] => letters,
        [b'1', b'.' | b',', b'$', ..] | [b'n' | b'N', b'a' | b'A', b'n' | b'N', b'(', ..] => {
            return Some(f64::NAN);
        }
        _ => return None,
    };
    let word = letters.split(|byte| !byte.is_ascii_alphabetic()).next()?.to_ascii_uppercase();
    // An exponent may follow at once.
    match word.strip_suffix(b"E").unwrap_or(&word) {
        b"INF" => Some(sign * f64::INFINITY),
        b"IND" | b"QNAN" | b"SNAN" | b"NAN" => Some(f64::NAN),
        b"QNB" | b"SNB" | b"IO" | b"QO" | b"SO" | b"J" | b"R" | b"T" => Some(f64::NAN),
        _ => None,
    }
}

#[cold]
fn not_a_real(token: &[u8]) -> Parsed<f64> {
    if let Some(value) = microsoft_non_finite(token) {
        return Ok(value);
    }
    let with_points: Vec<u8> = token.iter().map(|&c| if c == b',' { b'.' } else { c }).collect();
    if !token.ends_with(b",") && fast_float2::parse::<f64, _>(with_points).is_ok() {
        refuse!(Malformed, "{} has a decimal comma; write numbers with a point", quoted(token));
    }
    Err(Fault::expected("a number", token))
}

#[inline]
pub(crate) fn integer(token: &[u8], what: &str) -> Parsed<i64> {
    let digits = token.strip_prefix(b"-").or(token.strip_prefix(b"+")).unwrap_or(token);
    if digits.is_empty() || !digits.iter().all(u8::is_ascii_digit) {
        return Err(Fault::expected(what, token));
    }
    // Saturating, so that range checks refuse huge values along with merely large ones.
    let size = digits
        .iter()
        .fold(0i64, |size, digit| size.saturating_mul(10).saturating_add(i64::from(digit - b'0')));
    Ok(if token[0] == b'-' { -size } else { size })
}

#[inline]
pub(crate) fn count(token: &[u8], what: &str) -> Parsed<usize> {
    usize::try_from(integer(token, what)?).map_err(|_| Fault::expected(what, token))
}

/// Checks an index that counts from `first`, and returns it counted from 0.
#[inline]
pub(crate) fn vertex_index(index: i64, first: i64, vertex_count: usize) -> Parsed<u32> {
    match u32::try_from(index.saturating_sub(first)) {
        Ok(checked) if (checked as usize) < vertex_count => Ok(checked),
        _ => refuse!(
            Value,
            "vertex index {index} is out of range: there are {vertex_count} vertices, counted from {first}"
        ),
    }
}

/// An index from 0 that may be written as a real, as in "3.0".
#[inline]
pub(crate) fn whole_index(index: f64, vertex_count: usize) -> Parsed<u32> {
    if index.fract() != 0.0 {
        refuse!(Malformed, "{index:?} is not a vertex index");
    }
    vertex_index(index as i64, 0, vertex_count)
}

/// The shortest digits that read back as the same bits.
pub(crate) fn write_real(out: &mut String, value: f64) {
    let mut buffer = ryu::Buffer::new();
    let digits = buffer.format(value);
    out.push_str(digits.strip_suffix(".0").unwrap_or(digits));
}

pub(crate) fn write_point(out: &mut String, point: Point) {
    make_room_in_text(out, LONGEST_LINE);
    write_real(out, point.x);
    out.push(' ');
    write_real(out, point.y);
    out.push(' ');
    write_real(out, point.z);
}

/// Three indices, counted from `first`.
pub(crate) fn write_corners(out: &mut String, corners: [u32; 3], first: u64) {
    use std::fmt::Write;
    make_room_in_text(out, LONGEST_LINE);
    let [a, b, c] = corners.map(|index| u64::from(index) + first);
    write!(out, "{a} {b} {c}").expect("a string accepts any text");
}
