//! The voxel stage for two small meshes that stand apart: bounds from their sketches.

use st3d_geometry::Vec3;
use st3d_geometry::simd::*;

use super::search::{Halt, Search};

/// The first line is between the centres, and the second between the fronts along that.
const TURNS: usize = 2;

impl<S: Simd> Search<'_, S> {
    /// `way` points roughly from the left mesh to the right one. False leaves them to the voxels.
    #[inline(always)]
    pub fn sketch_pair(&mut self, mut way: Vec3<f32>) -> Result<bool, Halt> {
        let [left, right] = self.sides.each_ref().map(|side| &side.shape.mesh);
        let (Some(left), Some(right)) = (left.sketch(&self.frame)?, right.sketch(&self.frame)?)
        else {
            return Ok(false);
        };
        let error = left.error() + right.error();
        self.least_left = 0.0;
        for _ in 0..TURNS {
            let Some(line) = way.normalized().filter(|_| self.least_left <= self.reach) else {
                break;
            };
            way = right.front(self.simd, -line) - left.front(self.simd, line);
            self.least_left = self.least_left.max(way.dot(line) - error);
            self.rough_witness(way.length() + error)?;
        }
        Ok(true)
    }
}
