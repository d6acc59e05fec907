//! Moving a mesh. The result is prepared anew, with the default options.

use pgrx::prelude::*;
use st3d_geometry::{Point, vec3};

use super::stored;
use crate::backend::value::Polyhedron;
use crate::error::{OrRaise, fail};

fn moved(mesh: Polyhedron, to: impl Fn(Point) -> Point) -> Vec<u8> {
    stored(&mesh.mesh().map_vertices(to).or_raise())
}

#[pg_extern(sql = false)]
fn st3d_translate(mesh: Polyhedron, dx: f64, dy: f64, dz: f64) -> Vec<u8> {
    moved(mesh, |p| p + vec3(dx, dy, dz))
}

#[pg_extern(sql = false)]
fn st3d_scale(mesh: Polyhedron, x: f64, y: f64, z: f64) -> Vec<u8> {
    moved(mesh, |p| vec3(p.x * x, p.y * y, p.z * z))
}

#[pg_extern(sql = false)]
fn st3d_scale_evenly(mesh: Polyhedron, factor: f64) -> Vec<u8> {
    st3d_scale(mesh, factor, factor, factor)
}

#[pg_extern(sql = false)]
fn st3d_rotate(mesh: Polyhedron, radians: f64, x: f64, y: f64, z: f64) -> Vec<u8> {
    let Some(axis) = vec3(x, y, z).normalized() else {
        fail!(ERRCODE_INVALID_PARAMETER_VALUE, "the axis ({x} {y} {z}) has no direction");
    };
    let (sine, cosine) = radians.sin_cos();
    moved(mesh, |p| {
        let along = axis * axis.dot(p);
        along + (p - along) * cosine + axis.cross(p) * sine
    })
}

#[pg_extern(sql = false)]
fn st3d_affine(
    mesh: Polyhedron,
    a: f64,
    b: f64,
    c: f64,
    d: f64,
    e: f64,
    f: f64,
    g: f64,
    h: f64,
    i: f64,
    dx: f64,
    dy: f64,
    dz: f64,
) -> Vec<u8> {
    moved(mesh, |p| {
        vec3(vec3(a, b, c), vec3(d, e, f), vec3(g, h, i)).map(|row| row.dot(p)) + vec3(dx, dy, dz)
    })
}
