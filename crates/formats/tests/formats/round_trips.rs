//! What is written reads back the same.

use fastrand::Rng;
use st3d_formats::gltf::SceneWriter;
use st3d_formats::*;
use st3d_geometry::Mesh;
use st3d_scenes::{awkward, moved};

use crate::support::*;

pub fn as_glb(mesh: &Mesh) -> Vec<u8> {
    let mut scene = SceneWriter::default();
    scene.add(mesh, "#08f8".parse().ok(), Some("a \"name\""));
    scene.finish().unwrap()
}

pub fn lossless_forms(mesh: &Mesh) -> [Vec<u8>; 8] {
    let [a, b, c, d] = [
        native::write_text(mesh),
        wkt::write(mesh),
        off::write(mesh),
        obj::write([(Some("x"), mesh)]),
    ]
    .map(Vec::from);
    [a, b, c, d, native::write_binary(mesh), wkb::write(mesh), stl::write(mesh), ply::write(mesh)]
}

#[test]
fn every_bit_survives() {
    let rng = &mut Rng::with_seed(1);
    let mut meshes: Vec<Mesh> = (0..10).flat_map(|_| awkward::scene(rng, 8, 60)).collect();
    meshes.extend([1e-310, 1e149].map(|size| moved(&awkward::shape(rng, 20), |p| p * size)));
    meshes.push(Mesh::default());
    for original in meshes {
        for content in lossless_forms(&original) {
            assert_eq!(native::write_binary(&mesh(content)), native::write_binary(&original));
        }
    }
}

#[test]
fn glb_keeps_single_precision_about_the_centre() {
    let rng = &mut Rng::with_seed(2);
    for original in (0..10).flat_map(|_| awkward::scene(rng, 8, 60)).chain([Mesh::default()]) {
        let read = mesh(as_glb(&original));
        assert_eq!(read.corners().len(), original.corners().len());
        let tolerance =
            original.bounds().size().max_abs() * 6e-8 + original.bounds().high.max_abs() * 1e-15;
        for vertex in original.vertices() {
            assert!(read.vertices().iter().any(|other| (*other - *vertex).max_abs() <= tolerance));
        }
    }
}

#[test]
fn objects_stay_apart_whatever_their_names() {
    let rng = &mut Rng::with_seed(3);
    let names = ["a", "a ", "", " ", "#", "a\\", "a_", "a\nf 1 1 1", "\r", "a/b", "é", "\"", "o"];
    for _ in 0..200 {
        let row = |at: u8| {
            let name = names.get(rng.usize(..names.len() + 3)).copied();
            (name, st3d_scenes::shapes::cube(at.into(), f64::from(at) + 2.0))
        };
        let rows: Vec<_> = [1, 1, 2, 7, 3, 2].map(row).into();
        let mut scene = SceneWriter::default();
        rows.iter().for_each(|(name, mesh)| scene.add(mesh, None, *name));
        let text = obj::write(rows.iter().map(|(name, mesh)| (*name, mesh)));
        for content in [text.into(), scene.finish().unwrap()] {
            let read = objects(content, ReadOptions::default()).unwrap();
            assert!(read.iter().map(|object| &object.mesh).eq(rows.iter().map(|row| &row.1)));
        }
    }
}
