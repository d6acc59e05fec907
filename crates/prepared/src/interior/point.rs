//! Whether a point is in the interior, from the shells that one ray finds around it.

use st3d_geometry::Point;

use super::ray::Ray;
use super::table::Table;
use crate::layout::ShellRecord;
use crate::leaf_search::VoxelSource;
use crate::records::Stored;
use crate::summary::Closedness;

/// The shells around a point in rising order, each with how often it winds around it.
pub(super) type Windings = Vec<(u32, i64)>;

/// Either answer may come for a point of the surface. The mesh must have its interior stored.
pub fn holds(mesh: &dyn VoxelSource, point: Point) -> Stored<bool> {
    if mesh.outline().summary().closedness != Closedness::Closed {
        return Ok(false);
    }
    let table = Table::of(mesh.outline())?;
    Ok(solids_around(&table, &windings(mesh, &table, point)?)? > 0)
}

pub(super) fn windings(mesh: &dyn VoxelSource, table: &Table, point: Point) -> Stored<Windings> {
    let mut windings = Windings::new();
    let Some(ray) = Ray::out_of(&mesh.outline().summary().bounds, point) else {
        return Ok(windings);
    };
    ray.cast(mesh, |voxel, place, sign| {
        let membership = table.membership(voxel, place)?;
        if membership.weight != 0 {
            windings.push((membership.shell, i64::from(sign) * i64::from(membership.weight)));
        }
        Ok(())
    })?;
    add_up(table, &mut windings)?;
    Ok(windings)
}

/// Turns the signed weights of crossed facets into windings.
pub(super) fn add_up(table: &Table, windings: &mut Windings) -> Stored<()> {
    windings.sort_unstable();
    windings.dedup_by(|next, kept| {
        kept.1 += if next.0 == kept.0 { next.1 } else { 0 };
        next.0 == kept.0
    });
    for (shell, winding) in windings.iter_mut() {
        if table.shell(*shell)?.has(ShellRecord::EVEN_ODD) {
            *winding &= 1;
        }
    }
    windings.retain(|&(_, winding)| winding != 0);
    Ok(())
}

/// In how many solid parts the point is. It is in the interior if that is not 0.
pub(super) fn solids_around(table: &Table, windings: &Windings) -> Stored<i64> {
    let mut with_child = Vec::new();
    for &(shell, _) in windings {
        with_child.extend(table.parents(shell)?.iter().map(|parent| parent.get()));
    }
    with_child.sort_unstable();
    let mut count = 0;
    for &(shell, winding) in windings {
        if !table.shell(shell)?.has(ShellRecord::CAVITY)
            && with_child.binary_search(&shell).is_err()
        {
            count += winding.abs();
        }
    }
    Ok(count)
}

pub(super) fn winding_of(
    mesh: &dyn VoxelSource,
    table: &Table,
    shell: usize,
    point: Point,
) -> Stored<i64> {
    let windings = windings(mesh, table, point)?;
    Ok(windings
        .iter()
        .find(|&&(around, _)| around as usize == shell)
        .map_or(0, |&(_, winding)| winding))
}
