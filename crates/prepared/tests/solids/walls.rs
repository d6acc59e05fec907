//! Parts that share edges and walls.

use fastrand::Rng;
use st3d_geometry::{Mesh, Point, unit_along, vec3};
use st3d_scenes::shapes::{cube, cuboid, merged};
use st3d_scenes::{awkward, moved, random_rotation};

use crate::support::{any_pose, check, inside_out, spoiled, with_solid};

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
