//! A face's outline and holes.

use super::views::View;
use crate::{Point, power_of_two_above};

/// A position is an index into `corners`.
#[derive(Clone, Copy)]
pub(super) struct Rings<'a> {
    pub(super) vertices: &'a [Point],
    pub(super) corners: &'a [u32],
    pub(super) hole_starts: &'a [u32],
}

impl Rings<'_> {
    pub(super) fn len(self) -> usize {
        self.corners.len()
    }

    pub(super) fn outline_length(self) -> usize {
        self.hole_starts.first().map_or(self.len(), |&start| start as usize)
    }

    pub(super) fn point(self, position: u32) -> Point {
        self.vertices[self.corners[position as usize] as usize]
    }

    pub(super) fn points(self) -> impl Iterator<Item = Point> + Clone {
        self.corners.iter().map(|&i| self.vertices[i as usize])
    }

    /// The points about the first, at a scale where products neither overflow nor vanish.
    pub(super) fn local_points(self) -> impl Iterator<Item = Point> + Clone {
        let origin = self.point(0);
        let extent =
            self.points().fold(f64::MIN_POSITIVE, |all, p| all.max((p - origin).max_abs()));
        let scale = 1.0 / power_of_two_above(extent);
        self.points().map(move |p| (p - origin) * scale)
    }

    /// Each position with the next in its ring.
    pub(super) fn edges(self) -> impl Iterator<Item = (u32, u32)> {
        let holes = self.hole_starts.iter().copied();
        let spans = [0].into_iter().chain(holes.clone()).zip(holes.chain([self.len() as u32]));
        spans.flat_map(|(start, end)| (start..end).zip((start + 1..end).chain([start])))
    }

    /// Whether some hole runs one way in one view, and the other way in the other. Triangles that
    /// leave it open in the one then cover it twice in the other, though none may be folded.
    pub(super) fn has_hole_turned_between(self, one: View, other: View) -> bool {
        let ends = self.hole_starts.iter().copied().skip(1).chain([self.len() as u32]);
        self.hole_starts.iter().zip(ends).any(|(&start, end)| {
            let spoke = |position| self.point(position) - self.point(start);
            let fan = (start + 1..end).map(|position| spoke(position - 1).cross(spoke(position)));
            let areas = fan.fold(Point::default(), |sum, part| sum + part);
            one.is_counterclockwise(areas) != other.is_counterclockwise(areas)
        })
    }

    /// How many triangles tile the rings if they are simple.
    pub(super) fn triangle_count(self) -> usize {
        self.len() + 2 * self.hole_starts.len() - 2
    }
}
