//! Lines and convex polygons in a plane.

/// A point of the plane.
pub type Spot = [f64; 2];

#[derive(Clone, Copy)]
pub struct Line {
    origin: Spot,
    /// Of unit length, and to the right.
    normal: Spot,
}

impl Line {
    /// `None` if the two are too near to give a direction.
    #[inline]
    pub fn through(from: Spot, to: Spot) -> Option<Self> {
        let [x, y] = [to[0] - from[0], to[1] - from[1]];
        let squared = x * x + y * y;
        let scale = 1.0 / squared.sqrt();
        squared.is_normal().then_some(Self { origin: from, normal: [y * scale, -x * scale] })
    }

    /// How far a spot is to the right. That is 0 within `tolerance`.
    #[inline]
    pub fn offset(&self, [x, y]: Spot, tolerance: f64) -> f64 {
        let offset = (x - self.origin[0]) * self.normal[0] + (y - self.origin[1]) * self.normal[1];
        if offset.abs() <= tolerance { 0.0 } else { offset }
    }

    /// Whether any of the spots is to the left, and any to the right.
    #[inline]
    pub fn sides(&self, spots: &[Spot], tolerance: f64) -> [bool; 2] {
        spots.iter().fold([false; 2], |[left, right], &spot| {
            let offset = self.offset(spot, 0.0);
            [left | (offset < -tolerance), right | (offset > tolerance)]
        })
    }

    /// Appends the corners of a polygon's left part to one list, and those of its right part to the other.
    #[inline]
    pub fn cut(&self, polygon: &[Spot], tolerance: f64, [left, right]: [&mut Vec<Spot>; 2]) {
        let Some(mut from) = polygon.last().copied() else { return };
        let mut start = self.offset(from, tolerance);
        for &to in polygon {
            let end = self.offset(to, tolerance);
            if (start < 0.0 && end > 0.0) || (start > 0.0 && end < 0.0) {
                let crossing = zero_between([from, to], [start, end]);
                left.push(crossing);
                right.push(crossing);
            }
            if end <= 0.0 {
                left.push(to);
            }
            if end >= 0.0 {
                right.push(to);
            }
            (from, start) = (to, end);
        }
    }
}

/// Where a value that differs at two ends is 0. The order of the ends does not change its bits.
#[inline]
pub fn zero_between([p, q]: [Spot; 2], [at_p, at_q]: [f64; 2]) -> Spot {
    let (p, q, at_p, at_q) = if at_p < at_q { (p, q, at_p, at_q) } else { (q, p, at_q, at_p) };
    along([p, q], at_p / (at_p - at_q))
}

#[inline]
pub fn along([p, q]: [Spot; 2], share: f64) -> Spot {
    [p[0] + (q[0] - p[0]) * share, p[1] + (q[1] - p[1]) * share]
}

/// Positive if the triangle runs counterclockwise.
#[inline]
pub fn triangle_area(a: Spot, b: Spot, c: Spot) -> f64 {
    ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) * 0.5
}

/// Triangles that make up a convex polygon.
#[inline]
pub fn fan(polygon: &[Spot]) -> impl Iterator<Item = [Spot; 3]> {
    (2..polygon.len()).map(|at| [polygon[0], polygon[at - 1], polygon[at]])
}

/// Positive if the polygon, which need not be convex, runs counterclockwise.
#[inline]
pub fn area(polygon: &[Spot]) -> f64 {
    fan(polygon).map(|[a, b, c]| triangle_area(a, b, c)).sum()
}

/// The low and the high corner of the box around some spots.
#[inline]
pub fn bounds(spots: impl IntoIterator<Item = Spot>) -> [Spot; 2] {
    spots.into_iter().fold([[f64::MAX; 2], [f64::MIN; 2]], |[low, high], [x, y]| {
        let least = |a: f64, b: f64| if b < a { b } else { a };
        let most = |a: f64, b: f64| if b > a { b } else { a };
        [[least(low[0], x), least(low[1], y)], [most(high[0], x), most(high[1], y)]]
    })
}

/// The longer side of the box around a polygon.
#[inline]
pub fn extent(polygon: &[Spot]) -> f64 {
    let [low, high] = bounds(polygon.iter().copied());
    (high[0] - low[0]).max(high[1] - low[1])
}
