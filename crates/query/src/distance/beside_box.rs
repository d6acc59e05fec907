//! A mesh's outline against the box of another, which need not be read if the two are apart.
//!
//! The other mesh lies in its box, and each facet of this one in the box of its voxel. So if no
//! voxel's box comes within a limit of that box, neither do the surfaces.

use st3d_geometry::simd::*;
use st3d_geometry::{Aabb, vec3, with_simd};
use st3d_prepared::layout::Child;
use st3d_prepared::{Frame, OrientedBox, StoredError};

use super::best::Best;
use super::bounds::Goal;
use super::box_gaps::box_gaps;
use super::parts::{PlacedMesh, take_least};
use crate::shape::Shape;

/// True only if all that is in `bounds` is farther than `limit` from the mesh.
pub fn is_beyond_box(
    instructions: InstructionSet,
    shape: &Shape,
    bounds: &Aabb,
    limit: f64,
) -> Result<bool, StoredError> {
    let own = Frame::of(bounds);
    let frame = shape.mesh.frame().shared(&own);
    let half = (bounds.high - own.origin).max(own.origin - bounds.low);
    let other = OrientedBox {
        center: frame.local(own.origin),
        half: half.map(|side| frame.local_length(side)),
        axes: [vec3(1.0, 0.0, 0.0), vec3(0.0, 1.0, 0.0), vec3(0.0, 0.0, 1.0)],
    };
    let (mesh, best) = (PlacedMesh::new(shape, &frame), Best::new(frame, Goal::within(limit)));
    let walk = &mut Walk { mesh, other, best };
    with_simd!(instructions, simd => walk.is_beyond(simd, shape.mesh.top(), 0))
}

struct Walk<'a> {
    mesh: PlacedMesh<'a>,
    other: OrientedBox,
    best: Best,
}

impl Walk<'_> {
    /// The nearest child goes first, as the likeliest to end the walk.
    fn is_beyond<S: Simd>(
        &mut self,
        simd: S,
        part: Child,
        depth: usize,
    ) -> Result<bool, StoredError> {
        let Child::Node(index) = part else { return Ok(false) };
        simd.vectorize(
            #[inline(always)]
            || {
                self.best.step(depth)?;
                let node = self.mesh.shape.mesh.node(index)?;
                let own = node.boxes.load(simd);
                let gaps = box_gaps(simd, &self.other, &self.mesh.place(simd, own), true);
                let mut order = own.used().select(gaps.lower, f32x8::splat(simd, f32::INFINITY));
                while let Some(lane) = take_least(&mut order, gaps.lower.simd_le(self.best.reach)) {
                    if !self.is_beyond(simd, Child::decode(node.children[lane]), depth + 1)? {
                        return Ok(false);
                    }
                }
                Ok(true)
            },
        )
    }
}
