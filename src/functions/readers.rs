//! Meshes from file contents and from arrays.

use std::borrow::Cow;

use pgrx::prelude::*;
use st3d_formats::{Format, Object, ReadOptions, arrays, lone};
use st3d_geometry::vec3;
use st3d_prepared::{Options, stored_value};

use super::stored;
use crate::backend::call::Call;
use crate::backend::field::Field;
use crate::backend::result_set::ResultSet;
use crate::backend::text::{from_utf8, to_utf8};
use crate::backend::value::{NewValue, Polyhedron};
use crate::error::{OrRaise, fail};
use crate::settings;

fn without_nulls<T>(elements: impl Iterator<Item = Option<T>>, argument: &str) -> Vec<T> {
    let checked = |(element, at): (Option<T>, usize)| {
        element.unwrap_or_else(|| {
            fail!(ERRCODE_NULL_VALUE_NOT_ALLOWED, "element {at} of {argument} is NULL")
        })
    };
    st3d_geometry::memory::require(3 * size_of::<T>() * elements.size_hint().0);
    elements.zip(1..).map(checked).collect()
}

/// A `bytea` literal without a cast resolves to the overload that takes text.
fn unescaped(content: &[u8]) -> Cow<'_, [u8]> {
    content
        .strip_prefix(b"\\x")
        .and_then(|digits| hex::decode(digits).ok())
        .map_or(content.into(), Cow::from)
}

/// Without a format, it is told from the content.
fn mesh(format: Option<Format>, content: &[u8], options: ReadOptions) -> Vec<u8> {
    let content = unescaped(content);
    stored(
        &format
            .map_or_else(|| Format::detect(&content, None), Ok)
            .and_then(|format| format.read_mesh(&content, options))
            .or_raise(),
    )
}

fn objects(call: &Call, format: Option<Format>, content: Option<&[u8]>, options: ReadOptions) {
    let mut rows = ResultSet::new(call);
    let Some(content) = content.map(unescaped) else { return };
    let format = format.unwrap_or_else(|| Format::detect(&content, None).or_raise());
    let mut add = |Object { name, mesh, .. }| {
        rows.push_with(|| {
            vec![Field::of(name.as_deref().map(from_utf8)), Field::of(stored(&mesh))]
        });
        Ok(())
    };
    format.read_objects(&content, options, &mut add).or_raise();
}

macro_rules! mesh_readers {
    ($($name:ident $format:expr,)*) => {$(
        #[pg_extern(sql = false)]
        fn $name(content: &[u8]) -> Vec<u8> {
            mesh($format, content, ReadOptions::default())
        }
    )*};
}

mesh_readers! {
    st3d_from_off Some(Format::Off),
    st3d_from_obj Some(Format::Obj),
    st3d_from_stl Some(Format::Stl),
    st3d_from_ply Some(Format::Ply),
    st3d_from_file None,
}

#[pg_extern(sql = false)]
fn st3d_from_wkb(content: &[u8]) -> NewValue {
    match lone::in_binary_value(content) {
        Some((facet, srid)) => NewValue::point_or_segment(&facet, srid),
        None => NewValue::of(mesh(Some(Format::Binary), content, ReadOptions::default())),
    }
}

#[pg_extern(sql = false)]
fn st3d_from_glb(content: &[u8], y_up: bool) -> Vec<u8> {
    mesh(Some(Format::Gltf), content, ReadOptions { y_up, ..ReadOptions::DEFAULT })
}

#[pg_extern(sql = false)]
fn st3d_objects_from_obj(content: Option<&[u8]>, call: Call) {
    objects(&call, Some(Format::Obj), content, ReadOptions::default());
}

#[pg_extern(sql = false)]
fn st3d_objects_from_glb(content: Option<&[u8]>, y_up: bool, call: Call) {
    objects(&call, Some(Format::Gltf), content, ReadOptions { y_up, ..ReadOptions::DEFAULT });
}

#[pg_extern(sql = false)]
fn st3d_objects_from_cityjson(content: Option<&[u8]>, lod: Option<&[u8]>, call: Call) {
    objects(
        &call,
        Some(Format::CityJson),
        content,
        ReadOptions { lod: lod.map(to_utf8).as_deref(), ..ReadOptions::DEFAULT },
    );
}

#[pg_extern(sql = false)]
fn st3d_objects_from_cityjson_text(content: Option<&[u8]>, lod: Option<&[u8]>, call: Call) {
    st3d_objects_from_cityjson(content.map(to_utf8).as_deref().map(str::as_bytes), lod, call);
}

#[pg_extern(sql = false)]
fn st3d_objects_from_obj_text(content: Option<&[u8]>, call: Call) {
    st3d_objects_from_obj(content.map(to_utf8).as_deref().map(str::as_bytes), call);
}

#[pg_extern(sql = false)]
fn st3d_objects_from_file(content: Option<&[u8]>, lod: Option<&[u8]>, call: Call) {
    objects(
        &call,
        None,
        content,
        ReadOptions { lod: lod.map(to_utf8).as_deref(), ..ReadOptions::DEFAULT },
    );
}

#[pg_extern(sql = false)]
fn st3d_point(x: f64, y: f64, z: f64, srid: i32) -> NewValue {
    NewValue::point_or_segment(&[vec3(x, y, z); 3], srid)
}

#[pg_extern(sql = false)]
fn st3d_segment(x1: f64, y1: f64, z1: f64, x2: f64, y2: f64, z2: f64, srid: i32) -> NewValue {
    let (start, end) = (vec3(x1, y1, z1), vec3(x2, y2, z2));
    NewValue::point_or_segment(&[start, end, end], srid)
}

#[pg_extern(sql = false)]
fn st3d_from_arrays(vertices: Array<f64>, triangles: Array<i32>) -> Vec<u8> {
    let (vertices, triangles) =
        (without_nulls(vertices.iter(), "vertices"), without_nulls(triangles.iter(), "triangles"));
    stored(&arrays::read(&vertices, &triangles).or_raise())
}

#[pg_extern(sql = false)]
fn st3d_prepare(mesh: Polyhedron, voxel_size: i32, levels: Array<f64>) -> Vec<u8> {
    let options =
        Options::new(voxel_size.into(), &without_nulls(levels.iter(), "levels")).or_raise();
    stored_value(settings::instructions(), &mesh.mesh(), &options).or_raise()
}
