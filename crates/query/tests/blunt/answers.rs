//! The least distance over all facet pairs, bit for bit.

use fastrand::Rng;
use st3d_geometry::simd::InstructionSet;
use st3d_geometry::{Mesh, Point, vec3};
use st3d_prepared::Options;
use st3d_query::distance::{Goal, Searcher};
use st3d_scenes::blunt::KINDS;
use st3d_scenes::shapes::{merged, point};
use st3d_scenes::{awkward, brute_force_distance, mesh_of, moved, random_direction, random_point};

use crate::support::{prepared, search};

fn check(rng: &mut Rng, meshes: &[Mesh; 2], name: &str) {
    let distance = brute_force_distance(&meshes[0], &meshes[1]).unwrap();
    for voxel_size in [64, [8, 256][rng.usize(..2)]] {
        let [a, b] = &prepared(meshes, &Options::new(voxel_size, &[]).unwrap());
        for values in [[&a[..], b], [b, a]] {
            let searcher = &mut Searcher::new(InstructionSet::ALL[rng.usize(..2)], rng.u8(..4) > 0);
            assert_eq!(
                search(searcher, values, Goal::measure_up_to(f64::INFINITY)),
                distance,
                "{name}"
            );
            assert_eq!(search(searcher, values, Goal::measure_up_to(distance)), distance, "{name}");
            for limit in [distance, distance.next_down().max(0.0), 0.0] {
                let is_within = search(searcher, values, Goal::within(limit)) <= limit;
                assert_eq!(is_within, distance <= limit, "{name}: {distance} within {limit}");
            }
        }
    }
}

#[test]
fn each_kind() {
    for (name, make) in KINDS {
        for seed in 0..3 {
            let rng = &mut Rng::with_seed(seed);
            let meshes = make(rng, [7, 12, 17][seed as usize]);
            check(rng, &meshes, &format!("{name}, seed {seed}"));
        }
    }
}

/// Meshes that touch, repeat, tie and have no area, each given enough distant points to make any
/// search of it blunt from the start.
#[test]
fn awkward_scenes_made_blunt() {
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let scene = awkward::scene(rng, 2, 150);
        let (center, size) = (scene[0].bounds().center(), scene[0].bounds().size().max_abs());
        let squeeze = [1.0, 1.0, 1e-5][rng.usize(..3)];
        let apart =
            [Point::default(), Point::default(), vec3(0.0, 0.0, 1e6), random_direction(rng) * 1e5];
        let apart = apart[rng.usize(..4)] * size;
        let dust = mesh_of(
            (0..257).map(|_| [center - (random_point(rng) + Point::splat(9.0)) * size * 1e7; 3]),
        );
        let meshes = [merged([&scene[0], &dust]), moved(&scene[1], |p| p + apart)];
        let meshes = meshes.map(|mesh| moved(&mesh, |p| vec3(p.x * squeeze, p.y * squeeze, p.z)));
        check(rng, &meshes, &format!("seed {seed}"));
    }
}

#[test]
fn sizes_at_the_ends_of_the_range() {
    let rng = &mut Rng::with_seed(1);
    for (size, stray) in [
        (1e-300, 1e-290),
        (1e-160, 1e-150),
        (1e-145, 1e-135),
        (1e-200, 1e149),
        (1.0, 3e38),
        (1e135, 1e149),
    ] {
        for (name, make) in rng.choose_multiple(KINDS, 3) {
            let [a, b] = make(rng, 12).map(|mesh| moved(&mesh, |p| p * size));
            let needle =
                mesh_of([[a.vertices()[0], a.vertices()[1], random_direction(rng) * stray]]);
            let extra = if rng.bool() { needle } else { point([stray; 3]) };
            check(rng, &[merged([&a, &extra]), b], &format!("{name}, size {size}"));
        }
    }
}
