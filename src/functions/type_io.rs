//! Text and binary input and output of `polyhedron3d`, and its type modifier, the SRID.

use std::ffi::{CStr, CString};

use pgrx::Internal;
use pgrx::prelude::*;
use st3d_formats::{lone, native, read_binary_value, read_text_value};
use st3d_geometry::{Facet, MAX_SRID, Mesh};
use st3d_prepared::set_srid;

use super::stored_with_first_fitting;
use crate::backend::call::take_message;
use crate::backend::value::{NewValue, Polyhedron};
use crate::error::{OrRaise, fail};

/// A dump does not say what options a value was prepared with, and the defaults may take more space.
/// These take the least: the largest voxels, or the largest whose unwelded facets fit one block.
const LEANEST_VOXEL_SIZES: [i64; 2] = [256, 85];

/// As in PostGIS, a mesh without an SRID takes its column's.
fn srid_in_column(srid: i32, modifier: i32) -> i32 {
    if modifier > 0 && srid != 0 && srid != modifier {
        fail!(
            ERRCODE_INVALID_PARAMETER_VALUE,
            "the mesh has SRID {srid}, but its column or type has SRID {modifier}"
        );
    }
    if modifier > 0 { modifier } else { srid }
}

fn lone_in_column((facet, srid): (Facet, i32), modifier: i32) -> NewValue {
    NewValue::point_or_segment(&facet, srid_in_column(srid, modifier))
}

fn stored_in_column(mesh: Mesh, modifier: i32) -> NewValue {
    let srid = srid_in_column(mesh.srid(), modifier);
    let mesh = mesh.with_srid(srid.into()).or_raise();
    let bytes = stored_with_first_fitting(&mesh, &LEANEST_VOXEL_SIZES);
    // The largest values need its memory for their copy.
    drop(mesh);
    NewValue::of(bytes)
}

#[pg_extern(sql = false)]
fn polyhedron3d_in(text: &CStr, _type: pg_sys::Oid, modifier: i32) -> NewValue {
    match lone::in_text_value(text.to_bytes()) {
        Some(lone) => lone_in_column(lone, modifier),
        None => stored_in_column(read_text_value(text.to_bytes()).or_raise(), modifier),
    }
}

#[pg_extern(sql = false)]
fn polyhedron3d_out(mesh: Polyhedron) -> CString {
    let text = native::write_text(&mesh.mesh());
    CString::new(super::within_value_limit(text.into())).expect("the text holds no NUL")
}

#[pg_extern(sql = false)]
fn polyhedron3d_recv(mut buffer: Internal, _type: pg_sys::Oid, modifier: i32) -> NewValue {
    let message = take_message(&mut buffer);
    match lone::in_binary_value(message) {
        Some(lone) => lone_in_column(lone, modifier),
        None => stored_in_column(read_binary_value(message).or_raise(), modifier),
    }
}

#[pg_extern(sql = false)]
fn polyhedron3d_send(mesh: Polyhedron) -> Vec<u8> {
    super::within_value_limit(native::write_binary(&mesh.mesh()))
}

#[pg_extern(sql = false)]
fn polyhedron3d_typmod_in<'a>(modifiers: Array<'a, &'a CStr>) -> i32 {
    let srids: Vec<Option<i32>> =
        modifiers.iter().map(|text| text?.to_str().ok()?.parse().ok()).collect();
    match srids[..] {
        [Some(0)] => -1,
        [Some(srid @ 1..=MAX_SRID)] => srid,
        _ => fail!(
            ERRCODE_INVALID_PARAMETER_VALUE,
            "polyhedron3d takes one modifier: an SRID from 0 to {MAX_SRID}"
        ),
    }
}

#[pg_extern(sql = false)]
fn polyhedron3d_typmod_out(modifier: i32) -> CString {
    CString::new(format!("({modifier})")).expect("a number holds no NUL")
}

#[pg_extern(sql = false)]
fn polyhedron3d_in_column(mesh: Polyhedron, modifier: i32) -> Vec<u8> {
    let srid = srid_in_column(mesh.summary().srid, modifier);
    st3d_set_srid(mesh, srid)
}

#[pg_extern(sql = false)]
fn st3d_set_srid(mesh: Polyhedron, srid: i32) -> Vec<u8> {
    st3d_geometry::memory::require(mesh.len());
    let mut bytes = mesh.as_stored().into_owned();
    set_srid(&mut bytes, Mesh::check_srid(srid.into()).or_raise()).or_raise();
    bytes
}
