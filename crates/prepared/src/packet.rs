//! Eight facets side by side, in single precision.

use st3d_geometry::simd::*;
use st3d_geometry::{Facet, Point, Vec3};

use crate::records::Stored;
use crate::{Frame, LeafRun, VertexRow};

/// A row for each corner. Spare lanes repeat the last facet, so that a least or a
/// greatest value over all lanes needs no mask.
#[derive(Clone, Copy, Debug, Default)]
pub struct Packet([VertexRow; 3]);

impl Packet {
    /// Takes one to eight facets.
    #[inline(always)]
    pub fn gather<T>(facets: &[T], corners_of: impl Fn(&T) -> [Vec3<f32>; 3]) -> Self {
        let mut packet = Self::default();
        for lane in 0..LANES {
            let corners = corners_of(&facets[lane.min(facets.len() - 1)]);
            for (row, corner) in packet.0.iter_mut().zip(corners) {
                row.set(lane, corner);
            }
        }
        packet
    }

    /// Checks the run's corners, too.
    #[inline(always)]
    pub fn fill(&mut self, run: &LeafRun, frame: &Frame) -> Stored<()> {
        run.voxel.check_corners(run.corners)?;
        self.fill_with(run.corners, frame, |facet, corner| run.voxel.vertex(facet[corner]));
        Ok(())
    }

    /// Takes one to eight facets.
    #[inline(always)]
    pub fn fill_from(&mut self, facets: &[Facet], frame: &Frame) {
        self.fill_with(facets, frame, |facet, corner| facet[corner]);
    }

    #[inline(always)]
    fn fill_with<T>(&mut self, facets: &[T], frame: &Frame, vertex: impl Fn(&T, usize) -> Point) {
        for (corner, VertexRow(rows)) in self.0.iter_mut().enumerate() {
            let mut world = [[0.0; LANES]; 3];
            for lane in 0..LANES {
                let vertex = vertex(&facets[lane.min(facets.len() - 1)], corner);
                [world[0][lane], world[1][lane], world[2][lane]] = vertex.to_array();
            }
            // A row at a time, which the compiler vectorises.
            for ((row, world), origin) in rows.iter_mut().zip(world).zip(frame.origin.to_array()) {
                for (local, world) in row.iter_mut().zip(world) {
                    *local = frame.local_length(world - origin);
                }
            }
        }
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> [Vec3x8<S>; 3] {
        let [a, b, c] = &self.0;
        [a.load(simd), b.load(simd), c.load(simd)]
    }

    #[inline(always)]
    pub fn facet(&self, lane: usize) -> [Vec3<f32>; 3] {
        let [a, b, c] = &self.0;
        [a.lane(lane), b.lane(lane), c.lane(lane)]
    }
}
