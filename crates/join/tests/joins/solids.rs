//! Joins that use interiors, against scenes of boxes whose interiors are known cell by cell.

use fastrand::Rng;
use st3d_geometry::{Aabb, Mesh, Point, vec3};
use st3d_join::*;
use st3d_prepared::{Summary, prepare};
use st3d_query::inside::Containment;
use st3d_scenes::boxes::BoxScene;
use st3d_scenes::shapes::{cube, merged, point, sphere};
use st3d_scenes::{mesh_of, moved, random_rotation};

use crate::support::*;

const TOUCHING_SOLIDS: Query =
    Query { kind: Kind::Within { limit: 0.0, measured: false }, exclude_self: false, solid: true };

#[test]
fn probes_of_one_part_or_of_many_in_scenes_of_boxes() {
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let (scene, turn) = (BoxScene::new(rng), random_rotation(rng));
        let (cells, mut meshes) = (scene.cells(), vec![mesh_of(scene.facets.clone())]);
        let (mut reaching, mut contained) = (Vec::new(), Vec::new());
        for number in 1..=40 {
            let count = [1, 1, 2, 3][rng.usize(..4)];
            let chosen: Vec<(Aabb, usize)> =
                (0..count).map(|_| cells[rng.usize(..cells.len())]).collect();
            let part = if rng.bool() { cube(-0.25, 0.25) } else { point([0.0; 3]) };
            let parts: Vec<Mesh> =
                chosen.iter().map(|(cell, _)| moved(&part, |p| p + cell.center())).collect();
            meshes.push(merged(&parts));
            reaching.extend(chosen.iter().any(|&(_, solids)| solids > 0).then_some(number));
            contained.extend(chosen.iter().all(|&(_, solids)| solids > 0).then_some(number));
        }
        let meshes: Vec<Mesh> = meshes.iter().map(|mesh| moved(mesh, &turn)).collect();
        let mut values = PartlyResident(table_with_any_options(rng, &meshes));
        let objects = keyed(&values.0, &[0; 41]);
        for (task, expected) in [
            (TOUCHING_SOLIDS.into(), reaching),
            (Task::asking(Containment::RightContainsLeft, false), contained),
        ] {
            let (rows, report) =
                run(task, any_settings(rng), &workers(2), &mut values, &objects, 1);
            assert_eq!(
                rows.iter().map(|row| row.left).collect::<Vec<_>>(),
                expected,
                "seed {seed}"
            );
            assert_eq!(report.open_meshes, Some(0));
        }
    }
}

#[test]
fn an_inside_test_reads_only_the_blocks_on_its_ray() {
    let ball = sphere(150, 200);
    let hollow = merged([&ball, &moved(&ball, |p| p * 0.5)]);
    let meshes = [
        hollow,
        point([0.5, 0.3, 0.4]),
        point([0.1; 3]),
        moved(&cube(0.0, 0.01), |p| p + Point::splat(0.4)),
    ];
    let mut values = MemoryTable(
        meshes.iter().map(|mesh| prepare(mesh, &Default::default()).unwrap()).collect(),
    );
    let (objects, summary) = (values.objects().unwrap(), Summary::read(&values.0[0]).unwrap());
    for task in [TOUCHING_SOLIDS.into(), Task::asking(Containment::RightContainsLeft, false)] {
        let (rows, report) = run(task, Settings::default(), &workers(2), &mut values, &objects, 1);
        assert_eq!(rows.iter().map(|row| row.left).collect::<Vec<_>>(), [1, 3]);
        let read: u64 = report.stages().map(|(_, stage)| stage.bytes_read).sum();
        assert!(
            (read as usize) < summary.outline_length + summary.exact_length / 30,
            "{read} bytes"
        );
    }
}

#[test]
fn a_solid_around_a_cavity_is_not_contained() {
    let holes =
        (0..40).map(|at| moved(&cube(0.0, 1.0), |p| p + vec3(f64::from(at) * 4.0 + 5.0, 5.0, 5.0)));
    let outer = merged(holes.collect::<Vec<_>>().iter().chain([&cube(0.0, 200.0)]));
    let around = |parts: &[Mesh]| moved(&merged(parts), |p| p + vec3(45.0, 5.0, 5.0));
    let meshes = [outer, around(&[cube(-1.0, 2.0)]), around(&[cube(-1.0, 2.0), cube(-0.5, 1.5)])];
    let mut values = table_with_any_options(&mut Rng::with_seed(1), &meshes);
    let task = Task::asking(Containment::LeftContainsRight, false);
    let rows = values.self_join(task, Settings::default(), &mut CpuAlone).unwrap();
    assert_eq!(rows.iter().map(|row| (row.left, row.right)).collect::<Vec<_>>(), [(0, 2)]);
}
