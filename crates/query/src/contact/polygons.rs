//! A list of convex polygons in one allocation.

use st3d_geometry::interrupt::sort;
use st3d_geometry::memory::{make_room, with_capacity};

use crate::nearby::flat::{self, Line, Spot};

/// Each runs counterclockwise.
#[derive(Clone, Default)]
pub struct Polygons {
    corners: Vec<Spot>,
    /// Where each starts and ends in the corners.
    spans: Vec<[usize; 2]>,
}

impl Polygons {
    pub fn len(&self) -> usize {
        self.spans.len()
    }

    pub fn is_empty(&self) -> bool {
        self.spans.is_empty()
    }

    pub fn clear(&mut self) {
        self.corners.clear();
        self.spans.clear();
    }

    pub fn get(&self, at: usize) -> &[Spot] {
        &self.corners[self.spans[at][0]..self.spans[at][1]]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Spot]> {
        self.spans.iter().map(|&[start, end]| &self.corners[start..end])
    }

    pub fn push(&mut self, polygon: &[Spot]) {
        let start = self.start_polygon(polygon.len());
        self.corners.extend_from_slice(polygon);
        self.spans.push([start, self.corners.len()]);
    }

    fn start_polygon(&mut self, corners: usize) -> usize {
        make_room(&mut self.corners, corners.max(32));
        make_room(&mut self.spans, 8);
        self.corners.len()
    }

    /// Takes out the last, and leaves its corners in `polygon`.
    pub fn pop_into(&mut self, polygon: &mut Vec<Spot>) {
        polygon.clear();
        if let Some([start, end]) = self.spans.pop() {
            polygon.extend_from_slice(&self.corners[start..end]);
        }
    }

    /// Puts the largest last. Those of one size go by a mix of their bits, so that their order is the
    /// same however they were found, and does not run along a fan.
    pub fn sort(&mut self) {
        let mut keyed = with_capacity(self.len());
        keyed.extend(self.iter().zip(&self.spans).map(|(polygon, &span)| {
            let mix = polygon.as_flattened().iter().fold(0u64, |mix, coordinate| {
                (mix.rotate_left(29) ^ coordinate.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15)
            });
            (flat::area(polygon).to_bits() >> 52, mix, span)
        }));
        sort(&mut keyed);
        self.spans.iter_mut().zip(keyed).for_each(|(span, key)| *span = key.2);
    }

    /// Moves what is to the right of a line into a new list. What lies along the line is dropped.
    pub fn split_off_right(&mut self, line: &Line, tolerance: f64) -> Self {
        let (mut right, mut kept, mut whole) = (Self::default(), 0, Vec::new());
        for at in 0..self.len() {
            st3d_geometry::interrupt::checkpoint_at(at);
            match line.sides(self.get(at), tolerance) {
                [false, false] => continue,
                [false, true] => {
                    right.push(self.get(at));
                    continue;
                }
                [true, false] => self.spans[kept] = self.spans[at],
                [true, true] => {
                    whole.clear();
                    whole.extend_from_slice(self.get(at));
                    let starts =
                        [self.start_polygon(2 * whole.len()), right.start_polygon(2 * whole.len())];
                    line.cut(&whole, tolerance, [&mut self.corners, &mut right.corners]);
                    self.spans[kept] = [starts[0], self.corners.len()];
                    right.spans.push([starts[1], right.corners.len()]);
                }
            }
            kept += 1;
        }
        self.spans.truncate(kept);
        right
    }
}
