//! What is closed, what is dropped and what is left alone, shape by shape.

use std::f64::consts::TAU;

use fastrand::Rng;
use st3d_geometry::{Facet, Mesh, Point, vec3};
use st3d_repair::close;
use st3d_scenes::shapes::{cube, cuboid, merged, point, sphere, terrain, triangle};
use st3d_scenes::{mesh_of, moved};

use crate::support::{closed, is_near, posed, signed_volume, volume, without};

fn lies_in(axis: usize, at: f64) -> impl Fn(Facet) -> bool {
    move |facet| facet.iter().all(|corner| corner[axis] == at)
}

fn floorless(low: [f64; 3], high: [f64; 3]) -> Mesh {
    without(&cuboid(low, high), lies_in(2, low[2]))
}

fn walls(low: [f64; 3], high: [f64; 3]) -> Mesh {
    without(&floorless(low, high), lies_in(2, high[2]))
}

fn turned_over(mesh: &Mesh) -> Mesh {
    mesh_of(mesh.facets().map(|[a, b, c]| [a, c, b]))
}

/// Joins two loops of as many points.
fn strip(low: &[Point], high: &[Point]) -> Mesh {
    let steps = (0..low.len()).map(|at| (at, (at + 1) % low.len()));
    mesh_of(steps.flat_map(|(i, j)| [[low[i], low[j], high[j]], [low[i], high[j], high[i]]]))
}

fn square(low: f64, high: f64, z: f64) -> [Point; 4] {
    [vec3(low, low, z), vec3(high, low, z), vec3(high, high, z), vec3(low, high, z)]
}

#[track_caller]
fn assert_closes(mesh: &Mesh, wanted_volume: f64, wanted_area: f64) {
    for seed in 0..24 {
        let mesh = closed(&posed(&mut Rng::with_seed(seed), mesh), 0.0);
        let (volume, area) = (volume(&mesh), mesh.area());
        assert!(
            is_near(volume, wanted_volume, 1e-5) && is_near(area, wanted_area, 1e-5),
            "seed {seed}: volume {volume}, area {area}"
        );
    }
}

#[test]
fn several_missing_faces_are_each_flat() {
    let block = cuboid([0.0; 3], [5.0, 11.0, 9.0]);
    let faces = [(0, 0.0), (0, 5.0), (1, 0.0), (2, 0.0)].map(|(axis, at)| lies_in(axis, at));
    for gone in [&[0, 1][..], &[0, 2], &[0, 1, 2], &[0, 1, 3]] {
        let open = without(&block, |facet| gone.iter().any(|&face| faces[face](facet)));
        assert_closes(&open, 495.0, 398.0);
    }
    let plate = floorless([0.0; 3], [1.0, 1.0, 1e-4]);
    assert_closes(&plate, 1e-4, 2.0004);
    assert_closes(&without(&plate, lies_in(0, 0.0)), 1e-4, 2.0004);
}

#[test]
fn a_ring_within_a_ring_is_a_courtyard_unless_it_is_a_tower() {
    let (outer, inner) =
        (walls([0.0; 3], [3.0, 3.0, 1.0]), walls([1.0, 1.0, 0.0], [2.0, 2.0, 1.0]));
    assert_closes(&merged([&outer, &turned_over(&inner)]), 8.0, 32.0);
    let (hall, tower) =
        (floorless([0.0; 3], [3.0; 3]), floorless([1.0, 1.0, 0.0], [2.0, 2.0, 5.0]));
    assert_closes(&merged([&hall, &tower]), 32.0, 76.0);
}

#[test]
fn eaves_partitions_and_ground_are_dropped() {
    let house = floorless([0.0; 3], [10.0, 10.0, 4.0]);
    let eaves = |gap: f64| strip(&square(-1.0, 11.0, 3.5), &square(-gap, 10.0 + gap, 4.0));
    let ground = moved(&terrain(3, |_, _| 0.0), |point| point * 15.0);
    let apron = triangle([[0.0; 3], [10.0, 0.0, 0.0], [5.0, -2.0, -1.0]]);
    for flap in [eaves(0.0), eaves(0.1), ground, apron] {
        assert_closes(&merged([&house, &flap]), 400.0, 360.0);
    }
    let neighbour = floorless([10.0, 0.0, 0.0], [20.0, 10.0, 4.0]);
    assert_closes(&merged([&house, &neighbour]), 800.0, 640.0);
}

#[test]
fn what_is_closed_or_has_no_volume_is_left_alone() {
    let sheet = triangle([[0.0; 3], [4.0, 0.0, 0.0], [0.0, 4.0, 0.0]]);
    let hills = terrain(12, |x, y| 0.3 * (3.0 * x + 1.0).sin() * (2.0 * y).cos());
    let fold = without(&cube(0.0, 1.0), |facet| !lies_in(0, 0.0)(facet) && !lies_in(2, 0.0)(facet));
    let meshes = [
        Mesh::default(),
        cube(0.0, 1.0),
        point([1.0; 3]),
        merged([&sheet, &turned_over(&sheet)]),
        sheet,
        terrain(9, |_, _| 0.0),
        terrain(9, |x, y| 0.4 * (x * x + y * y)),
        terrain(1, |x, y| 0.5 * x * y),
        fold,
        merged([&hills, &cube(0.0, 0.01)]),
        hills,
    ];
    for (number, mesh) in meshes.iter().enumerate() {
        for (seed, tolerance) in (0..12).zip([0.0, 1e-3].into_iter().cycle()) {
            let mesh = posed(&mut Rng::with_seed(seed), mesh);
            assert_eq!(close(&mesh, tolerance), Ok(None), "mesh {number}, seed {seed}");
        }
    }
}

#[test]
fn closed_parts_points_lines_and_the_srid_are_kept() {
    let line = triangle([[0.0; 3], [9.0; 3], [9.0; 3]]);
    let (solid, dot) = (cube(5.0, 5.001), point([7.0; 3]));
    let open = merged([&line, &solid, &solid, &floorless([0.0; 3], [1.0; 3]), &dot]);
    let mesh = closed(&open.clone().with_srid(7415).unwrap(), 0.01);
    assert!(open.facets().eq(mesh.facets().take(36)));
    assert_eq!((mesh.corners().len(), mesh.srid()), (38, 7415));
}

#[test]
fn vertices_farther_apart_than_the_tolerance_are_not_welded() {
    let lid = without(&cube(0.0, 1.0), |facet| !lies_in(2, 1.0)(facet));
    let lifted = moved(&lid, |point| point + vec3(0.0, 0.0, 0.125));
    let open = merged([&lifted, &without(&cube(0.0, 1.0), lies_in(2, 1.0))]);
    assert!(is_near(volume(&closed(&open, 0.125)), 1.125, 1e-12));
    assert!(is_near(volume(&closed(&open, 0.124)), 1.0, 1e-12));
}

#[test]
fn size_and_signed_zeros_do_not_matter() {
    let open = without(&floorless([0.0; 3], [1.0; 3]), lies_in(0, 1.0));
    for size in [1e-140, 1e-20, 1e20, 1e149] {
        let mesh = closed(&moved(&open, |point| point * size), 0.0);
        assert!(is_near(signed_volume(&moved(&mesh, |point| point * (1.0 / size))), 1.0, 1e-12));
    }
    let signed = open
        .facets()
        .zip([0.0, -0.0].into_iter().cycle())
        .map(|(facet, zero)| facet.map(|corner| corner.map(|x| if x == 0.0 { zero } else { x })));
    assert_closes(&mesh_of(signed), 1.0, 6.0);
}

#[test]
fn a_ball_with_ragged_holes_keeps_nearly_all_of_its_volume() {
    let ball = sphere(40, 60);
    for seed in 0..10 {
        let rng = &mut Rng::with_seed(seed);
        let open = mesh_of(ball.facets().filter(|_| rng.f64() > 0.15));
        let mesh = closed(&open, 0.0);
        assert!(is_near(volume(&mesh), volume(&ball), 5e-3), "seed {seed}: {}", volume(&mesh));
    }
}

#[test]
fn huge_holes_and_very_many_are_closed() {
    let circle = |count: usize, z: &dyn Fn(f64) -> f64| -> Vec<Point> {
        let angles = (0..count).map(|at| TAU * at as f64 / count as f64);
        angles.map(|angle| vec3(angle.cos(), angle.sin(), z(angle))).collect()
    };
    // The first is past what one face may have. Waves add to the volume what they take.
    for (count, wave) in [(100_001, 0.0), (5000, 0.0), (5000, 0.05)] {
        let foot = circle(count, &|angle| wave * (4.0 * angle).sin());
        let mesh = closed(&strip(&foot, &circle(count, &|_| 4.0)), 0.0);
        assert!(is_near(signed_volume(&mesh), 2.0 * TAU, 0.01), "{count} corners");
    }
    let cells = (0..2500).map(|at| [2 * (at % 50) + 1, 2 * (at / 50) + 1].map(f64::from));
    let shafts = cells.map(|[x, y]| turned_over(&walls([x, y, 0.0], [x + 1.0, y + 1.0, 1.0])));
    let parts: Vec<Mesh> = shafts.chain([walls([0.0; 3], [101.0, 101.0, 1.0])]).collect();
    let mesh = closed(&merged(&parts), 0.0);
    assert!(is_near(signed_volume(&mesh), 7701.0, 1e-9));
    assert!(is_near(mesh.area(), 2.0 * 7701.0 + 10_404.0, 1e-9));
}
