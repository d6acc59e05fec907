//! The vertices of a small mesh, side by side in single precision.
//!
//! Projecting all of them takes less time than testing one node's boxes, and tells exactly how far
//! the mesh reaches in a direction.

use st3d_geometry::simd::*;
use st3d_geometry::{FacingCorners, Point, Vec3};
use st3d_prepared::layout::BLOCK_VERTICES;
use st3d_prepared::{Frame, PreparedMesh, StoredError, VertexRow};

use super::finalists::Finalists;
use super::parts::PlacedMesh;

/// About a thousand facets. Past that, the mesh's hierarchy is the shorter way to its front.
pub const SMALL_MESH_LENGTH: usize = 24 << 10;

#[derive(Default)]
pub(super) struct VertexScan {
    rows: Vec<VertexRow>,
    /// For each block of the mesh, its first row and one of its voxels.
    blocks: Vec<(usize, u32)>,
}

/// A vertex's place in a scan, and its projection on some direction.
#[derive(Clone, Copy)]
pub(super) struct Front {
    pub projection: f32,
    pub vertex: usize,
}

impl VertexScan {
    #[inline(always)]
    pub fn suits(mesh: &PreparedMesh) -> bool {
        mesh.summary().exact_length <= SMALL_MESH_LENGTH
    }

    #[inline(always)]
    fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.rows.clear();
        self.blocks.clear();
    }

    /// Does nothing if it has been filled since it was last cleared.
    #[inline(always)]
    pub fn fill<S: Simd>(
        &mut self,
        simd: S,
        mesh: &PreparedMesh,
        frame: &Frame,
    ) -> Result<(), StoredError> {
        if !self.is_empty() {
            return Ok(());
        }
        simd.vectorize(
            #[inline(always)]
            || self.append(mesh, frame),
        )
    }

    #[inline(always)]
    fn append(&mut self, mesh: &PreparedMesh, frame: &Frame) -> Result<(), StoredError> {
        let mut next = 0;
        while (next as usize) < mesh.summary().voxel_count {
            self.blocks.push((self.rows.len(), next));
            mesh.voxel(next)?.append_vertex_rows(frame, &mut self.rows);
            next = mesh.block_and_next_voxel(next)?.1;
        }
        if self.is_empty() { Err(StoredError::Damaged("block")) } else { Ok(()) }
    }

    /// The distance from `center` to the farthest vertex.
    #[inline(always)]
    pub fn radius<S: Simd>(&self, simd: S, center: Vec3<f32>) -> f32 {
        let (center, mut farthest) = (Vec3x8::broadcast(simd, center), f32x8::splat(simd, 0.0));
        for row in &self.rows {
            let offset = row.load(simd) - center;
            farthest = farthest.max(offset.fused_dot(offset));
        }
        farthest.reduce_max().sqrt()
    }

    /// The vertex that reaches farthest along `direction`.
    #[inline(always)]
    pub fn front<S: Simd>(&self, simd: S, direction: Vec3<f32>) -> Front {
        let (direction, mut front) = (Vec3x8::broadcast(simd, direction), Greatest::new(simd));
        for row in &self.rows {
            front.take(row.load(simd).fused_dot(direction));
        }
        let (projection, vertex) = front.found();
        Front { projection, vertex }
    }

    #[inline(always)]
    pub fn point(&self, vertex: usize) -> Vec3<f32> {
        self.rows[vertex / LANES].lane(vertex % LANES)
    }

    /// A vertex as it is stored in the mesh that filled this scan.
    #[inline(always)]
    pub fn exact_point(&self, mesh: &PreparedMesh, vertex: usize) -> Result<Point, StoredError> {
        let block = self.blocks.iter().rfind(|(first_row, _)| first_row * LANES <= vertex);
        let &(first_row, voxel) = block.expect("the first block starts at the first row");
        Ok(mesh.voxel(voxel)?.vertex_in_rows(vertex - first_row * LANES))
    }

    /// Whether every vertex is the corner of `side`, or well behind it. Only those that single
    /// precision leaves in doubt are looked up.
    #[inline(always)]
    pub fn is_behind<S: Simd>(
        &self,
        simd: S,
        mesh: &PlacedMesh,
        frame: &Frame,
        corners: &FacingCorners,
        side: usize,
    ) -> Result<bool, StoredError> {
        let direction = (if side == 0 { corners.direction } else { -corners.direction }).to_f32();
        let front = frame.local(corners.points[side]).dot(direction);
        let least = front - frame.local_length(corners.depth + frame.slack());
        let test = |vertex| corners.shelters(side, vertex);
        self.all_in(simd, &mesh.shape.mesh, HalfSpace { direction, least }, test)
    }

    /// Whether every vertex in a half-space passes a test.
    #[inline(always)]
    fn all_in<S: Simd>(
        &self,
        simd: S,
        mesh: &PreparedMesh,
        half_space: HalfSpace,
        test: impl Fn(Point) -> bool,
    ) -> Result<bool, StoredError> {
        for (number, row) in self.rows.iter().enumerate() {
            for lane in lanes_of(half_space.holds(row.load(simd)).to_bitmask()) {
                if !test(self.exact_point(mesh, number * LANES + lane)?) {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// The facets that have a corner in any of the half-spaces. False if they are too many.
    #[inline(always)]
    pub fn find_finalists<S: Simd>(
        &self,
        simd: S,
        mesh: &PreparedMesh,
        half_spaces: &[HalfSpace],
        finalists: &mut Finalists,
    ) -> Result<bool, StoredError> {
        finalists.clear();
        let end = (self.rows.len(), mesh.summary().voxel_count as u32);
        for (at, &(first_row, first_voxel)) in self.blocks.iter().enumerate() {
            let (end_row, end_voxel) = self.blocks.get(at + 1).copied().unwrap_or(end);
            let mut is_wanted = [false; BLOCK_VERTICES];
            for (row, flags) in
                self.rows[first_row..end_row].iter().zip(is_wanted.chunks_mut(LANES))
            {
                for half_space in half_spaces {
                    lanes_of(half_space.holds(row.load(simd)).to_bitmask())
                        .for_each(|lane| flags[lane] = true);
                }
            }
            for index in first_voxel..end_voxel {
                let voxel = mesh.voxel(index)?;
                for &corners in voxel.corners {
                    if corners.iter().fold(false, |any, &i| any | is_wanted[usize::from(i)]) {
                        voxel.check_corners(&[corners])?;
                        if !finalists.push(voxel.facet(corners)) {
                            return Ok(false);
                        }
                    }
                }
            }
        }
        Ok(true)
    }
}

/// The points whose projection on `direction` is at least `least`.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct HalfSpace {
    pub direction: Vec3<f32>,
    pub least: f32,
}

impl HalfSpace {
    #[inline(always)]
    fn holds<S: Simd>(self, points: Vec3x8<S>) -> mask32x8<S> {
        points.fused_dot(Vec3x8::broadcast(points.x.simd, self.direction)).simd_ge(self.least)
    }
}
