//! How keys are grouped into pages.

use std::cmp::Ordering;

use crate::Key;

fn center(key: &Key, axis: usize) -> f64 {
    if key.is_empty() { f64::MAX } else { key.bounds.center()[axis] + 0.0 }
}

/// The positions of two or more keys in a new order, and how many go on the first page.
///
/// Of the cuts across each axis that leave both pages a third full, it takes the one with the least margins.
pub fn split(keys: &[Key]) -> (Vec<usize>, usize) {
    let best_cut = |axis: usize| {
        let mut order: Vec<usize> = (0..keys.len()).collect();
        order.sort_by(|&a, &b| center(&keys[a], axis).total_cmp(&center(&keys[b], axis)));
        let grow = |union: &mut Key, &at: &usize| {
            *union = union.union(&keys[at]);
            Some(union.margin())
        };
        let before: Vec<f64> = order.iter().scan(Key::EMPTY, grow).collect();
        let after: Vec<f64> = order.iter().rev().scan(Key::EMPTY, grow).collect();
        let (count, least) = (keys.len(), (keys.len() / 3).max(1));
        let cost = |cut: usize| {
            ((before[cut - 1] + after[count - cut - 1]).to_bits(), cut.abs_diff(count / 2))
        };
        let cut = (least..=count - least).min_by_key(|&cut| cost(cut)).unwrap_or(least);
        (cost(cut), order, cut)
    };
    let (_, order, cut) = [1, 2].map(best_cut).into_iter().fold(best_cut(0), std::cmp::min);
    (order, cut)
}

/// The place of the highest bit in which two numbers differ, as if they were written in fixed point.
fn highest_difference(a: f64, b: f64) -> i32 {
    let exponent = |number: f64| ((number.to_bits() >> 52 & 0x7FF) as i32).max(1);
    match a.to_bits() ^ b.to_bits() {
        0 => i32::MIN,
        bits if bits >> 63 == 1 => i32::MAX,
        bits if bits >> 52 == 0 => exponent(a) - 52 + bits.ilog2() as i32,
        _ => exponent(a).max(exponent(b)),
    }
}

/// The order of the keys' centres along a Z-order curve with cubic cells.
///
/// Interleaving the bits of the floats would instead sort a city by its heights' exponents.
pub fn z_order(a: &Key, b: &Key) -> Ordering {
    let axis = (0..3)
        .max_by_key(|&axis| highest_difference(center(a, axis), center(b, axis)))
        .unwrap_or(0);
    center(a, axis).total_cmp(&center(b, axis))
}
