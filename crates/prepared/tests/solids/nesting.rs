//! Shells that lie in, touch or cross each other.

use fastrand::Rng;
use st3d_geometry::{Mesh, Point, vec3};
use st3d_scenes::boxes::BoxScene;
use st3d_scenes::shapes::{cube, cuboid, merged, octahedron, point, sphere, tube};
use st3d_scenes::{mesh_of, moved, random_point};

use crate::support::{any_pose, check, inside_out, spoiled, with_solid};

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
