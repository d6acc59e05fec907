//! Probes along a Z-order curve, so that each is near the one before, and cut into groups.

use std::ops::Range;

use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::memory::require;
use st3d_geometry::{Aabb, Point};

use super::probe::ProbeRow;

/// Along the longest side of the probes' box, so that a cell's number has 24 bits.
const CELLS: f64 = 256.0;

/// What each of the sort's two passes tells apart.
const DIGITS: usize = 1 << 12;

/// Enough to hide the cost of the queue.
pub(super) const LARGEST_GROUP: usize = 256;

/// Few probes still make so many groups, for the threads to share.
const FEWEST_GROUPS: usize = 64;

/// More probes in one cell are sorted again within their own box. That happens beside an outlier.
const CROWD: usize = 256;

pub(crate) struct SortedProbes {
    pub rows: Vec<ProbeRow>,
    group_length: usize,
    /// Of each group.
    boxes: Vec<Aabb>,
}

impl SortedProbes {
    pub fn new(rows: Vec<ProbeRow>) -> Self {
        require((20 + size_of::<ProbeRow>()) * rows.len());
        let mut order: Vec<u32> = (0..rows.len() as u32).collect();
        let mut crowds = Vec::from([0; 1].map(|start| start..rows.len()));
        while let Some(crowd) = crowds.pop() {
            sort_by_cell(&rows, &mut order, crowd, &mut crowds);
        }
        let group_length = (rows.len() / FEWEST_GROUPS).clamp(1, LARGEST_GROUP);
        // In a loop this short, the processor waits for many rows at once.
        let mut sorted = Vec::with_capacity(rows.len());
        for run in order.chunks(1 << 16) {
            checkpoint();
            sorted.extend(run.iter().map(|&at| rows[at as usize]));
        }
        Self { rows: sorted, group_length, boxes: Vec::new() }
    }

    /// For probes that meet many sets of targets, of which each may be near few groups.
    pub fn with_boxes(mut self) -> Self {
        let around = |places: Range<usize>| {
            checkpoint();
            Aabb::around(self.rows[places].iter().flat_map(|row| row.probe.0))
        };
        self.boxes = self.groups().map(|(places, _)| around(places)).collect();
        self
    }

    /// Each one's places in the order, and its box if that is known.
    pub fn groups(&self) -> impl Iterator<Item = (Range<usize>, Option<&Aabb>)> {
        let starts = (0..self.rows.len()).step_by(self.group_length).enumerate();
        starts.map(|(number, start)| {
            (start..self.rows.len().min(start + self.group_length), self.boxes.get(number))
        })
    }
}

/// Sorts a range of the order, and adds the ranges of its crowded cells to `crowds`. A cell's side
/// is a small share of the range's, so that this ends.
fn sort_by_cell(
    rows: &[ProbeRow],
    order: &mut [u32],
    range: Range<usize>,
    crowds: &mut Vec<Range<usize>>,
) {
    checkpoint();
    let (first, order) = (range.start, &mut order[range]);
    let start_of = |&at: &u32| rows[at as usize].probe.0[0];
    let bounds = Aabb::around(order.iter().map(start_of));
    let scale = (CELLS - 1.0) / bounds.size().max_abs();
    if order.len() < 2 || !scale.is_finite() {
        return;
    }
    let keyed = |at: &u32| (cell_number((start_of(at) - bounds.low) * scale), *at);
    let mut items: Vec<(u32, u32)> = order.iter().map(keyed).collect();
    let mut spare = vec![(0, 0); items.len()];
    for shift in [0, DIGITS.ilog2()] {
        checkpoint();
        let digit = |&(cell, _): &(u32, u32)| (cell >> shift) as usize % DIGITS;
        let (mut places, mut next) = ([0; DIGITS], 0);
        items.iter().for_each(|item| places[digit(item)] += 1);
        for place in &mut places {
            next += std::mem::replace(place, next);
        }
        for item in &items {
            spare[places[digit(item)] as usize] = *item;
            places[digit(item)] += 1u32;
        }
        std::mem::swap(&mut items, &mut spare);
    }
    order.iter_mut().zip(&items).for_each(|(place, &(_, at))| *place = at);
    let mut start = first;
    for cell in items.chunk_by(|a, b| a.0 == b.0) {
        crowds.extend((cell.len() > CROWD).then(|| start..start + cell.len()));
        start += cell.len();
    }
}

/// Interleaves the bits of a cell's three coordinates.
#[inline(always)]
fn cell_number(cell: Point) -> u32 {
    let spread = |coordinate: f64| {
        let steps = [(8, 0x00_f00f), (4, 0x0c_30c3), (2, 0x24_9249)];
        steps
            .into_iter()
            .fold(coordinate as u32, |bits, (shift, mask)| (bits | bits << shift) & mask)
    };
    spread(cell.x) | spread(cell.y) << 1 | spread(cell.z) << 2
}
