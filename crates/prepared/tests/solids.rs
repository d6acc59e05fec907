//! Interiors and volumes, against shapes whose answers are known cell by cell.

use fastrand::Rng;
use st3d_geometry::{Facet, Mesh, Point, vec3};
use st3d_prepared::*;
use st3d_scenes::shapes::{cube, cuboid, merged, octahedron, point, sphere};
use st3d_scenes::{awkward, mesh_of, moved, random_point, random_rotation};

fn with_solid<T>(mesh: &Mesh, work: impl FnOnce(&dyn Fn(Point) -> bool, Option<f64>) -> T) -> T {
    let bytes = prepare(mesh, &Options::new(8, &[]).unwrap()).unwrap();
    let prepared = PreparedMesh::open(&bytes).unwrap();
    let solid = Solid::of(&prepared).unwrap();
    work(&|at| solid.holds(&prepared, at).unwrap(), solid.volume(&prepared).unwrap())
}

/// The same solid, with facets turned over, shuffled and, if `copies`, repeated.
fn spoiled(rng: &mut Rng, mesh: &Mesh, copies: bool) -> Mesh {
    let mut facets: Vec<Facet> = mesh
        .facets()
        .flat_map(|facet| vec![facet; if copies { rng.usize(1..4) } else { 1 }])
        .collect();
    facets.iter_mut().for_each(|facet| rng.shuffle(facet));
    rng.shuffle(&mut facets);
    mesh_of(facets)
}

#[test]
fn blocks_that_share_walls_edges_and_corners() {
    for seed in 0..150 {
        let rng = &mut Rng::with_seed(seed);
        let share = rng.f64();
        let cells: Vec<(Point, bool)> = (0..64)
            .map(|i| (vec3(i % 4, i / 4 % 4, i / 16).map(f64::from), i == 0 || rng.f64() < share))
            .collect();
        let blocks: Vec<Mesh> = cells
            .iter()
            .filter(|cell| cell.1)
            .map(|&(at, _)| moved(&cube(0.0, 1.0), |p| p + at))
            .collect();
        let (turn, place) = (random_rotation(rng), awkward::random_placement(rng));
        let to_world = |p: Point| if seed % 2 == 0 { p } else { place(turn(p) * 1000.0) };
        let unit = (to_world(vec3(1.0, 0.0, 0.0)) - to_world(vec3(0.0, 0.0, 0.0))).length();
        with_solid(&moved(&spoiled(rng, &merged(&blocks), false), to_world), |holds, volume| {
            // Rays from the centres pass through the diagonal edges of the walls.
            for &(at, is_filled) in &cells {
                assert_eq!(
                    holds(to_world(at + vec3(0.5, 0.5, 0.5))),
                    is_filled,
                    "seed {seed} at {at:?}"
                );
            }
            let cell_count = volume.unwrap() / unit.powi(3);
            assert!(
                (cell_count / blocks.len() as f64 - 1.0).abs() < 1e-4,
                "seed {seed}: {cell_count} of {}",
                blocks.len()
            );
        });
    }
}

#[test]
fn rays_through_vertices_and_edges() {
    let rng = &mut Rng::with_seed(1);
    with_solid(&spoiled(rng, &octahedron(4.0), true), |holds, volume| {
        for at in (0..3000).map(|_| awkward::grid_point(rng, 5)) {
            let reach = at.x.abs() + at.y.abs() + at.z.abs();
            assert!(reach == 4.0 || holds(at) == (reach < 4.0), "{at:?}");
        }
        assert!((volume.unwrap() - 256.0 / 3.0).abs() < 1e-12);
    });
}

#[test]
fn cavities_and_islands_in_them() {
    let rng = &mut Rng::with_seed(2);
    let shells = [1.0, 2.0, 3.0, 4.0].map(|half| cube(-half, half));
    with_solid(
        &spoiled(rng, &merged(shells.iter().chain([&cube(10.0, 11.0), &point([20.0; 3])])), true),
        |holds, volume| {
            assert_eq!(
                [0.5, 1.5, 2.5, 3.5, 4.5, 10.5].map(|at| holds(vec3(at, at, at))),
                [false, true, false, true, false, true]
            );
            assert_eq!(volume, Some(512.0 - 216.0 + 64.0 - 8.0 + 1.0));
        },
    );
    let ball = sphere(20, 30);
    with_solid(&merged([&ball, &moved(&ball, |p| p * 0.5)]), |holds, _| {
        for at in
            (0..2000).map(|_| random_point(rng)).filter(|at| (at.length() * 2.0).fract() < 0.9)
        {
            assert_eq!(holds(at), at.length() > 0.5 && at.length() < 1.0);
        }
    });
}

#[test]
fn parts_that_overlap_add_up() {
    let parts =
        [cube(0.0, 4.0), cube(3.0, 7.0), cuboid([0.0, 1.0, 1.0], [1.0, 2.0, 2.0]), cube(5.0, 6.0)];
    with_solid(&merged(&parts), |holds, _| {
        let points =
            [vec3(3.5, 3.5, 3.5), vec3(0.5, 1.5, 1.5), vec3(5.5, 5.5, 5.5), vec3(5.0, 1.0, 1.0)];
        assert_eq!(points.map(holds), [true, true, false, false]);
    });
}

#[test]
fn a_mesh_with_any_border_has_no_interior() {
    let (open, flap) =
        (mesh_of(cube(0.0, 1.0).facets().take(11)), mesh_of(cube(5.0, 6.0).facets().take(1)));
    for mesh in [
        merged([&open, &open]),
        open,
        merged([&cube(0.0, 1.0), &flap]),
        point([0.5; 3]),
        Mesh::default(),
    ] {
        assert_eq!(
            with_solid(&mesh, |holds, volume| (holds(vec3(0.5, 0.4, 0.3)), volume)),
            (false, None)
        );
    }
}
