//! Going through the facets that belong to shells.

use st3d_geometry::Facet;
use st3d_geometry::interrupt::checkpoint;

use super::table::Table;
use crate::records::Stored;
use crate::view::PreparedMesh;

/// Gives `visit` each facet that counts, its shell's number, which is in the table, and its weight.
pub(super) fn for_each_member(
    mesh: &PreparedMesh,
    table: &Table,
    mut visit: impl FnMut(Facet, usize, i32) -> Stored<()>,
) -> Stored<()> {
    for index in 0..mesh.summary().voxel_count as u32 {
        checkpoint();
        let voxel = mesh.voxel(index)?;
        for (place, facet) in voxel.facets()?.enumerate() {
            let membership = table.membership(&voxel, place)?;
            if membership.weight != 0 {
                table.shell(membership.shell)?;
                visit(facet, membership.shell as usize, membership.weight)?;
            }
        }
    }
    Ok(())
}
