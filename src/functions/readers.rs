//! Meshes from file contents and from arrays.

use pgrx::prelude::*;
use st3d_formats::{arrays, off};
use st3d_prepared::{Options, prepare_with};

use super::stored;
use crate::backend::value::Polyhedron;
use crate::error::{OrRaise, fail};
use crate::settings;

fn without_nulls<T>(elements: impl Iterator<Item = Option<T>>, argument: &str) -> Vec<T> {
    let checked = |(element, at): (Option<T>, usize)| {
        element.unwrap_or_else(|| {
            fail!(ERRCODE_NULL_VALUE_NOT_ALLOWED, "element {at} of {argument} is NULL")
        })
    };
    elements.zip(1..).map(checked).collect()
}

#[pg_extern(sql = false)]
fn st3d_from_off(content: &[u8]) -> Vec<u8> {
    stored(&off::read(content).or_raise())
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
    prepare_with(settings::instructions(), &mesh.mesh(), &options).or_raise()
}
