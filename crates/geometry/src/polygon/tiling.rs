//! Triangulates a face in one view, and tells what figure its rings make there.
//!
//! Ear clipping is quick on small faces, but goes wrong where rings touch, and cannot be interrupted.
//! So its result is checked, and other faces get a constrained Delaunay triangulation, which is exact
//! but has no answer for rings that cross.

use earcut::Earcut;

use super::rings::Rings;
use super::views::View;
use super::{delaunay, gaps};
use crate::{MeshError, Point, orient2d};

/// Ear clipping takes cubic time at worst, and some tens of milliseconds at this size.
pub(crate) const MAX_CLIPPED_CORNERS: usize = 512;

/// What a face's rings make in a view. Scaling an axis does not change it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Figure {
    /// They meet only at corners that they share in space, and the holes are inside the outline.
    Simple,
    /// No two edges cross, but a corner lies on an edge or hides another, or a hole is outside.
    Touching,
    Crossing,
}

impl Figure {
    pub(super) fn seen_in(rings: Rings, view: View) -> Self {
        delaunay::triangulate(rings, view).map_or(Self::Crossing, |positions| {
            Self::tiled_by(positions.as_chunks().0, rings, view)
        })
    }

    /// For rings that do not cross. Where they touch, some triangles have no area in the view.
    pub(super) fn tiled_by(triangles: &[[u32; 3]], rings: Rings, view: View) -> Self {
        let turns_left = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle.map(|position| view.of(rings.point(position)));
            orient2d(a, b, c) > 0
        };
        // A corner that repeats another goes unused, and saves at most two triangles. More are
        // missing if a hole is outside.
        let repeats = || {
            let mut is_used = vec![false; rings.len()];
            triangles.as_flattened().iter().for_each(|&position| is_used[position as usize] = true);
            is_used.iter().filter(|&&is_used| !is_used).count()
        };
        let missing = rings.triangle_count().saturating_sub(triangles.len());
        if triangles.iter().all(turns_left) && (missing == 0 || missing <= 2 * repeats()) {
            Self::Simple
        } else {
            Self::Touching
        }
    }
}

#[derive(Default)]
pub(super) struct Tiling {
    earcut: Earcut<f64>,
    flat: Vec<[f64; 2]>,
    positions: Vec<u32>,
    /// Each edge's least and greatest x, and its ends.
    spans: Vec<(f64, f64, [u32; 2])>,
}

impl Tiling {
    /// As positions in the rings.
    pub(super) fn triangles(&self) -> &[[u32; 3]] {
        self.positions.as_chunks().0
    }

    /// Returns the figure, unless ears were clipped: that also succeeds on some rings that overlap
    /// themselves.
    pub(super) fn fill(
        &mut self,
        rings: Rings,
        local_points: &[Point],
        view: View,
    ) -> Result<Option<Figure>, MeshError> {
        if rings.len() > MAX_CLIPPED_CORNERS {
            self.positions = delaunay::triangulate(rings, view)?;
            return Ok(Some(Figure::tiled_by(self.triangles(), rings, view)));
        }
        self.flat.clear();
        self.flat.extend(local_points.iter().map(|&point| view.of(point)));
        self.positions.clear();
        if rings.len() == 4
            && rings.hole_starts.is_empty()
            && self.turn([0, 1, 2]) * self.turn([0, 2, 3]) > 0
        {
            self.positions.extend([0, 1, 2, 0, 2, 3]);
            Ok(Some(Figure::Simple))
        } else if self.clip_ears(rings) {
            Ok(None)
        } else if let Ok(positions) = delaunay::triangulate(rings, view) {
            self.positions = positions;
            Ok(Some(Figure::tiled_by(self.triangles(), rings, view)))
        } else {
            gaps::close(rings, &self.flat, &mut self.positions);
            Ok(Some(Figure::Crossing))
        }
    }

    /// In the view in which ears were last clipped. It is much quicker than [`Figure::seen_in`].
    pub(super) fn has_crossing_edges(&mut self, rings: Rings) -> bool {
        self.spans.clear();
        self.spans.extend(rings.edges().map(|(from, to)| {
            let [a, b] = [from, to].map(|position| self.flat[position as usize][0]);
            (a.min(b), a.max(b), [from, to])
        }));
        self.spans.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let parts = |[a, b]: [u32; 2], [c, d]: [u32; 2]| {
            a != d && b != c && self.turn([a, b, c]) * self.turn([a, b, d]) < 0
        };
        self.spans.iter().enumerate().any(|(at, &(_, high, edge))| {
            let mut overlapping = self.spans[at + 1..].iter().take_while(|span| span.0 <= high);
            overlapping.any(|&(_, _, other)| parts(edge, other) && parts(other, edge))
        })
    }

    /// Whether the triangles tile the face: no corner was skipped, and none of them is folded over.
    fn clip_ears(&mut self, rings: Rings) -> bool {
        self.earcut.earcut_slice(&self.flat, rings.hole_starts, &mut self.positions);
        let (mut left, mut right) = (0, 0);
        for &triangle in self.triangles() {
            let turn = self.turn(triangle);
            left += usize::from(turn > 0);
            right += usize::from(turn < 0);
        }
        if right > left {
            self.positions.chunks_exact_mut(3).for_each(<[u32]>::reverse);
        }
        left.min(right) == 0 && self.triangles().len() == rings.triangle_count()
    }

    fn turn(&self, triangle: [u32; 3]) -> i8 {
        let [a, b, c] = triangle.map(|i| self.flat[i as usize]);
        orient2d(a, b, c)
    }
}
