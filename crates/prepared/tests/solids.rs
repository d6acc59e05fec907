//! Interiors and volumes, against shapes whose answers are known cell by cell.

use fastrand::Rng;
use st3d_geometry::{Facet, Mesh, Point, unit_along, vec3};
use st3d_prepared::*;
use st3d_scenes::boxes::BoxScene;
use st3d_scenes::shapes::{cube, cuboid, merged, octahedron, point, sphere, tube};
use st3d_scenes::{awkward, mesh_of, moved, random_point, random_rotation};

fn with_solid<T>(mesh: &Mesh, work: impl FnOnce(&dyn Fn(Point) -> bool, Option<f64>) -> T) -> T {
    let bytes = prepare(mesh, &Options::new(8, &[]).unwrap()).unwrap();
    let prepared = PreparedMesh::open(&bytes).unwrap();
    work(&|at| interior::holds(&prepared, at).unwrap(), interior::volume(&prepared).unwrap())
}

fn inside_out(mesh: &Mesh) -> Mesh {
    mesh_of(mesh.facets().map(|[a, b, c]| [a, c, b]))
}

/// As it is, turned, or turned, scaled and moved far. Also gives the scale.
fn any_pose(rng: &mut Rng) -> (impl Fn(Point) -> Point + use<>, f64) {
    let (turn, kind) = (random_rotation(rng), rng.u8(..3));
    let scale = if kind == 2 { [0.01, 0.3, 1e4][rng.usize(..3)] } else { 1.0 };
    let offset = random_point(rng) * if kind == 2 { 5e6 } else { 0.0 };
    (move |p| if kind == 0 { p } else { turn(p) * scale + offset }, scale)
}

/// The mesh has this volume, holds the first points and not the others, in any pose and order.
#[track_caller]
fn check(mesh: &Mesh, volume: f64, inside: &[[f64; 3]], outside: &[[f64; 3]]) {
    for seed in 0..30 {
        let rng = &mut Rng::with_seed(seed);
        let ((pose, scale), mut facets) = (any_pose(rng), Vec::from_iter(mesh.facets()));
        rng.shuffle(&mut facets);
        with_solid(&moved(&mesh_of(facets), &pose), |holds, found| {
            let found = found.unwrap() / scale.powi(3);
            assert!((found - volume).abs() < volume * 1e-6, "seed {seed}: {found}");
            assert!(inside.iter().all(|&at| holds(pose(at.into()))), "seed {seed}");
            assert!(!outside.iter().any(|&at| holds(pose(at.into()))), "seed {seed}");
        });
    }
}

#[test]
fn boxes_that_abut_overlap_nest_and_repeat() {
    let seeds = std::env::var("SOLID_SEEDS").map_or(400, |count| count.parse().unwrap());
    for seed in 0..seeds {
        let rng = &mut Rng::with_seed(seed);
        let (scene, (pose, scale)) = (BoxScene::new(rng), any_pose(rng));
        with_solid(&moved(&mesh_of(scene.facets.clone()), &pose), |holds, volume| {
            let mut expected = 0.0;
            for (cell, count) in scene.cells() {
                assert_eq!(holds(pose(cell.center())), count > 0, "seed {seed} in {cell:?}");
                expected += cell.size().to_array().iter().product::<f64>() * count as f64;
            }
            let found = volume.unwrap() / scale.powi(3);
            let tolerance = if scale == 1.0 { 1e-6 } else { expected * 1e-7 };
            assert!((found - expected).abs() < tolerance, "seed {seed}: {found}, not {expected}");
        });
    }
}

#[test]
fn parts_that_share_an_edge_or_a_wall() {
    let (house, annex) =
        (cuboid([0.0; 3], [2.0, 8.0, 6.0]), cuboid([2.0, 0.0, 0.0], [6.0, 8.0, 3.0]));
    for annex in [inside_out(&annex), annex] {
        check(&merged([&annex, &house]), 192.0, &[[1.0; 3], [3.0, 1.0, 1.0]], &[[4.0; 3]]);
    }
    let walls = [cuboid([0.0; 3], [10.0, 2.0, 3.0]), cuboid([0.0; 3], [2.0, 10.0, 3.0])];
    check(&merged(&walls), 120.0, &[[1.0, 1.0, 1.5]], &[[3.0, 3.0, 1.0]]);
    let (twice, next) = (cube(0.0, 2.0), cuboid([2.0, 0.0, 0.0], [4.0, 2.0, 2.0]));
    for next in [inside_out(&next), next] {
        check(&merged([&twice, &twice, &next]), 16.0, &[[1.0; 3], [3.0, 1.0, 1.0]], &[]);
    }
}

#[test]
fn a_shell_that_touches_from_within_is_a_child_if_it_faces_the_other_way() {
    let [a, b, c, tip] =
        [[8.0, 2.0, 3.0], [2.0, 8.0, 3.0], [2.0, 2.0, 3.0], [4.0, 4.0, 0.0]].map(Point::from);
    let (outer, inner) =
        (cube(0.0, 10.0), mesh_of([[a, c, b], [tip, c, a], [tip, a, b], [b, c, tip]]));
    check(&merged([&outer, &inner]), 982.0, &[[5.0; 3]], &[[4.0, 4.0, 2.5]]);
    // A tip is too little contact to make it a part, and an edge or a face is enough.
    check(&merged([&outer, &inside_out(&inner)]), 982.0, &[[5.0; 3]], &[[4.0, 4.0, 2.5]]);
    let on_its_edge = moved(&inner, |p| if p == a { vec3(8.0, 2.0, 0.0) } else { p });
    for (part, volume) in
        [(on_its_edge, 12.0), (inside_out(&cuboid([1.0, 1.0, 0.0], [3.0; 3])), 12.0)]
    {
        check(&merged([&outer, &part]), 1000.0 - volume, &[], &[]);
        check(&merged([&outer, &inside_out(&part)]), 1000.0 + volume, &[], &[]);
    }
    let flush = inside_out(&cuboid([3.0, 3.0, 0.0], [5.0, 5.0, 4.5]));
    let flipped_one = mesh_of(inside_out(&outer).facets().take(1).chain(outer.facets().skip(1)));
    check(&merged([&flipped_one, &flush]), 982.0, &[], &[[4.0, 4.0, 2.5]]);

    let (cavity, block) = (inside_out(&cube(1.0, 9.0)), cuboid([4.0, 4.0, 1.0], [6.0, 6.0, 3.0]));
    check(&merged([&outer, &cavity, &block]), 496.0, &[[5.0, 5.0, 2.0]], &[[5.0; 3]]);
    // With the same box as the outer shell, and only its corners on that.
    let diamond = inside_out(&moved(&octahedron(5.0), |p| p + Point::splat(5.0)));
    check(&merged([&outer, &diamond]), 1000.0 - 500.0 / 3.0, &[[1.0; 3]], &[[5.0; 3]]);
}

#[test]
fn a_shell_that_faces_the_other_way_but_sticks_out_is_a_part() {
    let ell = merged(
        &[[0.0, 0.0], [4.0, 0.0], [0.0, 4.0]]
            .map(|[x, y]| cuboid([x, y, 0.0], [x + 4.0, y + 4.0, 4.0])),
    );
    // All its corners are in the L, but its middle crosses the notch.
    let bar = tube(&[(vec3(7.0, 3.0, 2.0), 0.5), (vec3(3.0, 7.0, 2.0), 0.5)], 4);
    check(
        &merged([&ell, &inside_out(&bar)]),
        192.0 + 0.5 * 32f64.sqrt(),
        &[[6.9, 3.1, 2.0], [5.0, 5.0, 2.0]],
        &[],
    );
    let in_the_notch = inside_out(&cuboid([4.0, 4.0, 1.0], [7.0, 7.0, 3.0]));
    check(&merged([&ell, &in_the_notch]), 210.0, &[[5.0, 5.0, 2.0]], &[]);
}

#[test]
fn cavities_in_parts_that_cross_and_cavities_that_cross() {
    let crossing = [cube(0.0, 10.0), cube(1.0, 11.0), inside_out(&cube(4.0, 6.0))];
    check(&merged(&crossing), 1984.0, &[[2.0; 3]], &[[5.0; 3]]);
    let cavities = [cube(0.0, 10.0), cube(0.5, 9.0), cube(1.0, 9.5)];
    check(
        &merged(&cavities),
        1000.0 - 2.0 * 8.5f64.powi(3) + 512.0,
        &[[0.2; 3]],
        &[[5.0; 3], [0.7; 3]],
    );
}

#[test]
fn a_tube_that_crosses_itself_counts_twice_there() {
    let ring = |[x, y, u, v]: [f64; 4]| {
        [vec3(x, y, 0.0), vec3(u, v, 0.0), vec3(u, v, 2.0), vec3(x, y, 2.0)]
    };
    let rings = [
        [1.0, -10.0, -1.0, -10.0],
        [1.0, 19.0, -1.0, 21.0],
        [5.0, 19.0, 7.0, 21.0],
        [5.0, 11.0, 7.0, 9.0],
        [-6.0, 11.0, -6.0, 9.0],
    ]
    .map(ring);
    let sides = rings.windows(2).flat_map(|pair| {
        (0..4).map(|at| [pair[0][at], pair[0][(at + 1) % 4], pair[1][(at + 1) % 4], pair[1][at]])
    });
    let quads = sides.chain([[3, 2, 1, 0].map(|at| rings[0][at]), rings[4]]);
    let mesh = mesh_of(quads.flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]));
    check(&mesh, 232.0, &[[0.0, 10.0, 1.0]], &[[3.0, 15.0, 1.0]]);
}

/// The number of checkpoints that `work` passes, which is a measure of how much it searches.
fn steps_of(work: impl FnOnce()) -> usize {
    let steps = std::rc::Rc::new(std::cell::Cell::new(0));
    let counter = std::rc::Rc::clone(&steps);
    st3d_geometry::interrupt::replace_hook(Some(std::rc::Rc::new(move || {
        counter.set(counter.get() + 1)
    })));
    work();
    st3d_geometry::interrupt::replace_hook(None);
    steps.get()
}

#[test]
fn work_grows_with_the_mesh_and_not_with_its_square() {
    let turn = random_rotation(&mut Rng::with_seed(1));
    let cavities = |side: i32| {
        let at = |i: i32| {
            vec3(i % side, i / side % side, i / side / side).map(|step| f64::from(2 * step + 1))
        };
        let holes: Vec<Mesh> =
            (0..side.pow(3)).map(|i| moved(&cube(0.0, 1.0), |p| p + at(i))).collect();
        let outer = f64::from(2 * side + 2);
        (merged(holes.iter().chain([&cube(0.0, outer)])), outer.powi(3) - holes.len() as f64)
    };
    let tank = |sides: i32| {
        let skin = |radius, half: f64| {
            tube(&[-half, half].map(|z| (vec3(0.0, 0.0, z), radius)), sides as usize)
        };
        let section = f64::from(sides) / 2.0 * (std::f64::consts::TAU / f64::from(sides)).sin();
        (merged(&[skin(1.0, 5.0), skin(0.95, 4.95)]), section * (10.0 - 0.95 * 0.95 * 9.9))
    };
    let onion = |count: i32| {
        let skins: Vec<Mesh> = (1..=count).map(f64::from).map(|half| cube(-half, half)).collect();
        (merged(&skins), (1..=count).fold(0.0, |inner, half| f64::from(2 * half).powi(3) - inner))
    };
    for (small, large) in
        [(cavities(8), cavities(16)), (tank(500), tank(4000)), (onion(250), onion(2000))]
    {
        let [small, large] = [small, large].map(|(mesh, volume)| {
            steps_of(|| {
                with_solid(&moved(&mesh, &turn), |_, found| {
                    assert!((found.unwrap() / volume - 1.0).abs() < 1e-9)
                })
            })
        });
        assert!(large < 14 * small, "eight times the facets took {large} steps, from {small}");
    }
}

#[test]
fn curved_cavities_that_overlap() {
    let (ball, hollow) = (sphere(12, 20), cube(-3.0, 3.0));
    let volume_of =
        |parts: &[&Mesh]| with_solid(&merged(parts.iter().copied()), |_, volume| volume.unwrap());
    // The half space x > 0 has half of the ball.
    let slab = cuboid([0.0, -2.0, -2.0], [2.0; 3]);
    let expected = 216.0 - 32.0 - volume_of(&[&ball]) / 2.0;
    check(&merged([&hollow, &ball, &slab]), expected, &[[-1.5, 0.0, 0.0]], &[[0.5, 0.0, 0.0]]);
}

#[test]
fn version_1_gives_the_same_answers() {
    for name in ["cube", "ball"] {
        let bytes =
            std::fs::read(format!("{}/tests/version_1/{name}.p3d", env!("CARGO_MANIFEST_DIR")))
                .unwrap();
        let old = PreparedMesh::open(&bytes).unwrap();
        let (new, middle) = (with_interior(&old).unwrap(), old.summary().bounds.center());
        let new = PreparedMesh::open(&new).unwrap();
        assert_eq!(
            (old.summary().closedness, interior::holds(&new, middle)),
            (Closedness::NotStored, Ok(true))
        );
        with_solid(&old.to_mesh().unwrap(), |_, volume| {
            assert_eq!(interior::volume(&new), Ok(volume))
        });
    }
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
fn blocks_that_are_inside_out_or_double_sided() {
    for seed in 0..90 {
        let (rng, share) = (&mut Rng::with_seed(seed), [0.5, 0.8, 1.0][seed as usize % 3]);
        let cells = (0..125).map(|i| vec3(i % 5, i / 5 % 5, i / 25).map(f64::from));
        let (filled, empty): (Vec<Point>, _) = cells.partition(|_| rng.f64() < share);
        let (flipped, (pose, scale)) = ([0.1, 0.5][rng.usize(..2)], any_pose(rng));
        let blocks = filled.iter().flat_map(|&at| {
            let block = moved(&cube(0.0, 1.0), |p| p + at);
            match (seed % 4 == 0, rng.f64() < flipped) {
                (true, _) => vec![inside_out(&block), block],
                (_, is_flipped) => vec![if is_flipped { inside_out(&block) } else { block }],
            }
        });
        with_solid(&moved(&merged(&blocks.collect::<Vec<_>>()), &pose), |holds, volume| {
            let holds = |&at: &Point| holds(pose(at + Point::splat(0.5)));
            // Blocks that are walled in by others that face the other way are a cavity.
            let is_free = |&&at: &&Point| {
                let steps = (0..3).flat_map(|axis| [unit_along(axis), -unit_along(axis)]);
                seed % 4 == 0 || steps.into_iter().any(|step| !filled.contains(&(at + step)))
            };
            assert!(filled.iter().filter(is_free).all(holds), "seed {seed}");
            assert!(!empty.iter().any(holds), "seed {seed}");
            let count = volume.unwrap() / scale.powi(3);
            let held = filled.iter().filter(|at| holds(at)).count();
            assert!((count - held as f64).abs() < 1e-3, "seed {seed}: {count}");
        });
    }
}

#[test]
fn a_shell_whose_parts_cancel_faces_no_way() {
    let (lower, upper) =
        (cuboid([3.0, 2.0, 0.0], [4.0, 3.0, 1.0]), cuboid([3.0, 2.0, 1.0], [4.0, 3.0, 2.0]));
    check(&merged([&cube(0.0, 4.0), &inside_out(&lower), &upper]), 66.0, &[[3.5, 2.5, 0.5]], &[]);
}

#[test]
fn a_fold_that_is_inside_out_counts_as_what_it_holds() {
    // A box whose top has a pit that goes on through its bottom, and there is a pyramid of 2/3 by 2/3 by 1.
    let box_without_top =
        cuboid([-1.0, -1.0, 0.0], [1.0, 1.0, 2.0]).facets().take(10).collect::<Vec<_>>();
    let rim = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(|[x, y]| vec3(x, y, 2.0));
    let pit = (0..4).map(|at| [rim[at], rim[(at + 1) % 4], vec3(0.0, 0.0, -1.0)]);
    let (mesh, below) = (mesh_of(box_without_top.into_iter().chain(pit)), 4.0 / 27.0);
    check(
        &mesh,
        8.0 - (4.0 - below) + below,
        &[[0.0, 0.0, -0.3], [0.9, 0.9, 0.1]],
        &[[0.0, 0.0, 1.0]],
    );

    let rng = &mut Rng::with_seed(3);
    for _ in 0..6 {
        let crumpled = moved(&sphere(6, 8), |p| p + random_point(rng) * 0.7);
        let (sampled, volume) = with_solid(&crumpled, |_, volume| {
            // The winding number, as the sum of the facets' solid angles.
            let angle = |[a, b, c]: Facet| {
                let below = a.length() * b.length() * c.length()
                    + a.dot(b) * c.length()
                    + b.dot(c) * a.length()
                    + c.dot(a) * b.length();
                a.dot(b.cross(c)).atan2(below) / std::f64::consts::TAU
            };
            let winding = |at: Point| {
                crumpled.facets().map(|facet| angle(facet.map(|p| p - at))).sum::<f64>()
            };
            let steps = (0..27_000)
                .map(|i| vec3(i % 30, i / 30 % 30, i / 900).map(|step| f64::from(step) - 14.5));
            let total: f64 = steps.map(|at| winding(at * 0.115).abs()).sum();
            (total * 0.115f64.powi(3), volume.unwrap())
        });
        assert!((volume / sampled - 1.0).abs() < 0.02, "{volume} for {sampled}");
        check(&crumpled, volume, &[], &[]);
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
