//! The facets that a ray along +x crosses, decided exactly.
//!
//! The ray starts an infinitesimal step off the point, towards +y and by far less towards +z. It
//! then meets no vertex or edge, and a crossing through one counts for exactly one side's facet.

use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::simd::LANES;
use st3d_geometry::{Facet, Point, Vec3, orient2d, orient3d, vec3};

use crate::layout::{Child, MAX_DEPTH};
use crate::view::Stored;
use crate::{OrientedBox, PreparedMesh, ROUNDING, StoredError};

/// Calls `crossed` with the numbers of stored facets. `start` must be in the mesh's box.
pub(super) fn cast(mesh: &PreparedMesh, start: Point, mut crossed: impl FnMut(u32)) -> Stored<()> {
    let local = mesh.frame().local(start);
    let mut stack = vec![(mesh.root().1, 0)];
    while let Some((child, depth)) = stack.pop() {
        checkpoint();
        match child {
            _ if depth > MAX_DEPTH => return Err(StoredError::Damaged("hierarchy")),
            Child::Node(index) => {
                let node = mesh.node(index)?;
                let hit = (0..LANES).filter(|&lane| {
                    node.boxes.is_used(lane) && may_hit(local, &node.boxes.get(lane))
                });
                stack.extend(hit.map(|lane| (Child::decode(node.children[lane]), depth + 1)));
            }
            Child::Voxel(index) => {
                let voxel = mesh.voxel(index)?;
                let numbered = voxel.facets()?.zip(voxel.first_facet..);
                numbered
                    .filter(|(facet, _)| crosses(start, facet))
                    .for_each(|(_, number)| crossed(number));
            }
        }
    }
    Ok(())
}

/// False only if the ray passes the box's bounds in y or z, or starts beyond them in x.
fn may_hit(start: Vec3<f32>, shape: &OrientedBox) -> bool {
    let [x, y, z] = shape.axes.map(|axis| axis.map(f32::abs));
    let reach = x * shape.half.x + y * shape.half.y + z * shape.half.z + Vec3::splat(ROUNDING);
    let offset = start - shape.center;
    vec3(offset.x, offset.y.abs(), offset.z.abs()).max(reach) == reach
}

fn crosses(start: Point, &[a, b, c]: &Facet) -> bool {
    let passes = |axis: usize| {
        start[axis] < a[axis].min(b[axis]).min(c[axis])
            || start[axis] > a[axis].max(b[axis]).max(c[axis])
    };
    if passes(1) || passes(2) {
        return false;
    }
    let hand =
        |from: Point, to: Point| match orient2d([from.y, from.z], [to.y, to.z], [start.y, start.z])
        {
            0 if from.z != to.z => {
                if from.z > to.z {
                    1
                } else {
                    -1
                }
            }
            0 => i8::from(to.y > from.y) - i8::from(to.y < from.y),
            sign => sign,
        };
    // The winding is the sign of the normal's x, and orient3d is positive behind the normal.
    let winding = hand(a, b);
    winding != 0
        && hand(b, c) == winding
        && hand(c, a) == winding
        && orient3d(a, b, c, start) == winding
}
