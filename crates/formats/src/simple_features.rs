//! What WKT and WKB share: the geometry types, and how their point lists become facets.

use st3d_geometry::{MeshBuilder, Point};

use crate::error::{Parsed, refuse};

/// Collections inside collections.
const MAX_NESTING: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Primitive {
    Point,
    Line,
    Polygon,
    Triangle,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Structure {
    One(Primitive),
    Many(Primitive),
    Collection,
    Curved,
}

/// Each type's name and WKB code.
pub(crate) const TYPES: [(&str, u32, Structure); 15] = [
    ("POINT", 1, Structure::One(Primitive::Point)),
    ("LINESTRING", 2, Structure::One(Primitive::Line)),
    ("POLYGON", 3, Structure::One(Primitive::Polygon)),
    ("MULTIPOINT", 4, Structure::Many(Primitive::Point)),
    ("MULTILINESTRING", 5, Structure::Many(Primitive::Line)),
    ("MULTIPOLYGON", 6, Structure::Many(Primitive::Polygon)),
    ("GEOMETRYCOLLECTION", 7, Structure::Collection),
    ("CIRCULARSTRING", 8, Structure::Curved),
    ("COMPOUNDCURVE", 9, Structure::Curved),
    ("CURVEPOLYGON", 10, Structure::Curved),
    ("MULTICURVE", 11, Structure::Curved),
    ("MULTISURFACE", 12, Structure::Curved),
    ("POLYHEDRALSURFACE", 15, Structure::Many(Primitive::Polygon)),
    ("TIN", 16, Structure::Many(Primitive::Triangle)),
    ("TRIANGLE", 17, Structure::One(Primitive::Triangle)),
];

pub(crate) fn refuse_curve<T>(name: &str) -> Parsed<T> {
    refuse!(Unsupported, "{name} may be curved; convert it with ST_CurveToLine")
}

pub(crate) fn refuse_flat<T>() -> Parsed<T> {
    refuse!(Value, "the point has no Z coordinate; add one, as with ST_Force3D")
}

pub(crate) fn check_nesting(depth: usize) -> Parsed<()> {
    if depth > MAX_NESTING {
        refuse!(Limit, "collections may be nested at most {MAX_NESTING} deep");
    }
    Ok(())
}

/// Takes points as they are read, and is told where rings and primitives end.
#[derive(Default)]
pub(crate) struct Assembler {
    pub(crate) builder: MeshBuilder,
    indices: Vec<u32>,
    ring_ends: Vec<u32>,
    /// The first and the latest point of the ring being read.
    ring_span: Option<(Point, Point)>,
}

impl Assembler {
    pub(crate) fn point(&mut self, point: Point) -> Parsed<()> {
        self.indices.push(self.builder.vertex(point)?);
        self.ring_span = Some((self.ring_span.map_or(point, |(first, _)| first), point));
        Ok(())
    }

    pub(crate) fn end_ring(&mut self, primitive: Primitive) -> Parsed<()> {
        let Some((first, last)) = self.ring_span.take() else { return Ok(()) };
        let length = self.indices.len() - self.ring_ends.last().map_or(0, |&end| end as usize);
        // As in PostGIS, a polygon's ring may end above or below its start.
        let closed_in_plan =
            primitive == Primitive::Polygon && (first.x, first.y) == (last.x, last.y);
        if first != last && !closed_in_plan {
            refuse!(Value, "the ring is not closed: its last point must repeat its first");
        } else if length < 4 {
            refuse!(Value, "a ring needs at least 4 points, not {length}");
        } else if primitive == Primitive::Triangle && (length != 4 || !self.ring_ends.is_empty()) {
            refuse!(Value, "a triangle is one ring of 4 points");
        }
        if first == last {
            self.indices.pop();
        }
        self.ring_ends.push(self.indices.len() as u32);
        Ok(())
    }

    pub(crate) fn end_primitive(&mut self, primitive: Primitive) -> Parsed<()> {
        match primitive {
            Primitive::Point if self.indices.len() > 1 => {
                refuse!(Malformed, "a POINT has one position, not {}", self.indices.len())
            }
            Primitive::Point | Primitive::Line => self.builder.line(&self.indices)?,
            Primitive::Polygon | Primitive::Triangle => {
                self.ring_ends.pop();
                self.builder.face_with_holes(&self.indices, &self.ring_ends)?;
            }
        }
        self.indices.clear();
        self.ring_ends.clear();
        self.ring_span = None;
        Ok(())
    }
}
