//! The facet pairs that single precision cannot rule out: exact tests, and distances in doubles.

use st3d_geometry::simd::*;
use st3d_geometry::{BATCH, Facet, boundary_distances, facets_intersect};

use super::best::{Best, Flow};

const MOST_WAITING: usize = 64;

/// A facet pair below this share of the cutoff is measured soon.
const PROMISING: f32 = 0.98;

/// A distance above this multiple of the least is not just the least, differently rounded.
const NO_TIE: f64 = 1.0 + 1e-14;

/// Facet pairs, the left facet first, and their lower bounds. By the time they are measured, most
/// are out of reach. None of them touches, unless the search [measures first](measures_first).
#[derive(Default)]
pub(super) struct ExactQueue {
    /// Those from `count` on are spare: a pair is put together in its place, and never copied.
    entries: Vec<(f32, [Facet; 2])>,
    count: usize,
    /// The facets of the least distance so far.
    pub closest: [Facet; 2],
}

#[inline(always)]
fn may_touch(best: &Best, lower: f32) -> bool {
    lower <= best.frame.local_length(best.frame.slack())
}

/// Faces in contact are the slowest for exact predicates. Where a distance above 0 is near enough,
/// it mostly ends the search before those are needed: it joins two actual points, touching or not.
#[inline(always)]
fn measures_first(best: &Best) -> bool {
    best.goal.enough > 0.0
}

impl ExactQueue {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.count
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.count = 0;
    }

    /// Where the next pair goes.
    #[inline(always)]
    pub fn spare(&mut self) -> &mut [Facet; 2] {
        if self.entries.len() == self.count {
            self.entries.push(Default::default());
        }
        &mut self.entries[self.count].1
    }

    /// Lets the pair in [`Self::spare`] wait.
    #[inline(always)]
    pub fn keep(&mut self, lower: f32) {
        self.entries[self.count].0 = lower;
        self.count += 1;
    }

    /// Takes on the pair in [`Self::spare`].
    #[inline(always)]
    pub fn offer(&mut self, best: &mut Best, lower: f32) -> Flow {
        if !measures_first(best) && may_touch(best, lower) {
            let facets = self.spare();
            if facets_intersect(&facets[0], &facets[1]) {
                self.closest = *facets;
                return best.witness(0.0);
            }
        }
        if best.goal.cutoff > 0.0 {
            self.keep(lower);
        } else {
            best.waste.false_alarms += 1;
            best.other_work += 1;
        }
        Ok(())
    }

    /// Measures if many pairs wait, or if one from number `first` on may tighten the cutoff much.
    /// Single precision finds no way to the inside of a facet, and so may have left that loose.
    #[inline(always)]
    pub fn measure_if_due<S: Simd>(&mut self, simd: S, best: &mut Best, first: usize) -> Flow {
        let Self { ref entries, count, .. } = *self;
        let is_promising = |&(lower, _): &(f32, [Facet; 2])| lower < best.reach * PROMISING;
        if count >= MOST_WAITING || entries[first..count].iter().any(is_promising) {
            self.measure(simd, best)
        } else {
            Ok(())
        }
    }

    pub fn measure<S: Simd>(&mut self, simd: S, best: &mut Best) -> Flow {
        let (mut next, end) = (0, std::mem::take(&mut self.count));
        while next < end {
            let entries = &self.entries[..end];
            let first = next;
            let (mut batch, mut count) = ([&entries[next].1; BATCH], 0);
            while let Some((lower, facets)) = entries.get(next).filter(|_| count < BATCH) {
                batch[count] = facets;
                count += usize::from(*lower <= best.reach);
                next += 1;
            }
            if count > 0 {
                let distances = boundary_distances(simd, batch);
                let least = (0..count).min_by_key(|&lane| distances[lane].to_bits()).unwrap_or(0);
                if distances[least] < best.upper {
                    self.closest = *batch[least];
                }
                best.other_work += count;
                if distances[least] > best.limit() * NO_TIE {
                    best.waste.false_alarms += count;
                }
                best.witness(distances[least])?;
                let touches = |(lower, [a, b]): &&(f32, [Facet; 2])| {
                    may_touch(best, *lower) && facets_intersect(a, b)
                };
                if measures_first(best)
                    && let Some(&(_, facets)) = entries[first..next].iter().find(touches)
                {
                    self.closest = facets;
                    return best.witness(0.0);
                }
            }
        }
        Ok(())
    }
}
