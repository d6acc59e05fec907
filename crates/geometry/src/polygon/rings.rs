//! A face's outline and holes, and the plane in which they are triangulated.

use crate::{Point, power_of_two_above};

/// A position is an index into `corners`.
#[derive(Clone, Copy)]
pub(super) struct Rings<'a> {
    pub(super) vertices: &'a [Point],
    pub(super) corners: &'a [u32],
    pub(super) hole_starts: &'a [u32],
}

/// Drops one coordinate, and so does not round.
#[derive(Clone, Copy)]
pub(super) struct Projection {
    axis: usize,
    mirror: f64,
}

impl Projection {
    pub(super) fn of(self, point: Point) -> [f64; 2] {
        [point[(self.axis + 1) % 3] * self.mirror, point[(self.axis + 2) % 3]]
    }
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

    /// Along the normal's main axis, such that the outline runs counterclockwise.
    pub(super) fn projection(self) -> Projection {
        let outline = self.local_points().take(self.outline_length());
        let (mut normal, mut widest) = (Point::default(), Point::default());
        for (p, q) in outline.clone().zip(outline.skip(1)) {
            let part = p.cross(q);
            normal = normal + part;
            if part.max_abs() > widest.max_abs() {
                widest = part;
            }
        }
        // The lobes of a bow tie cancel, and leave a normal that is only rounding.
        if normal.max_abs() < widest.max_abs() * 1e-9 {
            normal = widest;
        }
        let axis = normal.dominant_axis();
        Projection { axis, mirror: normal[axis].signum() }
    }
}
