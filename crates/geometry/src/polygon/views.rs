//! The three views of a face, one along each axis, and the measures by which one is chosen.

use crate::{Aabb, Point};

/// The axis along which a face is seen in plan.
const HEIGHT: usize = 2;

/// A share so small that noise in the coordinates may account for it.
const SLIVER: f64 = 1.0 / 128.0;

/// Drops one coordinate, and so does not round.
#[derive(Clone, Copy)]
pub(super) struct View {
    axis: usize,
    mirror: f64,
}

impl View {
    /// Such that an outline with this normal runs counterclockwise.
    fn along(axis: usize, normal: Point) -> Self {
        Self { axis, mirror: normal[axis].signum() }
    }

    pub(super) fn of(self, point: Point) -> [f64; 2] {
        [point[(self.axis + 1) % 3] * self.mirror, point[(self.axis + 2) % 3]]
    }

    /// Of a ring with this normal.
    pub(super) fn is_counterclockwise(self, normal: Point) -> bool {
        normal[self.axis] * self.mirror > 0.0
    }

    pub(super) fn is_plan(self) -> bool {
        self.axis == HEIGHT
    }
}

#[derive(Clone, Copy)]
pub(super) struct Views<'a> {
    /// About its first corner.
    outline: &'a [Point],
    /// Twice the outline's signed area in each view.
    areas: Point,
    /// The view with the most area: the right one if all axes have the same unit.
    pub(super) largest: View,
}

impl<'a> Views<'a> {
    pub(super) fn new(outline: &'a [Point]) -> Self {
        let (mut areas, mut widest) = (Point::default(), Point::default());
        for edge in outline.windows(2) {
            let part = edge[0].cross(edge[1]);
            areas = areas + part;
            if part.max_abs() > widest.max_abs() {
                widest = part;
            }
        }
        // The lobes of a bow tie cancel, and leave a normal that is only rounding.
        let normal = if areas.max_abs() < widest.max_abs() * 1e-9 { widest } else { areas };
        Self { outline, areas, largest: View::along(normal.dominant_axis(), normal) }
    }

    /// The plan, if it is too broad to be a wall's.
    ///
    /// A roof with noise in its heights and a wall with noise in its depth may be one polygon but
    /// for the axes' scales, so that no rule that ignores all scales gets both right. This one takes
    /// x and y to have like units. A plan is then broad unless it is a sliver, whatever the heights'
    /// unit. A quad's is not if it is eight times as broad from the side, as on the flank of a model.
    pub(super) fn broad_plan(self) -> Option<View> {
        let plan = View::along(HEIGHT, self.areas);
        let breadth = self.breadth(plan);
        let is_flank =
            || self.outline.len() == 4 && breadth <= self.breadth(self.largest).min(1.0) / 8.0;
        (breadth > SLIVER && !is_flank()).then_some(plan)
    }

    /// The outline's width across its longest chord from the first corner, as a share of that chord.
    fn breadth(self, view: View) -> f64 {
        let corners = self.outline.iter().map(|&corner| view.of(corner));
        let squared = |[x, y]: [f64; 2]| x * x + y * y;
        let farther = |a, b| if squared(b) > squared(a) { b } else { a };
        let chord = corners.clone().fold([0.0; 2], farther);
        let offsets = corners.map(|[x, y]| chord[0] * y - chord[1] * x);
        let (low, high) = offsets.fold((0.0, 0.0), |(low, high), at| (at.min(low), at.max(high)));
        (high - low) / squared(chord).max(f64::MIN_POSITIVE)
    }

    /// Each view's area over that of its box, but for a common factor. Scaling an axis scales all three alike.
    fn fullness(self) -> [f64; 3] {
        let size = Aabb::around(self.outline.iter().copied()).size();
        [0, 1, 2].map(|axis| (self.areas[axis] * size[axis]).abs())
    }

    /// Whether the points, about the first corner, lie so near a plane that the largest view shows
    /// their shape in any units. A face across an axis does only if it is exactly flat, since
    /// scaling that axis would make its noise its shape.
    pub(super) fn is_flat(self, points: &[Point]) -> bool {
        let tolerance = self.fullness()[self.largest.axis] * SLIVER;
        points.iter().all(|&point| point.dot(self.areas).abs() <= tolerance)
    }

    /// The other views that do not show the face edge-on, the plan first.
    pub(super) fn others(self) -> impl Iterator<Item = View> {
        let fullness = self.fullness();
        let least = Point::from(fullness).max_abs() * SLIVER;
        let axes = [HEIGHT, 1, 0].into_iter();
        axes.filter(move |&axis| axis != self.largest.axis && fullness[axis] > least)
            .map(move |axis| View::along(axis, self.areas))
    }
}
