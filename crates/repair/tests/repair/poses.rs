//! A hole that has several likely caps gets the same one in any pose and any order of the facets.

use std::f64::consts::TAU;

use fastrand::Rng;
use st3d_geometry::{Facet, Point, vec3};
use st3d_scenes::{between, mesh_of};

use crate::support::{closed, is_near, posed, rounds, volume};

/// A tent whose rim steps between a few levels, some of which are only just apart.
fn tent(rng: &mut Rng) -> Vec<Facet> {
    let (count, mut level) = (rng.usize(8..24), 0.0);
    let levels = [0.0, between(rng, 0.03, 0.1), 1.0, between(rng, 1.03, 1.1)];
    let corner = |at: usize| {
        if rng.u8(0..3) == 0 {
            level = levels[rng.usize(..4)];
        }
        let (angle, radius) = (TAU * at as f64 / count as f64, between(rng, 8.0, 12.0));
        vec3(radius * angle.cos(), radius * angle.sin(), level)
    };
    let rim: Vec<Point> = (0..count).map(corner).collect();
    (0..count).map(|at| [rim[at], rim[(at + 1) % count], vec3(0.0, 0.0, 80.0)]).collect()
}

#[test]
fn the_order_of_facets_does_not_change_the_caps() {
    for seed in 0..rounds() / 4 {
        let rng = &mut Rng::with_seed(seed);
        let mut facets = tent(rng);
        let [first, second] = [(); 2].map(|()| {
            rng.shuffle(&mut facets);
            facets.iter_mut().for_each(|facet| facet.rotate_left(rng.usize(..3)));
            closed(&mesh_of(facets.clone()), 0.0).facets().skip(facets.len()).collect::<Vec<_>>()
        });
        assert_eq!(first, second, "seed {seed}");
    }
}

#[test]
fn the_pose_does_not_change_the_volume() {
    for seed in 0..rounds() / 4 {
        let rng = &mut Rng::with_seed(seed);
        let open = mesh_of(tent(rng));
        let wanted = volume(&closed(&open, 0.0));
        for _ in 0..4 {
            let found = volume(&closed(&posed(rng, &open), 0.0));
            assert!(is_near(found, wanted, 1e-6), "seed {seed}: {found}, not {wanted}");
        }
    }
}
