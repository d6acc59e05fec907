//! A block's vertices eight abreast, in single precision.

use st3d_geometry::simd::*;
use st3d_geometry::{Point, Vec3, vec3};

use crate::layout::StoredPoint;
use crate::records::point;
use crate::{Frame, Voxel};

/// Indexed by axis and lane. Spare lanes repeat the last vertex.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
pub struct VertexRow(pub(crate) [[f32; LANES]; 3]);

impl VertexRow {
    #[inline(always)]
    fn of(vertices: &[StoredPoint; LANES], frame: &Frame) -> Self {
        let mut row = Self::default();
        for (lane, vertex) in vertices.iter().enumerate() {
            row.set(lane, frame.local(point(vertex)));
        }
        row
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, lane: usize, vertex: Vec3<f32>) {
        [self.0[0][lane], self.0[1][lane], self.0[2][lane]] = vertex.to_array();
    }

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Vec3<f32> {
        let [x, y, z] = &self.0;
        vec3(x[lane], y[lane], z[lane])
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> Vec3x8<S> {
        Vec3x8::load(simd, &self.0)
    }
}

impl Voxel<'_> {
    /// Those of its whole block.
    #[inline(always)]
    pub fn append_vertex_rows(&self, frame: &Frame, rows: &mut Vec<VertexRow>) {
        let (full, rest) = self.vertices.as_chunks();
        let first = rows.len();
        rows.resize(first + full.len(), VertexRow::default());
        for (row, vertices) in rows[first..].iter_mut().zip(full) {
            *row = VertexRow::of(vertices, frame);
        }
        if let Some(last) = rest.len().checked_sub(1) {
            rows.push(VertexRow::of(&std::array::from_fn(|lane| rest[lane.min(last)]), frame));
        }
    }

    /// The vertex at a place in the rows that [`Self::append_vertex_rows`] has made.
    #[inline(always)]
    pub fn vertex_in_rows(&self, place: usize) -> Point {
        point(&self.vertices[place.min(self.vertices.len() - 1)])
    }
}
