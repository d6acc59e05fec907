//! Meshes as file contents.

use pgrx::Internal;
use pgrx::prelude::*;
use st3d_formats::gltf::SceneWriter;
use st3d_formats::{obj, off, ply, stl, wkb, wkt};

use super::{check_value_length, within_value_limit};
use crate::backend::call::Call;
use crate::backend::text::to_utf8;
use crate::backend::value::Polyhedron;
use crate::error::fail;

#[pg_extern(sql = false)]
fn st3d_as_wkt(mesh: Polyhedron) -> Vec<u8> {
    within_value_limit(wkt::write(&mesh.mesh()).into())
}

#[pg_extern(sql = false)]
fn st3d_as_ewkb(mesh: Polyhedron) -> Vec<u8> {
    within_value_limit(wkb::write(&mesh.mesh()))
}

#[pg_extern(sql = false)]
fn st3d_as_off(mesh: Polyhedron) -> Vec<u8> {
    within_value_limit(off::write(&mesh.mesh()).into())
}

#[pg_extern(sql = false)]
fn st3d_as_obj(mesh: Polyhedron) -> Vec<u8> {
    within_value_limit(obj::write([(None, &mesh.mesh())]).into())
}

#[pg_extern(sql = false)]
fn st3d_as_stl(mesh: Polyhedron) -> Vec<u8> {
    within_value_limit(stl::write(&mesh.mesh()))
}

#[pg_extern(sql = false)]
fn st3d_as_ply(mesh: Polyhedron) -> Vec<u8> {
    within_value_limit(ply::write(&mesh.mesh()))
}

fn finished(scene: &SceneWriter) -> Vec<u8> {
    within_value_limit(scene.finish().expect("a scene is refused long before 4 GB"))
}

#[pg_extern(sql = false)]
fn st3d_as_glb(mesh: Polyhedron) -> Vec<u8> {
    let mut scene = SceneWriter::default();
    scene.add(&mesh.mesh(), None, None);
    finished(&scene)
}

#[pg_extern(sql = false)]
fn st3d_scene_add(mut state: Internal, mesh: Option<Polyhedron>, call: Call) -> Internal {
    if let Some(mesh) = mesh {
        let [color, name] = [2, 3].map(|argument| call.optional_text(argument).map(to_utf8));
        let color = color.map(|color| {
            color.parse().unwrap_or_else(|cause| fail!(ERRCODE_INVALID_PARAMETER_VALUE, "{cause}"))
        });
        let scene: &mut SceneWriter = call.aggregate_state(&mut state);
        scene.add(&mesh.mesh(), color, name.as_deref());
        check_value_length(scene.length());
    }
    state
}

#[pg_extern(sql = false)]
fn st3d_scene_finish(mut state: Internal, call: Call) -> Vec<u8> {
    finished(call.aggregate_state(&mut state))
}
