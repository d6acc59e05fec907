//! Facet intersection and distance against exact rational arithmetic.

mod first_hit;
mod rational;

use fastrand::Rng;
use num_traits::Zero;
use rational::{exact, squared_distance};
use st3d_geometry::simd::InstructionSet;
use st3d_geometry::*;
use st3d_scenes::{awkward, random_direction, random_point, random_rotation};

fn check(a: &Facet, b: &Facet) {
    let truth = squared_distance(a, b);
    assert_eq!(facets_intersect(a, b), truth.is_zero(), "{a:?} {b:?}");
    assert_eq!(facets_intersect(b, a), truth.is_zero(), "{a:?} {b:?}");
    let distance = facet_distance(a, b);
    assert_eq!(distance == 0.0, truth.is_zero());
    assert_eq!(distance.to_bits(), facet_distance(b, a).to_bits());
    // Relative to the pair's extent, which is stricter than relative to its coordinates.
    let error = 4.0 * f64::EPSILON * Aabb::around(a.iter().chain(b).copied()).size().max_abs();
    let (low, high) = (exact((distance - error).max(0.0)), exact(distance + error));
    assert!(&low * &low <= truth && truth <= &high * &high, "{distance} for {a:?} {b:?}");
}

#[test]
fn awkward_facets_at_any_size_and_offset() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..500 {
        let place = awkward::random_placement(&mut rng);
        check(&awkward::facet(&mut rng).map(&place), &awkward::facet(&mut rng).map(&place));
    }
}

#[test]
fn grid_facets_that_touch_in_every_way() {
    let mut rng = Rng::with_seed(2);
    for round in 0..6000 {
        let flatten = |p: Point| if round % 3 == 0 { vec3(p.x, p.y, p.x - p.y) } else { p };
        let mut facet = || {
            let [a, b, c] = [(); 3].map(|()| flatten(awkward::grid_point(&mut rng, 2)));
            [[a, b, c], [a, b, c], [a, b, b], [a, b, a + a - b], [a, a, a]][rng.usize(..5)]
        };
        check(&facet(), &facet());
    }
}

#[test]
fn nearly_parallel_edges_and_points_over_slivers() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..300 {
        let mut small = || 10f64.powi(-rng.i32(0..17));
        let (angle, gap) = (small(), small());
        let turn = random_rotation(&mut rng);
        let sliver = [vec3(-1.0, 0.0, 0.0), vec3(1.0, 0.0, 0.0), vec3(0.3, -angle, 0.0)];
        let crossing = [vec3(-0.9, -angle, gap), vec3(0.7, angle, gap), vec3(0.0, 0.0, 1.0)];
        check(&sliver.map(&turn), &crossing.map(&turn));
        check(&sliver.map(&turn), &[turn(vec3(0.2, -angle / 3.0, gap)); 3]);
    }
}

#[test]
fn contact_within_rounding_is_decided_exactly() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..200 {
        let a = [(); 3].map(|()| random_point(&mut rng));
        let on_face = (a[0] + a[1] + a[2]) * (1.0 / 3.0);
        let away = on_face + random_direction(&mut rng);
        check(&a, &[on_face, away, away + random_direction(&mut rng) * 0.01]);
    }
}

#[test]
fn extreme_magnitudes_neither_overflow_nor_vanish() {
    let mut rng = Rng::with_seed(5);
    for size in [1e-200, 1e-120, 1e-79, 1e79, 1e120, 1e149] {
        for _ in 0..15 {
            let [a, b] = [(); 2].map(|()| awkward::facet(&mut rng).map(|p| p * size));
            check(&a, &b);
        }
    }
    let floor = [vec3(0.0, 0.0, 0.0), vec3(1e-9, 0.0, 1e-320), vec3(0.0, 1e-9, 0.0)];
    check(&floor, &[vec3(1e-10, 1e-10, 0.0); 3]);
}

#[test]
fn every_lane_and_instruction_set_gives_the_same_bits() {
    let mut rng = Rng::with_seed(6);
    for _ in 0..5000 {
        let pairs = [(); BATCH].map(|()| [(); 2].map(|()| awkward::facet(&mut rng)));
        for set in InstructionSet::ALL {
            let distances = with_simd!(set, simd => boundary_distances(simd, pairs.each_ref()));
            for ([a, b], distance) in pairs.iter().zip(distances) {
                assert!(facets_intersect(a, b) || distance == facet_distance(a, b));
            }
        }
    }
}

#[test]
fn facets_at_facing_corners_have_the_corners_distance_to_the_bit() {
    let (mut rng, mut sheltered) = (Rng::with_seed(8), 0);
    for round in 0..200_000 {
        let (turn, place) = (random_rotation(&mut rng), awkward::random_placement(&mut rng));
        // Turned grid points make the right angles at which rounding decides.
        let mut point = |reach: i32| match round % 2 {
            0 => turn(awkward::grid_point(&mut rng, reach)),
            _ => random_point(&mut rng) * 10f64.powi(rng.i32(-4..reach)),
        };
        let (p, q) = (point(4), point(4));
        let mut facets =
            [p, q].map(|corner| [corner, corner + point(2), corner + point(2)].map(&place));
        let extent = |facet: Facet| Aabb::around(facet).size().length();
        let corners =
            FacingCorners::new([p, q].map(&place), extent(facets[0]).max(extent(facets[1])));
        let is_sheltered = |side: usize| facets[side].iter().all(|&v| corners.shelters(side, v));
        if corners.distance > 0.0 && is_sheltered(0) && is_sheltered(1) {
            facets.iter_mut().for_each(|facet| rng.shuffle(facet));
            assert_eq!(facet_distance(&facets[0], &facets[1]), corners.distance, "{facets:?}");
            sheltered += 1;
        }
    }
    assert!(sheltered > 5000, "{sheltered}");
}

#[test]
fn gaps_between_aligned_boxes_are_exact() {
    let mut rng = Rng::with_seed(7);
    for _ in 0..300 {
        let [a, b, c, d] = [0.0, 1.0, 2.0, 3.0].map(|base| base + rng.f64());
        let left = st3d_scenes::shapes::cuboid([a, 0.1, 0.2], [b, 1.3, 1.7]);
        let right = st3d_scenes::shapes::cuboid([c, rng.f64(), rng.f64()], [d, 1.9, 1.1]);
        assert_eq!(st3d_scenes::brute_force_distance(&left, &right), Some(c - b));
    }
}

#[test]
fn a_point_takes_a_shorter_way_to_the_same_bits() {
    let mut rng = Rng::with_seed(7);
    for _ in 0..30_000 {
        let (place, size) = (awkward::random_placement(&mut rng), 2f64.powi(rng.i32(-1070..400)));
        let (facet, extreme) = (awkward::facet(&mut rng), rng.u8(..4) == 0);
        let far = random_direction(&mut rng) * 10f64.powi(rng.i32(-200..20));
        let [a, b, _] = facet;
        let point = [a, (a + b) * 0.5, awkward::facet(&mut rng)[0], a + far, far][rng.usize(..5)];
        let place = |p: Point| if extreme { p * size } else { place(p) };
        let (point, facet) = (place(point), facet.map(place));
        assert_eq!(point_meets_facet(point, &facet), facets_intersect(&[point; 3], &facet));
        let expected = boundary_distances(simd::portable(), [&[[point; 3], facet]; BATCH]);
        for set in InstructionSet::ALL {
            let found = with_simd!(set, simd => point_distances(simd, point, [&facet; BATCH]));
            assert_eq!(found, expected, "{point:?} {facet:?}");
        }
    }
}
