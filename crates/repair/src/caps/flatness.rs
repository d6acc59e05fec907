//! How far a path stays on a line or in a plane, give or take some noise.

use st3d_geometry::Point;
use st3d_geometry::interrupt::checkpoint_at;

use crate::rims::Corner;

/// How many of the first points lie on one line.
pub fn straight_length(points: impl IntoIterator<Item = Point>, noise: f64) -> usize {
    let mut points = points.into_iter();
    let Some(start) = points.next() else { return 0 };
    let mut longest = Point::default();
    let is_in_line = |&point: &Point| {
        let way = point - start;
        let span = longest.cross(way).length();
        if way.length_squared() > longest.length_squared() {
            longest = way;
        }
        span <= noise * longest.length()
    };
    1 + points.take_while(is_in_line).count()
}

/// How many of the first points lie in one plane.
///
/// Each makes a tetrahedron with the widest triangle so far, whose least height is the test. Its
/// distance from that triangle's plane would not do: a small triangle magnifies the noise.
pub fn flat_length(points: impl IntoIterator<Item = Point>, noise: f64) -> usize {
    let mut points = points.into_iter();
    let Some(start) = points.next() else { return 0 };
    let span = |[a, b, c]: [Point; 3]| (b - a).cross(c - a);
    let perimeter = |[a, b, c]: [Point; 3]| (b - a).length() + (c - b).length() + (a - c).length();
    let mut widest = [start; 3];
    let is_in_plane = |&(step, point): &(usize, Point)| {
        checkpoint_at(step);
        let [a, b, c] = widest;
        let volume = span(widest).dot(point - a).abs();
        let faces = [[a, b, c], [a, b, point], [a, point, c], [point, b, c]];
        // Along a line, it is the longest that will later make the widest triangle.
        let width = |&face: &[Point; 3]| (span(face).length() + noise * perimeter(face)).to_bits();
        widest = faces.into_iter().max_by_key(width).unwrap_or(widest);
        let is_a_line = span(widest).length() <= noise * perimeter(widest) / 2.0;
        is_a_line || volume <= noise * span(widest).length()
    };
    1 + points.enumerate().take_while(is_in_plane).count()
}

/// The mean plane of a loop.
#[derive(Clone, Copy)]
pub struct Plane {
    pub center: Point,
    /// Of unit length, or zero for a loop without area. Seen from it, the loop runs counterclockwise.
    pub normal: Point,
    pub area: f64,
    /// How far the farthest corner is off it.
    pub unevenness: f64,
    /// Twice the distance of the farthest corner from the centre. Unlike a box, no turn changes it.
    pub size: f64,
}

impl Plane {
    pub fn of(corners: &[Corner]) -> Self {
        let points = || corners.iter().map(|corner| corner.at - corners[0].at);
        let mean = points().fold(Point::default(), |sum, p| sum + p) * (1.0 / corners.len() as f64);
        let spans = points().zip(points().skip(1)).map(|(p, q)| p.cross(q));
        let span = spans.fold(Point::default(), |sum, span| sum + span);
        let normal = span.normalized().unwrap_or_default();
        let unevenness = points().map(|p| (p - mean).dot(normal).abs()).fold(0.0, f64::max);
        let size = 2.0 * points().map(|p| (p - mean).length()).fold(0.0, f64::max);
        Self { center: corners[0].at + mean, normal, area: span.length() / 2.0, unevenness, size }
    }
}
