//! A cheap proof that a shell does not cross itself, which holds for most cells, boxes and blocks.
//!
//! If all facets face away from one point, a ray from there crosses as many as the shell winds
//! around that point. If that is once, the shell is the very border of its interior.

use st3d_geometry::interrupt::checkpoint;

use super::column::{Solid, Windings};
use crate::nearby::Stored;

/// 1 if the facets of positive weight are shown to face out of the interior, and -1 if into it.
pub fn proven_facing(solid: &Solid, windings: &mut Windings) -> Stored<Option<i32>> {
    let (mesh, center) = (&solid.mesh, solid.mesh.bounds.center());
    if solid.rules.shell_count() != 1 || !solid.holds(center, windings)? {
        return Ok(None);
    }
    let [(_, facing @ (1 | -1))] = windings[..] else { return Ok(None) };
    for index in 0..mesh.shape.mesh.summary().voxel_count as u32 {
        checkpoint();
        let mut block = None;
        let voxel = mesh.shape.voxel(index, &mut block)?;
        voxel.check_corners(voxel.corners)?;
        for place in 0..voxel.corners.len() {
            let (weight, [a, b, c]) =
                (mesh.shell_and_weight(&voxel, place)?.1, mesh.facet(&voxel, place));
            let (spoke, first, second) = (a - center, b - a, c - a);
            let volume = spoke.dot(first.cross(second)) * (facing * i64::from(weight)) as f64;
            let doubt =
                1e-12 * mesh.frame.radius * (first.length_squared() + second.length_squared());
            if weight != 0 && volume <= doubt {
                return Ok(None);
            }
        }
    }
    // The even-odd rule would hide a winding number of 3.
    solid.wind_at(center, windings)?;
    Ok((windings.iter().map(|step| step.1).sum::<i64>() == facing).then_some(facing as i32))
}
