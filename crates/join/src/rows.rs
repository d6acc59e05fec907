//! The rows that confirmed pairs become.

use crate::pair::{Pair, Verdict};
use crate::query::Kind;
use crate::rules::{Place, groups};

/// Objects are numbered from 0 in the order given, the left ones after the right ones. In a
/// self-join both sides have the same numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Row {
    pub left: u32,
    pub right: u32,
    /// From 1, if the query is ranked.
    pub rank: Option<u32>,
    /// If the query asks for distances.
    pub distance: Option<f64>,
}

/// With `mirrored`, each pair also stands for the one the other way round.
pub(crate) fn emit_rows(
    pairs: &mut Vec<Pair>,
    kind: Kind,
    mirrored: bool,
    mut emit: impl FnMut(Row),
) {
    pairs.retain(|pair| pair.verdict == Verdict::Confirmed);
    let ranked = matches!(kind, Kind::Nearest { ranked: true, .. });
    for group in groups(pairs) {
        if ranked {
            group.sort_unstable_by_key(Place::latest);
        }
        for (pair, rank) in group.iter().zip(1..) {
            let distance = kind.needs_distances().then_some(pair.bounds.upper);
            let row =
                Row { left: pair.left, right: pair.right, rank: ranked.then_some(rank), distance };
            emit(row);
            if mirrored && pair.left != pair.right {
                emit(Row { left: pair.right, right: pair.left, ..row });
            }
        }
    }
}
