//! Planes, and convex polygons cut by them, in plain double precision.

use crate::{Facet, Point};

/// A convex polygon, by its corners in order.
pub type Polygon = Vec<Point>;

#[derive(Clone, Copy, Debug)]
pub struct Plane {
    pub origin: Point,
    /// Of unit length. It points to the front.
    pub normal: Point,
}

impl Plane {
    /// `None` if `normal` has no direction.
    pub fn new(origin: Point, normal: Point) -> Option<Self> {
        // Scaled first, so that its square neither overflows nor vanishes.
        Some(Self { origin, normal: (normal * (1.0 / normal.max_abs())).normalized()? })
    }

    /// The facet runs counterclockwise as seen from the front. `None` if it has no area.
    pub fn of(&[a, b, c]: &Facet) -> Option<Self> {
        Self::new(a, (b - a).cross(c - a))
    }

    pub fn flipped(self) -> Self {
        Self { normal: -self.normal, ..self }
    }

    #[inline]
    pub fn height(&self, point: Point) -> f64 {
        (point - self.origin).dot(self.normal)
    }

    /// Whether any of the points is more than `tolerance` behind the plane, and any so far in front.
    #[inline]
    pub fn sides(&self, points: &[Point], tolerance: f64) -> [bool; 2] {
        let heights = points.iter().map(|&point| self.height(point));
        heights.fold([false; 2], |[behind, ahead], height| {
            [behind | (height < -tolerance), ahead | (height > tolerance)]
        })
    }

    /// The parts behind and in front. Corners within `tolerance` count as on the plane, so that a
    /// part is empty unless it has a corner beyond that.
    pub fn cut(&self, polygon: &[Point], tolerance: f64) -> [Polygon; 2] {
        let sides = self.sides(polygon, tolerance);
        if sides != [true; 2] {
            return sides.map(|is_reached| if is_reached { polygon.to_vec() } else { Vec::new() });
        }
        let height =
            |point| Some(self.height(point)).filter(|h| h.abs() > tolerance).unwrap_or(0.0);
        let [mut behind, mut ahead] = [Vec::new(), Vec::new()];
        for (at, &from) in polygon.iter().enumerate() {
            let to = polygon[(at + 1) % polygon.len()];
            let (start, end) = (height(from), height(to));
            behind.extend((start <= 0.0).then_some(from));
            ahead.extend((start >= 0.0).then_some(from));
            if start.min(end) < 0.0 && start.max(end) > 0.0 {
                let crossing = from + (to - from) * (start / (start - end));
                behind.push(crossing);
                ahead.push(crossing);
            }
        }
        [behind, ahead]
    }
}

/// The mean of the points, of which there must be some.
pub fn mean<'a>(points: impl IntoIterator<Item = &'a Point>) -> Point {
    let mut points = points.into_iter();
    let first = *points.next().expect("there are points");
    let (sum, count) =
        points.fold((Point::default(), 1.0), |(sum, count), &p| (sum + (p - first), count + 1.0));
    first + sum * (1.0 / count)
}

/// Along the normal of a flat polygon, and as long as its area.
pub fn area_vector(polygon: &[Point]) -> Point {
    let spokes = polygon.iter().map(|&corner| corner - polygon[0]);
    spokes.clone().zip(spokes.skip(1)).fold(Point::default(), |sum, (p, q)| sum + p.cross(q)) * 0.5
}
