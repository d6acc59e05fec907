//! The geometries of one city object, gathered into one mesh.

use serde::Deserialize;
use serde_json::value::RawValue;
use st3d_geometry::interrupt::checkpoint_at;
use st3d_geometry::memory::make_room;
use st3d_geometry::{MAX_FACETS, Mesh, MeshError, Point};

use super::repeats::{self, Face, Kind, Part};
use crate::error::{Parsed, quoted, refuse};
use crate::json;
use crate::numbers::whole_index;
use crate::objects::Subset;

/// `Raw` is JSON that is parsed later: borrowed, but for templates, which outlive their text.
#[derive(Clone, Deserialize)]
pub(super) struct Geometry<Raw> {
    #[serde(rename = "type")]
    pub kind: String,
    /// A number up to version 1.0, and then a string.
    pub lod: Option<Raw>,
    /// How deep it is nested depends on the type.
    boundaries: Raw,
    pub semantics: Option<Raw>,
    pub template: Option<usize>,
    #[serde(rename = "transformationMatrix")]
    pub matrix: Option<Box<[f64; 16]>>,
}

impl Geometry<Box<RawValue>> {
    pub(super) fn borrowed(&self) -> Geometry<&RawValue> {
        Geometry {
            kind: self.kind.clone(),
            lod: self.lod.as_deref(),
            boundaries: &self.boundaries,
            semantics: self.semantics.as_deref(),
            template: None,
            matrix: None,
        }
    }
}

/// A geometry or its template, and where that has its vertices.
pub(super) struct Placed<'a> {
    pub geometry: Geometry<&'a RawValue>,
    pub vertices: &'a [[f64; 3]],
    pub place: Box<dyn Fn([f64; 3]) -> Point>,
}

/// Each surface's rings of vertex indices.
pub(super) type Surfaces = Vec<Vec<Vec<f64>>>;

impl<'a> Geometry<&'a RawValue> {
    pub(super) fn boundaries<T: Deserialize<'a>>(&self) -> Parsed<T> {
        serde_json::from_str(self.boundaries.get()).map_err(|error| json::fault(&error))
    }

    /// The surfaces of each solid, or else one list. Points and segments are rings of one and two.
    pub(super) fn parts(&self) -> Parsed<(Kind, Vec<Surfaces>)> {
        Ok(match self.kind.as_str() {
            "MultiPoint" => {
                let points = self.boundaries::<Vec<f64>>()?.into_iter();
                (Kind::PointsOrLines, vec![points.map(|point| vec![vec![point]]).collect()])
            }
            "MultiLineString" => {
                let lines = self.boundaries::<Vec<Vec<f64>>>()?;
                let segments = lines.iter().flat_map(|line| line.windows(line.len().clamp(1, 2)));
                (Kind::PointsOrLines, vec![segments.map(|ends| vec![ends.to_vec()]).collect()])
            }
            "MultiSurface" | "CompositeSurface" => (Kind::Surfaces, vec![self.boundaries()?]),
            "Solid" => (Kind::Solid, vec![self.boundaries::<Vec<Surfaces>>()?.concat()]),
            "MultiSolid" | "CompositeSolid" => {
                let solids = self.boundaries::<Vec<Vec<Surfaces>>>()?;
                (Kind::Solid, solids.into_iter().map(|shells| shells.concat()).collect())
            }
            other => refuse!(
                Unsupported,
                "{} is not a geometry type that is read",
                quoted(other.as_bytes())
            ),
        })
    }
}

#[derive(Default)]
pub(super) struct Parts {
    subset: Subset,
    parts: Vec<Part>,
    geometry_count: usize,
    face_count: usize,
}

impl Parts {
    pub(super) fn add(&mut self, placed: &Placed) -> Parsed<()> {
        let (kind, parts) = placed.geometry.parts()?;
        self.add_parts(placed, kind, parts)
    }

    /// Some of a geometry's surfaces, as a geometry of their own.
    pub(super) fn add_parts(
        &mut self,
        placed: &Placed,
        kind: Kind,
        parts: Vec<Surfaces>,
    ) -> Parsed<()> {
        self.subset.change_source();
        for surfaces in parts {
            let mut faces = Vec::new();
            make_room(&mut faces, surfaces.len());
            for rings in surfaces {
                faces.push(self.face(&rings, placed.vertices, &placed.place)?);
            }
            faces.retain(|face| !face.corners.is_empty());
            make_room(&mut self.parts, 1);
            self.parts.push(Part { geometry: self.geometry_count, kind, faces });
        }
        self.geometry_count += 1;
        Ok(())
    }

    fn face(
        &mut self,
        rings: &[Vec<f64>],
        vertices: &[[f64; 3]],
        place: &dyn Fn([f64; 3]) -> Point,
    ) -> Parsed<Face> {
        // Instances of a template can make far more faces than the file is long.
        checkpoint_at(self.face_count);
        self.face_count += 1;
        if self.face_count > MAX_FACETS {
            return Err(MeshError::TooManyFacets.into());
        }
        let mut face = Face::default();
        for ring in rings.iter().filter(|ring| !ring.is_empty()) {
            if !face.corners.is_empty() {
                face.hole_starts.push(face.corners.len() as u32);
            }
            make_room(&mut face.corners, ring.len());
            for &index in ring {
                let index = whole_index(index, vertices.len())?;
                let position = || Ok(place(vertices[index as usize]));
                face.corners.push(self.subset.vertex(index, position)?);
            }
        }
        Ok(face)
    }

    pub(super) fn into_mesh(mut self) -> Parsed<Mesh> {
        let mut builder = self.subset.builder;
        if self.geometry_count > 1 {
            repeats::remove(&mut self.parts, builder.vertices());
        }
        for face in self.parts.into_iter().flat_map(|part| part.faces) {
            builder.face_with_holes(&face.corners, &face.hole_starts)?;
        }
        Ok(builder.finish())
    }
}
