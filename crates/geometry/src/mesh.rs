//! The plain mesh that readers produce and writers consume.

use foldhash::HashMap;

use crate::interrupt::{checkpoint, checkpoint_at};
use crate::memory::{make_room, require};
use crate::polygon::{MAX_CLIPPED_CORNERS, Triangulator};
use crate::{Aabb, Facet, Point};

/// Squared distances stay finite up to here.
pub const MAX_COORDINATE: f64 = 1e150;

/// About what a value of 1 GB, PostgreSQL's limit, can hold.
pub const MAX_FACETS: usize = 25_000_000;

/// Triangulating one face takes quadratic time at worst.
pub const MAX_FACE_CORNERS: usize = 100_000;

/// PostGIS's largest SRID.
pub const MAX_SRID: i32 = 999_999;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum MeshError {
    #[error("coordinate {0} is not a finite number")]
    NotFinite(f64),
    #[error("coordinate {0:e} is beyond the limit of {MAX_COORDINATE:e}")]
    TooFar(f64),
    #[error("a mesh may have at most {MAX_FACETS} facets")]
    TooManyFacets,
    #[error("a face may have at most {MAX_FACE_CORNERS} corners")]
    TooManyCorners,
    #[error(
        "a face of more than {MAX_CLIPPED_CORNERS} corners crosses itself, on the edge from ({} {} {})",
        .0.x, .0.y, .0.z
    )]
    CrossingFace(Point),
    #[error("SRID {0} is not between 0 and {MAX_SRID}")]
    Srid(i64),
}

impl MeshError {
    /// Whether the input is too large, and not wrong.
    pub fn is_limit(&self) -> bool {
        matches!(self, Self::TooManyFacets | Self::TooManyCorners)
    }
}

/// A sequence of facets and an SRID (0 for none). Any triangle soup is valid.
///
/// The form is canonical: vertices are distinct bit for bit, all are used, and they are numbered in
/// order of first use. Meshes with the same facets in the same order are therefore identical.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mesh {
    srid: i32,
    vertices: Vec<Point>,
    corners: Vec<[u32; 3]>,
}

impl Mesh {
    pub fn from_facets(facets: impl IntoIterator<Item = Facet>) -> Result<Self, MeshError> {
        let mut builder = MeshBuilder::default();
        for [a, b, c] in facets {
            let corners = [builder.vertex(a)?, builder.vertex(b)?, builder.vertex(c)?];
            builder.facet(corners)?;
        }
        Ok(builder.finish())
    }

    #[inline]
    pub fn check_vertex(point: Point) -> Result<Point, MeshError> {
        for coordinate in point.to_array() {
            if !coordinate.is_finite() {
                return Err(MeshError::NotFinite(coordinate));
            } else if coordinate.abs() > MAX_COORDINATE {
                return Err(MeshError::TooFar(coordinate));
            }
        }
        Ok(point)
    }

    pub fn check_srid(srid: i64) -> Result<i32, MeshError> {
        let fitting = i32::try_from(srid).ok();
        fitting.filter(|srid| (0..=MAX_SRID).contains(srid)).ok_or(MeshError::Srid(srid))
    }

    pub fn with_srid(self, srid: i64) -> Result<Self, MeshError> {
        Ok(Self { srid: Self::check_srid(srid)?, ..self })
    }

    /// The same facets and SRID with every vertex moved.
    pub fn map_vertices(&self, mut f: impl FnMut(Point) -> Point) -> Result<Self, MeshError> {
        let mut builder = MeshBuilder::default();
        for &vertex in &self.vertices {
            builder.vertex(f(vertex))?;
        }
        make_room(&mut builder.corners, self.corners.len());
        builder.corners.extend(&self.corners);
        Ok(Self { srid: self.srid, ..builder.finish() })
    }

    pub fn srid(&self) -> i32 {
        self.srid
    }

    pub fn vertices(&self) -> &[Point] {
        &self.vertices
    }

    /// Each facet's corners, as indices into [`Self::vertices`].
    pub fn corners(&self) -> &[[u32; 3]] {
        &self.corners
    }

    pub fn is_empty(&self) -> bool {
        self.corners.is_empty()
    }

    pub fn facets(&self) -> impl ExactSizeIterator<Item = Facet> + Clone + '_ {
        self.corners.iter().map(|corners| corners.map(|i| self.vertices[i as usize]))
    }

    pub fn bounds(&self) -> Aabb {
        Aabb::around(self.vertices.iter().copied())
    }
}

/// Collects vertices and faces. Indices must come from [`Self::vertex`]: readers check those they
/// read, because only they can say where a bad one stands.
#[derive(Default)]
pub struct MeshBuilder {
    vertices: Vec<Point>,
    corners: Vec<[u32; 3]>,
    triangulator: Triangulator,
    polygons: usize,
}

impl MeshBuilder {
    /// Adds a vertex and returns its index. They count up from 0.
    #[inline]
    pub fn vertex(&mut self, point: Point) -> Result<u32, MeshError> {
        Mesh::check_vertex(point)?;
        let index = u32::try_from(self.vertices.len()).map_err(|_| MeshError::TooManyFacets)?;
        checkpoint_at(self.vertices.len());
        make_room(&mut self.vertices, 1);
        self.vertices.push(point);
        Ok(index)
    }

    pub fn vertex_count(&self) -> usize {
        self.vertices.len()
    }

    /// The vertices so far, by their indices.
    pub fn vertices(&self) -> &[Point] {
        &self.vertices
    }

    #[inline]
    pub fn facet(&mut self, corners: [u32; 3]) -> Result<(), MeshError> {
        checkpoint_at(self.corners.len());
        make_room(&mut self.corners, 1);
        self.corners.push(corners);
        self.check_size()
    }

    /// Adds a face with no holes. One or two corners make a point or a segment.
    #[inline]
    pub fn face(&mut self, ring: &[u32]) -> Result<(), MeshError> {
        match *ring {
            [a, b, c] => self.facet([a, b, c]),
            _ => self.face_with_holes(ring, &[]),
        }
    }

    /// Adds a face, concave or not. `rings` holds the outline and then the holes, none repeating
    /// its first corner; each hole starts at an entry of `hole_starts`.
    pub fn face_with_holes(&mut self, rings: &[u32], hole_starts: &[u32]) -> Result<(), MeshError> {
        if rings.len() > 4 {
            checkpoint()
        } else {
            checkpoint_at(self.polygons)
        }
        self.polygons += 1;
        if rings.len() > MAX_FACE_CORNERS {
            return Err(MeshError::TooManyCorners);
        }
        require(rings.len() * 600);
        self.triangulator.triangulate(&self.vertices, rings, hole_starts, &mut self.corners)?;
        self.check_size()
    }

    /// Adds a polyline, as one facet without area for each segment.
    pub fn line(&mut self, path: &[u32]) -> Result<(), MeshError> {
        match path {
            [_] => self.face(path),
            _ => path.windows(2).try_for_each(|segment| self.face(segment)),
        }
    }

    pub fn append(&mut self, mesh: &Mesh) -> Result<(), MeshError> {
        let first = self.vertices.len() as u32;
        make_room(&mut self.vertices, mesh.vertices.len());
        self.vertices.extend(&mesh.vertices);
        mesh.corners.iter().try_for_each(|corners| self.facet(corners.map(|index| first + index)))
    }

    fn check_size(&self) -> Result<(), MeshError> {
        if self.corners.len() > MAX_FACETS { Err(MeshError::TooManyFacets) } else { Ok(()) }
    }

    pub fn finish(self) -> Mesh {
        const UNSEEN: u32 = u32::MAX;
        let Self { vertices: given, mut corners, .. } = self;
        require(given.len() * 96);
        let mut vertices = Vec::with_capacity(given.len().min(corners.len() * 3));
        let mut by_bits = HashMap::with_capacity_and_hasher(vertices.capacity(), <_>::default());
        let mut renumbered = vec![UNSEEN; given.len()];
        for (step, corner) in corners.as_flattened_mut().iter_mut().enumerate() {
            checkpoint_at(step);
            let number = &mut renumbered[*corner as usize];
            if *number == UNSEEN {
                let point = given[*corner as usize];
                *number = *by_bits.entry(point.to_bits()).or_insert_with(|| {
                    vertices.push(point);
                    vertices.len() as u32 - 1
                });
            }
            *corner = *number;
        }
        Mesh { srid: 0, vertices, corners }
    }
}
