//! The parts of a mesh's prepared form: its levels of detail and its voxels.

use pgrx::prelude::*;
use st3d_geometry::Point;
use st3d_prepared::{Options, SmallValue, StoredError, prepare};

use super::{coordinates, stored_facets};
use crate::backend::call::Call;
use crate::backend::field::Field;
use crate::backend::result_set::ResultSet;
use crate::backend::value::Polyhedron;
use crate::error::{OrRaise, fail};

/// A mesh of a few facets stores no levels, since no search would gain by them.
fn levels_left_out(mesh: Polyhedron) -> usize {
    if mesh.len() > SmallValue::LONGEST {
        return 0;
    }
    SmallValue::of(&mesh.as_stored()).map_or(0, |small| small.levels_left_out().or_raise())
}

#[pg_extern(sql = false)]
pub(super) fn st3d_num_levels(mesh: Polyhedron) -> i32 {
    (mesh.summary().level_count + levels_left_out(mesh)) as i32
}

#[pg_extern(sql = false)]
fn st3d_level(mesh: Polyhedron, level: i32) -> Vec<u8> {
    if levels_left_out(mesh) > 0 {
        let with_levels = prepare(&mesh.mesh(), &Options::default()).or_raise();
        return st3d_level(Polyhedron::InMemory(&with_levels), level);
    }
    mesh.with_prepared(|prepared| {
        let (summary, mut facets) = (prepared.summary(), Vec::new());
        let Some(coarse) = prepared.level((level as usize).wrapping_sub(1))? else {
            fail!(
                ERRCODE_INVALID_PARAMETER_VALUE,
                "there is no level {level}: the mesh has {}, counted from 1",
                summary.level_count
            );
        };
        for index in 0..summary.voxel_count as u32 {
            let voxel = prepared.voxel(index)?;
            for facet in coarse.of_voxel(index)? {
                voxel.check_corners(&[facet.corners])?;
                facets.push(voxel.facet(facet.corners));
            }
        }
        Ok::<_, StoredError>(stored_facets(facets, summary.srid))
    })
    .or_raise()
}

#[pg_extern(sql = false)]
fn st3d_voxels(mesh: Polyhedron, call: Call) {
    let mut rows = ResultSet::new(&call);
    mesh.with_prepared(|prepared| {
        for index in 0..prepared.summary().voxel_count as u32 {
            let (voxel, anchor) =
                (prepared.voxel(index)?, prepared.frame().world(prepared.voxel_anchor(index)?));
            // The stored anchor is a vertex rounded to single precision.
            let off_anchor = |corner: &Point| (*corner - anchor).length_squared().to_bits();
            let anchor = voxel.facets()?.flatten().min_by_key(off_anchor).unwrap_or(anchor);
            let part = stored_facets(voxel.facets()?, prepared.summary().srid);
            rows.push_with(|| {
                vec![
                    Field::of(index as i32 + 1),
                    Field::of(voxel.corners.len() as i32),
                    Field::of(coordinates(anchor)),
                    Field::of(part),
                ]
            });
        }
        Ok::<_, StoredError>(())
    })
    .or_raise();
}
