//! What is stored of a mesh that is too fine for its own frame. Its oriented boxes hold as any
//! mesh's do, but their slack may be wider than they are.

use st3d_geometry::Aabb;
use zerocopy::little_endian::F64;

use crate::layout::ExactBoxes;
use crate::records::{Stored, point, records};
use crate::view::PreparedMesh;

impl PreparedMesh<'_> {
    /// The typical width of a fine mesh's facets, rounded down to a power of two.
    #[inline(always)]
    pub fn fine_width(&self) -> Option<f64> {
        Some(records::<F64>(self.fine_section()?, 0, 1, "width").ok()?[0].get())
    }

    /// The axis-aligned box of a node's child, in world coordinates. Only a fine mesh has one.
    #[inline]
    pub fn exact_box(&self, node: u32, lane: usize) -> Stored<Option<Aabb>> {
        let Some(section) = self.fine_section() else { return Ok(None) };
        let at = size_of::<F64>() + node as usize * size_of::<ExactBoxes>();
        let boxes: &ExactBoxes = &records(section, at, 1, "exact boxes")?[0];
        Ok(Some(Aabb { low: point(&boxes.low[lane]), high: point(&boxes.high[lane]) }))
    }
}
