//! A vertex of each connected part of a mesh. A part that touches no surface is all inside it or all
//! outside, so that one vertex speaks for it.

use st3d_geometry::{Aabb, Point};

use super::table::Table;
use crate::leaf_search::{BoxProbe, VoxelSource, found_if, search};
use crate::view::Stored;

/// Whether a vertex passes `test`, trying one of each part that lies in `bounds`, and perhaps of
/// others. The mesh must have its interior stored.
pub fn any_part(
    mesh: &dyn VoxelSource,
    bounds: &Aabb,
    mut test: impl FnMut(Point) -> Stored<bool>,
) -> Stored<bool> {
    let (summary, parts) = (mesh.outline().summary(), Table::of(mesh.outline())?.parts);
    if parts.len() == 1 {
        return test(summary.anchor);
    } else if !bounds.overlaps(&summary.bounds) {
        return Ok(false);
    }
    let (low, high) = (bounds.low.max(summary.bounds.low), bounds.high.min(summary.bounds.high));
    let probe = BoxProbe::new(&Aabb { low, high }, mesh.outline().frame());
    let outcome = search(mesh, &probe, &mut |voxel, place| {
        let number = voxel.first_facet.wrapping_add(place as u32);
        let speaks = parts.is_empty() || parts.binary_search_by_key(&number, |at| at.get()).is_ok();
        found_if(speaks && test(voxel.vertex(voxel.corners[place][0]))?)
    });
    Ok(outcome?.is_break())
}
