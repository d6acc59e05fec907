//! Drops boxes that are near no other, in a few steps for each and with no tree.
//!
//! Every box is widened by half the reach, and marks the cells of a grid that it covers. Two boxes
//! within reach then overlap, and so share a cell: a coordinate's cell never falls as the coordinate
//! rises, rounding included. A box that shares none has no partner. Boxes that share one by chance,
//! or whose cells share a bit, mostly part in a later round, on a shifted grid.

use st3d_geometry::interrupt::checkpoint_at;
use st3d_geometry::memory::with_capacity;
use st3d_geometry::{Aabb, Point, Vec3};

const MOST_ROUNDS: usize = 3;

/// What the rounds leave of one set is then compared box by box, within these bounds.
const MOST_SWEPT: usize = 1 << 14;
const STEPS_FOR_BOX: usize = 64;

/// A round must leave less than this share, or another is not worth its time.
const SHARE_WORTH_A_ROUND: f64 = 0.85;

/// On average. Cells are made larger until it holds.
const MOST_CELLS_FOR_BOX: f64 = 12.0;

const BITS_FOR_BOX: usize = 96;

/// Of the boxes whose sizes choose that of the cells.
const SAMPLE: usize = 31;

/// The places of those `boxes` that may be within `reach` of one of `others`. Without
/// `others`, of another of the boxes themselves.
pub fn sieve(boxes: &[Aabb], others: Option<&[Aabb]>, reach: f64) -> Vec<u32> {
    let mut kept = with_capacity(boxes.len());
    kept.extend(0..boxes.len() as u32);
    let around = |all: Aabb, one: &Aabb| all.union(one);
    let extent = boxes.iter().chain(others.into_iter().flatten()).fold(Aabb::EMPTY, around);
    let pad = reach / 2.0 + 2.0 * Aabb::slack(extent.size().max_abs() + reach);
    for round in 0..MOST_ROUNDS {
        let before = kept.len();
        let Some(grid) = Grid::new(boxes, &kept, others.unwrap_or_default(), &extent, pad, round)
        else {
            break;
        };
        let mut marks = Marks::new(before + others.map_or(0, <[Aabb]>::len));
        let cells: Vec<Cells> = kept.iter().map(|&at| grid.cells(&boxes[at as usize])).collect();
        match others {
            Some(others) => marks.add(others.iter().map(|other| grid.cells(other))),
            None => marks.add(cells.iter().copied()),
        }
        let (mut cells, least_marks) =
            (cells.iter().enumerate(), if others.is_some() { 1 } else { 2 });
        kept.retain(|_| {
            let (step, cells) = cells.next().expect("each box has its cells");
            checkpoint_at(step);
            marks.any_has(least_marks, cells)
        });
        if kept.len() as f64 > before as f64 * SHARE_WORTH_A_ROUND {
            return kept;
        }
    }
    if others.is_none() { swept(boxes, &kept, 2.0 * pad).unwrap_or(kept) } else { kept }
}

/// Those of a few boxes that are at most `gap` from another along every axis. `None` if that takes many steps.
fn swept(boxes: &[Aabb], kept: &[u32], gap: f64) -> Option<Vec<u32>> {
    let few = Some(kept).filter(|kept| kept.len() <= MOST_SWEPT)?;
    let mut sorted: Vec<(Aabb, u32, bool)> =
        few.iter().map(|&at| (boxes[at as usize], at, false)).collect();
    sorted.sort_unstable_by(|a, b| a.0.low.x.total_cmp(&b.0.low.x));
    let (mut rest, mut steps_left) = (&mut sorted[..], STEPS_FOR_BOX * kept.len());
    while let Some((one, _, has_partner)) = rest.split_off_first_mut() {
        let wide = Aabb { low: one.low - Vec3::splat(gap), high: one.high + Vec3::splat(gap) };
        for other in rest.iter_mut().take_while(|other| other.0.low.x <= wide.high.x) {
            steps_left = steps_left.checked_sub(1)?;
            if wide.overlaps(&other.0) {
                (*has_partner, other.2) = (true, true);
            }
        }
    }
    Some(sorted.into_iter().filter_map(|(_, at, has_partner)| has_partner.then_some(at)).collect())
}

struct Grid {
    origin: Point,
    cells_in_unit: f64,
    pad: f64,
}

/// The first and the last cell along each axis.
#[derive(Clone, Copy)]
struct Cells([[u32; 2]; 3]);

impl Grid {
    /// `None` where no grid can tell anything.
    fn new(
        boxes: &[Aabb],
        kept: &[u32],
        others: &[Aabb],
        extent: &Aabb,
        pad: f64,
        round: usize,
    ) -> Option<Self> {
        let side = |one: &Aabb| one.size().max_abs() + 2.0 * pad;
        let sampled = kept.iter().step_by(kept.len() / SAMPLE + 1);
        let mut sides: Vec<f64> = sampled.map(|&at| side(&boxes[at as usize])).collect();
        sides.sort_by(f64::total_cmp);
        // Large cells are quick to mark, and small ones part more boxes.
        let width = sides.get(sides.len() / 2)? * if round == 0 { 2.0 } else { 1.0 };
        // No box then covers more cells along an axis than a `u32` counts.
        let mut width = width.max(side(extent) / 1e9);
        // A box covers at most side / width + 2 cells along an axis, and one fewer on average.
        let (count, mut sums) = ((kept.len() + others.len()) as f64, [0.0; 3]);
        for one in kept.iter().map(|&at| &boxes[at as usize]).chain(others) {
            let Vec3 { x, y, z } = (one.size() + Vec3::splat(2.0 * pad)) * (1.0 / width);
            sums = [sums[0] + x + y + z, sums[1] + x * y + y * z + z * x, sums[2] + x * y * z];
        }
        while sums.iter().sum::<f64>() > count * MOST_CELLS_FOR_BOX && width.is_finite() {
            (width, sums) = (2.0 * width, [sums[0] / 2.0, sums[1] / 4.0, sums[2] / 8.0]);
        }
        // Multiples of the golden ratio spread the shifts evenly. Whole cells change which share a bit.
        let shift = width * round as f64 * 7.618;
        let origin = extent.low - Vec3::splat(pad + shift);
        width.is_normal().then_some(Self { origin, cells_in_unit: 1.0 / width, pad })
    }

    #[inline]
    fn cells(&self, one: &Aabb) -> Cells {
        let cell = |at: f64, axis: usize| ((at - self.origin[axis]) * self.cells_in_unit) as u32;
        Cells([0, 1, 2].map(|axis| {
            [cell(one.low[axis] - self.pad, axis), cell(one.high[axis] + self.pad, axis)]
        }))
    }
}

impl Cells {
    /// Cells in a row along the first axis are the bits of a word. It gives each word's number and bits.
    #[inline(always)]
    fn for_each_word(&self, mut visit: impl FnMut(usize, u32)) {
        let [[x, last_x], [y, last_y], [z, last_z]] = self.0;
        let number = |word: u32, y: u32, z: u32| {
            let factors = [0x9e37_79b9_7f4a_7c15, 0xc2b2_ae3d_27d4_eb4f, 0x1656_67b1_9e37_79f9_u64];
            let terms = [word, y, z]
                .into_iter()
                .zip(factors)
                .map(|(at, factor)| factor.wrapping_mul(at.into()));
            (terms.fold(0, u64::wrapping_add) >> 32) as usize
        };
        let (from_first, up_to_last) = (u32::MAX << (x % 32), u32::MAX >> (31 - last_x % 32));
        // Most boxes cover one or two cells each way, and no branch could foretell which.
        if x / 32 == last_x / 32 && last_y - y <= 1 && last_z - z <= 1 {
            for (up, along) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                let is_covered = (along <= last_y - y) & (up <= last_z - z);
                let word = number(x / 32, y.wrapping_add(along), z.wrapping_add(up));
                visit(word, (from_first & up_to_last) * u32::from(is_covered));
            }
            return;
        }
        for (z, y) in (z..=last_z).flat_map(|z| (y..=last_y).map(move |y| (z, y))) {
            for word in x / 32..=last_x / 32 {
                let bits = if word == x / 32 { from_first } else { u32::MAX };
                visit(
                    number(word, y, z),
                    if word == last_x / 32 { bits & up_to_last } else { bits },
                );
            }
        }
    }
}

/// For each cell's bit, whether it has been marked at least once, and at least twice.
struct Marks(Vec<[u32; 2]>);

impl Marks {
    fn new(boxes: usize) -> Self {
        let length = (boxes * BITS_FOR_BOX / 32).next_power_of_two();
        let mut words = with_capacity(length);
        words.resize(length, [0; 2]);
        Self(words)
    }

    fn add(&mut self, boxes: impl Iterator<Item = Cells>) {
        let last = self.0.len() - 1;
        for (step, cells) in boxes.enumerate() {
            checkpoint_at(step);
            cells.for_each_word(|word, bits| {
                let [once, twice] = self.0[word & last];
                self.0[word & last] = [once | bits, twice | (once & bits)];
            });
        }
    }

    #[inline]
    fn any_has(&self, marks: usize, cells: &Cells) -> bool {
        let (mut found, last) = (0, self.0.len() - 1);
        cells.for_each_word(|word, bits| found |= self.0[word & last][marks - 1] & bits);
        found != 0
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use st3d_geometry::vec3;

    use super::*;

    /// On a lattice, so that many touch, repeat, are flat, or are exactly the reach apart.
    fn scattered(rng: &mut Rng, count: usize, span: u32, (unit, offset): (f64, f64)) -> Vec<Aabb> {
        let one = |_| {
            let longest = if rng.u8(..50) == 0 { span } else { 3 };
            let low = vec3(0, 0, 0).map(|_| f64::from(rng.u32(..span)));
            let high = low + vec3(0, 0, 0).map(|_| f64::from(rng.u32(..longest)));
            let place = |corner: Point| corner * unit + Vec3::splat(offset);
            Aabb { low: place(low), high: place(high) }
        };
        (0..count).map(one).collect()
    }

    #[test]
    fn no_box_with_a_partner_is_dropped() {
        let rng = &mut Rng::with_seed(1);
        for _ in 0..600 {
            let scale = [(1.0, 0.0), (0.1, 5e6), (1e-7, 1e9), (1e140, -1e145), (1e-200, 0.0)]
                [rng.usize(..5)];
            let (span, counts) =
                ([4, 30, 300, 1 << 30][rng.usize(..4)], [rng.usize(..200), rng.usize(..40)]);
            let [boxes, others] = counts.map(|count| scattered(rng, count, span, scale));
            let reach = [0.0, 1.0, 2.0, 50.0, f64::INFINITY][rng.usize(..5)] * scale.0;
            for (others, is_self) in [(&others, false), (&boxes, true)] {
                let kept = sieve(&boxes, (!is_self).then_some(others), reach);
                for (at, one) in boxes.iter().enumerate() {
                    let is_partner = |(place, other): (usize, &Aabb)| {
                        !(is_self && place == at) && one.least_distance(other) <= reach
                    };
                    assert!(
                        kept.contains(&(at as u32)) || !others.iter().enumerate().any(is_partner)
                    );
                }
            }
        }
    }

    #[test]
    fn most_lone_boxes_are_dropped() {
        let rng = &mut Rng::with_seed(2);
        let cube = |_| {
            let low = vec3(0, 0, 0).map(|_| rng.f64() * 100.0);
            Aabb { low, high: low + Vec3::splat(1.0) }
        };
        let boxes: Vec<Aabb> = (0..4000).map(cube).collect();
        // About one in 30 has a partner.
        assert!(sieve(&boxes, None, 0.0).len() < boxes.len() / 8);
    }
}
