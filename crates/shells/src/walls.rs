//! Patches that close only together: parts that share a wall, and flaps.
//!
//! Each cluster of them is read in the first way that closes it: by its orientation, then with
//! copies counted once, as in a double-sided model, and then with copies cancelled in pairs, as
//! where two blocks share a wall but face any way.

use crate::balance::{Weights, candidates};
use crate::patches::Patches;
use crate::surface::Surface;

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
    cancelled: Trial,
}

/// By triangle, for those that the surface still has.
pub(crate) fn readings(surface: &Surface, patches: &Patches) -> Vec<Reading> {
    let (mut clusters, weights) = (surface.clusters(), candidates(surface, patches));
    let weight = |weights: &Weights, triangle: u32| {
        let (patch, sign) = patches.place(triangle);
        weights[patch as usize].map(|weight| weight * sign)
    };
    let is_odd = |triangle: u32| {
        let copies = surface.triangles[triangle as usize];
        (copies.forward_copies + copies.backward_copies) % 2 == 1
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
        uses.iter().for_each(|edge| trials.cancelled.note(is_odd(edge.triangle)));
        trials.cancelled.has_border |=
            uses.iter().filter(|edge| is_odd(edge.triangle)).count() % 2 == 1;
    }
    let reading = |triangle: u32| {
        st3d_geometry::interrupt::checkpoint_at(triangle as usize);
        let Trials { oriented, once, cancelled } = trials[clusters.root(triangle) as usize];
        // Where every copy can stay, a patch that faces both ways is double-sided, and no wall.
        let suits = |trial: &Trial| trial.closes() && !(trial.drops_some && once.closes());
        match oriented.iter().position(suits).and_then(|at| weight(&weights[at], triangle)) {
            Some(0) => Reading::Cancelled,
            Some(weight) => Reading::Oriented(weight),
            None if once.closes() || (cancelled.closes() && is_odd(triangle)) => {
                Reading::Unoriented
            }
            None if cancelled.closes() => Reading::Cancelled,
            None if !cancelled.has_border || !oriented[0].has_border => Reading::Void,
            None => Reading::Open,
        }
    };
    (0..surface.triangles.len() as u32).map(reading).collect()
}
