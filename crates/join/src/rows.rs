//! The rows that confirmed pairs become.

use st3d_geometry::Point;
use st3d_query::Answer;

use crate::asker::Answers;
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
    /// The distance if the query asks for that, or a question's measure.
    pub measure: Option<f64>,
    pub location: Option<Point>,
}

/// With `mirrored`, each pair also stands for the one the other way round. `answers` are
/// those of a question.
pub(crate) fn emit_rows(
    pairs: &mut Vec<Pair>,
    kind: Kind,
    mut answers: Option<Answers>,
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
            let Answer { measure, location } = match &mut answers {
                Some(answers) => answers.of(pair),
                None => Answer {
                    measure: kind.needs_distances().then_some(pair.bounds.upper),
                    location: None,
                },
            };
            let row = Row {
                left: pair.left,
                right: pair.right,
                rank: ranked.then_some(rank),
                measure,
                location,
            };
            emit(row);
            if mirrored && pair.left != pair.right {
                emit(Row { left: pair.right, right: pair.left, ..row });
            }
        }
    }
}
