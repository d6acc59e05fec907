//! A join reads little more than its pairs reach, and a box is never ruled out wrongly.

use fastrand::Rng;
use st3d_geometry::simd::InstructionSet;
use st3d_geometry::{Aabb, Mesh, vec3};
use st3d_join::*;
use st3d_prepared::{PreparedMesh, prepare};
use st3d_query::distance::is_beyond_box;
use st3d_scenes::{awkward, brute_force_distance, moved, random_point, shapes, tissue};

use crate::support::*;

fn prepared(meshes: &[Mesh]) -> MemoryTable {
    MemoryTable(meshes.iter().map(|mesh| prepare(mesh, &Default::default()).unwrap()).collect())
}

#[test]
fn a_box_is_beyond_an_outline_only_if_its_mesh_is() {
    let mut beyond = 0;
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let meshes = awkward::scene(rng, 8, 300);
        let (values, distances) = (table_with_any_options(rng, &meshes), all_distances(&meshes));
        let objects = values.objects().unwrap();
        for (bytes, distances) in values.0.iter().zip(&distances) {
            let shape = Shape::as_stored(PreparedMesh::open(bytes).unwrap());
            for (other, &distance) in objects.iter().zip(distances) {
                let test = |limit| {
                    is_beyond_box(
                        InstructionSet::ALL[seed as usize % 2],
                        &shape,
                        &other.bounds,
                        limit,
                    )
                };
                assert_eq!(test(distance), Ok(false), "seed {seed}");
                beyond += usize::from(test(distance / 4.0) == Ok(true));
            }
        }
    }
    assert!(beyond > 50, "{beyond}");
}

/// A vessel, and cells all over its box, of which every twentieth has a vertex in common with it.
fn vessel_and_cells(rng: &mut Rng, count: usize) -> Vec<Mesh> {
    let vessel = tissue::vessel(rng, vec3(0.0, 0.0, 0.0));
    let (bounds, cell) = (Aabb::around(vessel.vertices().iter().copied()), shapes::octahedron(2.0));
    let place = |number: usize| {
        let (share, half) = (random_point(rng), bounds.size() * 0.5);
        let at = match number % 20 {
            0 => vessel.vertices()[rng.usize(..vessel.vertices().len())],
            _ => bounds.center() + vec3(share.x * half.x, share.y * half.y, share.z * half.z),
        };
        moved(&cell, |p| (p - cell.vertices()[0]) + at)
    };
    let cells: Vec<Mesh> = (0..count).map(place).collect();
    [vec![vessel], cells].concat()
}

const TOUCHING: Query =
    Query { kind: Kind::Within { limit: 0.0, measured: false }, exclude_self: false, solid: false };

#[test]
fn only_what_pairs_reach_is_read() {
    let meshes = vessel_and_cells(&mut Rng::with_seed(1), 60);
    let mut values = prepared(&meshes);
    let objects = values.objects().unwrap();
    let (rows, report) = run(TOUCHING, Settings::default(), &workers(1), &mut values, &objects, 1);
    let touching =
        (1..meshes.len()).filter(|&at| brute_force_distance(&meshes[0], &meshes[at]) == Some(0.0));
    assert!(rows.len() >= 3 && rows.iter().map(|row| row.left as usize).eq(touching));
    let read: u64 = report.stages().map(|(_, stage)| stage.bytes_read).sum();
    assert!(read < values.0[0].len() as u64 / 4, "{read} bytes");
}

#[test]
fn boxes_that_are_near_no_outline_are_dropped() {
    let mut values = prepared(&vessel_and_cells(&mut Rng::with_seed(2), 400));
    let objects = values.objects().unwrap();
    let (rows, _) = run(TOUCHING, Settings::default(), &workers(1), &mut values, &objects, 1);
    let mut join = TableJoin::new(TOUCHING, Settings::default());
    join.add_mesh(objects[0]);
    join.end_right(None);
    let (boxes, mut chosen): (Vec<Aabb>, Vec<u32>) =
        objects.iter().map(|it| it.bounds).zip(0..).unzip();
    join.keep_near(&boxes, &mut chosen, &values, &workers(3));
    assert!(
        chosen.len() < 150 && rows.len() >= 20 && rows.iter().all(|row| chosen.contains(&row.left))
    );
}
