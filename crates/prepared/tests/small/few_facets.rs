//! Triangles, boxes and other meshes of a few facets.

use fastrand::Rng;
use st3d_geometry::simd::InstructionSet;
use st3d_geometry::{Mesh, vec3};
use st3d_prepared::{Options, SmallValue, Summary, prepare, set_srid, stored_value};
use st3d_scenes::shapes::{cube, merged, octahedron, sphere, triangle};
use st3d_scenes::{awkward, mesh_of, moved};

fn stored(mesh: &Mesh) -> Vec<u8> {
    stored_value(InstructionSet::Best, mesh, &Options::default()).unwrap()
}

/// Soups, and solids with several parts, cavities and loose points, which have labels.
fn random_mesh(rng: &mut Rng) -> Mesh {
    let mesh = match rng.u8(..5) {
        0 => mesh_of((0..rng.usize(1..16)).map(|_| awkward::facet(rng))),
        1 => mesh_of((0..rng.usize(1..40)).map(|_| [(); 3].map(|()| awkward::grid_point(rng, 1)))),
        2 => merged([
            &cube(-2.0, 2.0),
            &octahedron(rng.f64() * 4.0),
            &mesh_of([awkward::facet(rng)]),
        ]),
        3 => merged([&cube(-2.0, 2.0), &cube(-1.0, rng.i8(0..4).into())]),
        _ => awkward::shape(rng, 30),
    };
    let placed = if rng.bool() { moved(&mesh, awkward::random_placement(rng)) } else { mesh };
    // Zeros get either sign.
    let signs = vec3(0, 0, 0).map(|_| if rng.bool() { 1.0 } else { -1.0 });
    moved(&placed, |p| vec3(p.x * signs.x, p.y * signs.y, p.z * signs.z))
}

#[test]
fn it_expands_to_the_bytes_of_the_general_preparation() {
    let (rng, without_levels) = (&mut Rng::with_seed(1), Options::new(64, &[]).unwrap());
    let mut shrunk = 0;
    for _ in 0..1000 {
        let mesh = random_mesh(rng).with_srid(7415).unwrap();
        let bytes = stored(&mesh);
        let Some(small) = SmallValue::of(&bytes) else {
            assert!(mesh.is_empty() || mesh.corners().len() > 32 || mesh.vertices().len() > 36);
            assert_eq!(bytes, prepare(&mesh, &Options::default()).unwrap());
            continue;
        };
        if small.lone_facet().unwrap().is_none() {
            let general = prepare(&mesh, &without_levels).unwrap();
            assert_eq!(small.expanded().unwrap(), general);
            assert_eq!(format!("{:?}", small.summary()), format!("{:?}", Summary::read(&general)));
            assert_eq!(small.levels_left_out(), Ok(2));
            let mut relabelled = bytes.clone();
            set_srid(&mut relabelled, 0).unwrap();
            assert_eq!(relabelled, stored(&mesh.with_srid(0).unwrap()));
            shrunk += 1;
        }
    }
    assert!(shrunk > 650, "{shrunk}");
}

#[test]
fn sizes() {
    let lone_triangle = triangle([[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]);
    assert_eq!([stored(&lone_triangle).len(), stored(&cube(0.0, 1.0)).len()], [133, 362]);
    let with_own_levels = Options::new(64, &[0.5]).unwrap();
    let asked = stored_value(InstructionSet::Best, &cube(0.0, 1.0), &with_own_levels).unwrap();
    assert!(SmallValue::of(&asked).is_none() && SmallValue::of(&stored(&sphere(4, 5))).is_none());
}

/// With its checksum made right again, damage must still lead to no panic.
#[test]
fn damage_is_caught_or_harmless() {
    let rng = &mut Rng::with_seed(2);
    let read = |bytes: &[u8]| match SmallValue::of(bytes) {
        Some(small) => [small.summary().is_ok(), small.expanded().is_ok()],
        None => [Summary::read(bytes).is_ok(); 2],
    };
    let values = (0..20).map(|_| stored(&random_mesh(rng)));
    for whole in values.filter(|bytes| SmallValue::of(bytes).is_some()) {
        for at in 0..whole.len() {
            assert_eq!(read(&whole[..at]), [false; 2]);
            for change in [1, 2, 4, 8, 16, 32, 48, 64, 128, 255] {
                let mut damaged = whole.clone();
                damaged[at] ^= change;
                assert_eq!(read(&damaged), [false; 2], "byte {at}");
                let (content, checksum) = damaged.split_last_chunk_mut().unwrap();
                *checksum = crc32fast::hash(content).to_le_bytes();
                read(&damaged);
            }
        }
    }
}
