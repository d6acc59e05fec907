//! Cutting a facet's plan into convex pieces that no crossing passes through.

use st3d_geometry::interrupt::{checkpoint, checkpoint_at};
use st3d_geometry::memory::make_room;

use super::column::Height;
use crate::nearby::flat::{self, Line, Spot, triangle_area, zero_between};

/// A piece of a facet.
#[derive(Clone, Copy)]
pub struct Piece {
    /// In the plan.
    pub area: f64,
    /// The integral of its height.
    pub volume: f64,
    /// Well within it, at a place that no symmetry of the meshes puts on an edge.
    pub spot: Spot,
}

impl Piece {
    #[inline]
    pub fn of(polygon: &[Spot], height: &Height) -> Self {
        let (mut piece, mut largest) = (Self { area: 0.0, volume: 0.0, spot: [0.0; 2] }, 0.0);
        for [a, b, c] in flat::fan(polygon) {
            let area = triangle_area(a, b, c).abs();
            piece.area += area;
            piece.volume += area * (height.at(a) + height.at(b) + height.at(c));
            if area >= largest {
                largest = area;
                piece.spot =
                    flat::along([flat::along([a, b], 0.473_918_265_1), c], 0.316_540_729_3);
            }
        }
        Self { volume: piece.volume / 3.0, ..piece }
    }
}

/// A stack of polygons that are yet to be cut, each with the segments that pass through it.
#[derive(Default)]
pub struct Cutter {
    corners: Vec<Spot>,
    segments: Vec<[Spot; 2]>,
    /// Where each polygon starts in those two.
    starts: Vec<(usize, usize)>,
    halves: [(Vec<Spot>, Vec<[Spot; 2]>); 2],
}

impl Cutter {
    /// Pieces that are as thin as rounding are left out.
    pub fn cut(
        &mut self,
        (plan, height): ([Spot; 3], &Height),
        segments: impl Iterator<Item = [Spot; 2]>,
        pieces: &mut Vec<Piece>,
    ) {
        let size = plan.as_flattened().iter().fold(0.0, |size, at| at.abs().max(size));
        let tolerance = 2.0 * f64::EPSILON * size;
        pieces.clear();
        self.corners.extend(plan);
        make_room(&mut self.segments, segments.size_hint().0);
        self.segments.extend(segments);
        self.starts.push((0, 0));
        while let Some(&(first_corner, first_segment)) = self.starts.last() {
            let (polygon, count) =
                (&self.corners[first_corner..], self.segments.len() - first_segment);
            checkpoint_at(count);
            if count == 0 {
                make_room(pieces, 1);
                let piece = Piece::of(polygon, height);
                pieces.extend((piece.area > tolerance * flat::extent(polygon)).then_some(piece));
                self.corners.truncate(first_corner);
                self.starts.pop();
                continue;
            }
            // One from the middle of a run of neighbours tends to halve the rest.
            let [from, to] = self.segments.swap_remove(first_segment + count / 2);
            let cuts = |line: &Line| line.sides(polygon, tolerance) == [true; 2];
            if let Some(line) = Line::through(from, to).filter(cuts) {
                self.halve_last((first_corner, first_segment), &line, tolerance);
            }
        }
    }

    fn halve_last(&mut self, starts: (usize, usize), line: &Line, tolerance: f64) {
        checkpoint();
        let [left, right] = &mut self.halves;
        line.cut(&self.corners[starts.0..], tolerance, [&mut left.0, &mut right.0]);
        make_room(&mut left.1, self.segments.len() - starts.1);
        make_room(&mut right.1, self.segments.len() - starts.1);
        for ends in self.segments.drain(starts.1..) {
            let offsets = [line.offset(ends[0], tolerance), line.offset(ends[1], tolerance)];
            let [first, second] = if offsets[0] > offsets[1] { [1, 0] } else { [0, 1] };
            match [offsets[first] < 0.0, offsets[second] > 0.0] {
                [true, true] => {
                    let middle = zero_between(ends, offsets);
                    left.1.push([ends[first], middle]);
                    right.1.push([middle, ends[second]]);
                }
                [true, false] => left.1.push(ends),
                [false, true] => right.1.push(ends),
                [false, false] => {}
            }
        }
        self.corners.truncate(starts.0);
        self.starts.pop();
        for (corners, segments) in &mut self.halves {
            self.starts.push((self.corners.len(), self.segments.len()));
            self.corners.append(corners);
            make_room(&mut self.segments, segments.len());
            self.segments.append(segments);
        }
    }
}
