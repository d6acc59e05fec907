//! Patches that close only together: parts that share a wall, and flaps.
//!
//! Each cluster of them is read in the first way that closes it: by its orientation, then with
//! copies counted once, as in a double-sided model, and then with copies cancelled in pairs, as
//! where two blocks share a wall but face any way, and last in both ways at once.

use crate::balance::{Weights, candidates};
use crate::patches::Patches;
use crate::surface::{Surface, Triangle};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reading {
    /// It counts so often, negative if it is turned over, in a surface whose edges balance.
    Oriented(i32),
    /// It is part of a surface whose edges each have an even number of triangles.
    Unoriented,
    /// It bounds nothing, but the rest of its cluster does.
    Cancelled,
    /// Its whole cluster cancels, as a double-sided flap does.
    Void,
    Open,
}

/// What one way of counting makes of a cluster.
#[derive(Clone, Copy, Default)]
struct Trial {
    has_border: bool,
    keeps_some: bool,
    drops_some: bool,
}

impl Trial {
    fn note(&mut self, is_kept: bool) {
        self.keeps_some |= is_kept;
        self.drops_some |= !is_kept;
    }

    fn closes(self) -> bool {
        !self.has_border && self.keeps_some
    }
}

#[derive(Clone, Copy, Default)]
struct Trials {
    oriented: [Trial; 2],
    once: Trial,
    /// Of all copies, and of the pairs of copies in a model that is double-sided throughout.
    cancelled: [Trial; 2],
}

/// By triangle, for those that the surface still has.
pub(crate) fn readings(surface: &Surface, patches: &Patches) -> Vec<Reading> {
    let (mut clusters, weights) = (surface.clusters(), candidates(surface, patches));
    let weight = |weights: &Weights, triangle: u32| {
        let (patch, sign) = patches.place(triangle);
        weights[patch as usize].map(|weight| weight * sign)
    };
    let are_odd = |triangle: u32| {
        let Triangle { forward_copies, backward_copies, .. } = surface.triangles[triangle as usize];
        let pairs = (forward_copies == backward_copies).then_some(forward_copies % 2 == 1);
        [Some((forward_copies + backward_copies) % 2 == 1), pairs]
    };
    let mut trials = vec![Trials::default(); surface.triangles.len()];
    for uses in surface.edges() {
        let trials = &mut trials[clusters.root(uses[0].triangle) as usize];
        for (trial, weights) in trials.oriented.iter_mut().zip(&weights) {
            let rising = uses.iter().map(|edge| {
                let weight = i64::from(weight(weights, edge.triangle)?);
                trial.note(weight != 0);
                Some(if edge.rises { weight } else { -weight })
            });
            trial.has_border |= rising.sum::<Option<i64>>() != Some(0);
        }
        trials.once.note(true);
        trials.once.has_border |= uses.len() % 2 == 1;
        for (way, trial) in trials.cancelled.iter_mut().enumerate() {
            let kept = uses.iter().map(|edge| {
                let is_odd = are_odd(edge.triangle)[way]?;
                trial.note(is_odd);
                Some(usize::from(is_odd))
            });
            trial.has_border |= kept.sum::<Option<usize>>().is_none_or(|count| count % 2 == 1);
        }
    }
    let reading = |triangle: u32| {
        st3d_geometry::interrupt::checkpoint_at(triangle as usize);
        let Trials { oriented, once, cancelled } = trials[clusters.root(triangle) as usize];
        // Where every copy can stay, a patch that faces both ways is double-sided, and no wall.
        let suits = |trial: &Trial| trial.closes() && !(trial.drops_some && once.closes());
        match oriented.iter().position(suits).and_then(|at| weight(&weights[at], triangle)) {
            Some(0) => Reading::Cancelled,
            Some(weight) => Reading::Oriented(weight),
            None if once.closes() => Reading::Unoriented,
            None => match cancelled.iter().position(|trial| trial.closes()) {
                Some(way) if are_odd(triangle)[way] == Some(true) => Reading::Unoriented,
                Some(_) => Reading::Cancelled,
                None if !cancelled[0].has_border || !oriented[0].has_border => Reading::Void,
                None => Reading::Open,
            },
        }
    };
    (0..surface.triangles.len() as u32).map(reading).collect()
}
