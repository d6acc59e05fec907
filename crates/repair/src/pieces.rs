//! Whether a piece of surface is part of a solid, judged by capping it on its own.

use st3d_geometry::Point;
use st3d_geometry::interrupt::checkpoint_at;

use crate::caps::caps;
use crate::surface::{Source, Triangle};
use crate::vertices::Vertices;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shape {
    /// It has no volume to close.
    Sheet,
    /// Its caps would dwarf it, as they would eaves, a parapet, or low walls without roof or floor.
    Band,
    Solid,
}

/// A piece is a band if its caps have this many times its area.
const BAND_RATIO: f64 = 4.0;

/// With caps below this share of its area, a piece is too hollow for a sheet, however rough its rim.
const HOLLOW_RATIO: f64 = 0.7;

/// The triangles must have been oriented.
pub fn shape_of(piece: &[Triangle], vertices: &Vertices) -> Shape {
    if piece.len() == 1 {
        return Shape::Sheet;
    }
    let caps = caps(piece, vertices);
    let whole = Measures::of(piece.iter().chain(&caps.triangles), vertices);
    if !whole.has_volume() || (!caps.are_plain && faces_one_way(piece, vertices)) {
        Shape::Sheet
    } else if whole.cap_area > BAND_RATIO * whole.facet_area {
        Shape::Band
    } else {
        Shape::Solid
    }
}

#[derive(Default)]
pub struct Measures {
    pub facet_area: f64,
    cap_area: f64,
    /// Only of use for a closed surface.
    volume: f64,
    /// The volume that rounding alone could give.
    rounding: f64,
    /// The volume by which other caps on the same rims could differ.
    doubt: f64,
}

impl Measures {
    pub fn of<'a>(triangles: impl IntoIterator<Item = &'a Triangle>, vertices: &Vertices) -> Self {
        let (mut measures, mut apex) = (Self::default(), None);
        for (step, &Triangle { corners, source }) in triangles.into_iter().enumerate() {
            checkpoint_at(step);
            let (corner, span) = (vertices.at(corners[0]), vertices.area_vector(corners));
            measures.volume += span.dot(corner - *apex.get_or_insert(corner)) / 3.0;
            measures.rounding += span.length() * vertices.rounding(corners[0]);
            match source {
                Source::Facet { .. } => measures.facet_area += span.length(),
                Source::Cap { unevenness } => {
                    measures.cap_area += span.length();
                    measures.doubt += span.length() * unevenness * 2.0;
                }
            }
        }
        measures
    }

    pub fn has_volume(&self) -> bool {
        let is_hollow = self.cap_area < HOLLOW_RATIO * self.facet_area;
        self.volume.abs() > self.rounding + if is_hollow { 0.0 } else { self.doubt }
    }
}

fn spans(piece: &[Triangle], vertices: &Vertices) -> impl Iterator<Item = Point> {
    piece.iter().enumerate().map(|(step, triangle)| {
        checkpoint_at(step);
        vertices.area_vector(triangle.corners)
    })
}

fn total(spans: impl Iterator<Item = Point>) -> Point {
    spans.fold(Point::default(), |sum, span| sum + span)
}

/// Whether it has more area than its shadow.
pub fn is_bent(piece: &[Triangle], vertices: &Vertices) -> bool {
    let area: f64 = spans(piece, vertices).map(Point::length).sum();
    area > 1.001 * total(spans(piece, vertices)).length()
}

/// Whether the piece is like a terrain or a roof: from some direction all of it is seen, and next to
/// none of it edge on.
fn faces_one_way(piece: &[Triangle], vertices: &Vertices) -> bool {
    /// The cosine of 80 degrees.
    const EDGE_ON: f64 = 0.17;
    let spans = || spans(piece, vertices);
    let Some(up) = total(spans()).normalized() else { return false };
    let walls = spans().filter(|span| span.dot(up) < EDGE_ON * span.length());
    walls.map(Point::length).sum::<f64>() < 0.01 * spans().map(Point::length).sum::<f64>()
}
