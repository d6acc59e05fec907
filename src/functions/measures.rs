//! Facts about one mesh, and the parts of its prepared form.

use pgrx::prelude::*;
use st3d_geometry::{Facet, Mesh, Point};
use st3d_prepared::{
    Closedness, Options, PreparedMesh, SmallValue, StoredError, Summary, interior, prepare,
    with_interior,
};

use super::kept::LastKept;
use super::stored;
use crate::backend::call::{Call, Record};
use crate::backend::field::Field;
use crate::backend::result_set::ResultSet;
use crate::backend::value::Polyhedron;
use crate::error::{OrRaise, fail};

pub(super) fn coordinates(point: Point) -> Vec<f64> {
    point.to_array().into()
}

#[pg_extern(sql = false)]
fn st3d_srid(mesh: Polyhedron, mut call: Call) -> i32 {
    call.state::<LastKept>().summary(mesh).srid
}

#[pg_extern(sql = false)]
fn st3d_num_facets(mesh: Polyhedron) -> i32 {
    mesh.summary().facet_count as i32
}

#[pg_extern(sql = false)]
fn st3d_num_vertices(mesh: Polyhedron) -> i32 {
    mesh.summary().vertex_count as i32
}

/// A mesh of a few facets stores no levels, since no search would gain by them.
fn levels_left_out(mesh: Polyhedron) -> usize {
    if mesh.len() > SmallValue::LONGEST {
        return 0;
    }
    SmallValue::of(&mesh.as_stored()).map_or(0, |small| small.levels_left_out().or_raise())
}

#[pg_extern(sql = false)]
fn st3d_num_levels(mesh: Polyhedron) -> i32 {
    (mesh.summary().level_count + levels_left_out(mesh)) as i32
}

#[pg_extern(sql = false)]
fn st3d_box(mesh: Polyhedron, call: Call) -> Option<Record> {
    let Summary { bounds, facet_count: 1.., .. } = mesh.summary() else { return None };
    let corners = [bounds.low, bounds.high].map(Point::to_array);
    Some(
        call.record(
            corners.as_flattened().iter().map(|&coordinate| Field::of(coordinate)).collect(),
        ),
    )
}

#[pg_extern(sql = false)]
fn st3d_area(mesh: Polyhedron) -> f64 {
    mesh.mesh().area()
}

#[pg_extern(sql = false)]
fn st3d_centroid(mesh: Polyhedron) -> Option<Vec<f64>> {
    mesh.mesh().centroid().map(coordinates)
}

#[pg_extern(sql = false)]
fn st3d_is_closed(mesh: Polyhedron) -> bool {
    match mesh.summary().closedness {
        Closedness::NotStored => st3d_shells::Shells::of(&mesh.mesh()).is_closed(),
        stored => stored == Closedness::Closed,
    }
}

#[pg_extern(sql = false)]
fn st3d_volume(mesh: Polyhedron) -> Option<f64> {
    let volume = match mesh.summary().closedness {
        Closedness::Closed => mesh.with_prepared(interior::volume),
        Closedness::NotStored => {
            mesh.with_prepared(|old| interior::volume(&PreparedMesh::reopen(&with_interior(old)?)?))
        }
        Closedness::Open | Closedness::NoSurface => Ok(None),
    };
    let volume = volume.or_raise()?;
    if !volume.is_finite() {
        fail!(
            ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE,
            "the volume is out of range for double precision"
        );
    }
    Some(volume)
}

#[pg_extern(sql = false)]
fn st3d_summary(mesh: Polyhedron) -> String {
    let Summary { srid, bounds, facet_count, vertex_count, voxel_count, .. } = mesh.summary();
    if facet_count == 0 {
        return format!("empty, SRID {srid}");
    }
    let [low, high] =
        [bounds.low, bounds.high].map(|Point { x, y, z }| format!("({x:?} {y:?} {z:?})"));
    let level_count = st3d_num_levels(mesh);
    let kind = if st3d_is_closed(mesh) { "closed" } else { "open" };
    format!(
        "{kind}, {facet_count} facets, {vertex_count} vertices, {voxel_count} voxels, {level_count} levels, \
         SRID {srid}, box {low} to {high}, {} bytes",
        mesh.len()
    )
}

fn stored_part(facets: impl IntoIterator<Item = Facet>, whole: &Summary) -> Vec<u8> {
    stored(&Mesh::from_facets(facets).and_then(|mesh| mesh.with_srid(whole.srid.into())).or_raise())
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
        Ok::<_, StoredError>(stored_part(facets, &summary))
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
            let part = stored_part(voxel.facets()?, &prepared.summary());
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
