//! Contact, against known areas and against rays along normals.

use fastrand::Rng;
use st3d_geometry::{Facet, Mesh, Point, facet_distance, vec3};
use st3d_scenes::boxes::BoxScene;
use st3d_scenes::shapes::{cube, cuboid, merged, point, sphere, terrain, triangle};
use st3d_scenes::{awkward, mesh_of, moved, random_point, random_rotation};

use crate::support::{Pair, posed, seeds, stored, subdivided};

/// The surface, once its area has been seen to be the join's.
#[track_caller]
fn checked(pair: &mut Pair, distance: f64, rounding: f64) -> Mesh {
    let (surface, area) = (pair.contact(distance), pair.contact_area(distance));
    assert_eq!(area.is_none(), surface.is_empty());
    if let Some(area) = area {
        assert!(
            area > 0.0 && (area - surface.area()).abs() <= rounding,
            "{area}, {}",
            surface.area()
        );
    }
    surface
}

#[test]
fn known_cases_hold_in_any_pose() {
    let (unit, ball, far) = (cube(0.0, 1.0), sphere(6, 9), f64::INFINITY);
    let beside = cuboid([1.0, 0.0, 0.0], [2.0, 1.0, 1.0]);
    let diagonal = cuboid([1.0, 1.0, 0.0], [2.0, 2.0, 1.0]);
    let gapped = cuboid([1.005, 0.5, 0.0], [2.0, 2.0, 1.0]);
    let fine = subdivided(&subdivided(&subdivided(&subdivided(&subdivided(&beside)))));
    let without_area =
        merged(&[point([1.0, 0.5, 0.5]), triangle([[1.0, 0.0, 0.0], [1.0, 0.5, 0.5], [1.0; 3]])]);
    let cases: [(&str, &Mesh, &Mesh, &[f64], f64); 12] = [
        ("face", &unit, &beside, &[0.0, 0.01, 5.0, far], 1.0),
        ("edge", &unit, &diagonal, &[0.0, 0.01, 5.0, far], 0.0),
        ("corner", &unit, &cube(1.0, 2.0), &[0.0, 0.01, far], 0.0),
        ("gap", &unit, &gapped, &[0.01], 0.5),
        ("wide gap", &unit, &gapped, &[0.0, 0.001], 0.0),
        ("crossing", &unit, &cube(0.5, 2.0), &[0.0], 0.0),
        ("repeated", &unit, &merged([&gapped; 3]), &[0.01], 0.5),
        ("fine", &unit, &fine, &[0.0, 0.01], 1.0),
        ("coarse", &fine, &gapped, &[0.0], 2.0 * 0.4975 + 0.5),
        ("lines", &unit, &without_area, &[0.0, 0.01, far], 0.0),
        ("of lines", &without_area, &unit, &[0.0, 0.01, far], 0.0),
        ("peg", &ball, &subdivided(&ball), &[0.0, 0.01, far], ball.area()),
    ];
    for (name, a, b, distances, expected) in cases {
        for seed in seeds(if a.corners().len() + b.corners().len() > 999 { 4 } else { 40 }) {
            let [a, b] = posed(&mut Rng::with_seed(seed), seed, 1e6, [a, b]);
            let (pair, rounding) =
                (&mut Pair::new(&a, &b), if seed % 2 == 1 { 1e-7 } else { 1e-12 });
            for &distance in distances {
                // From farther than the cube is wide, the opposite face sees the other too.
                let expected = if name == "face" && distance > 1.0 { 2.0 } else { expected };
                let surface = checked(pair, distance, rounding);
                let area = surface.area();
                assert_eq!(
                    surface.is_empty(),
                    expected == 0.0,
                    "{name}, {seed}, {distance}: {area}"
                );
                assert!((area - expected).abs() < rounding, "{name}, {seed}, {distance}: {area}");
            }
        }
    }
}

#[test]
fn cubes_face_to_face_give_exactly_that_face() {
    let other = moved(&cube(0.0, 1.0), |p| vec3(p.x + 1.0, 1.0 - p.y, p.z));
    for seed in seeds(40) {
        let [a, b] = posed(&mut Rng::with_seed(seed), seed, 1e7, [&cube(0.0, 1.0), &other]);
        let surface: Vec<Facet> = Pair::new(&a, &b).contact(0.01).facets().collect();
        let mut face = a.facets().skip(2).take(2);
        assert!(surface.len() == 2 && face.all(|facet| surface.contains(&facet)), "seed {seed}");
    }
    let gapped = cuboid([1.25, 0.0, 0.0], [2.0, 1.0, 1.0]);
    assert_eq!(Pair::new(&cube(0.0, 1.0), &gapped).contact_area(0.25), Some(1.0));
}

/// How far along a line through a point it meets a facet.
fn reach(from: Point, direction: Point, [a, b, c]: Facet) -> Option<f64> {
    let (first, second, way) = (b - a, c - a, from - a);
    let determinant = first.dot(direction.cross(second));
    let [u, v] = [way.dot(direction.cross(second)), direction.dot(way.cross(first))]
        .map(|it| it / determinant);
    let is_hit = determinant.abs() > 1e-12 && u >= 0.0 && v >= 0.0 && u + v <= 1.0;
    is_hit.then(|| (second.dot(way.cross(first)) / determinant).abs())
}

#[test]
fn rays_along_normals_find_the_same_surface() {
    let mut hits_in_all = 0;
    for seed in seeds(60) {
        let rng = &mut Rng::with_seed(seed);
        let boxes =
            |rng: &mut Rng| moved(&mesh_of(BoxScene::new(rng).facets), |p| p * (1.0 / 128.0));
        let (a, b) = match seed % 3 {
            0 => (boxes(rng), boxes(rng)),
            _ => (awkward::shape(rng, 60), awkward::shape(rng, 900)),
        };
        let [a, b] = posed(rng, seed, 0.0, [&a, &b]);
        let distance = [0.0, 0.03, 0.3, f64::INFINITY][rng.usize(..4)];
        let pair = &mut Pair::new(&a, &b);
        let surface = checked(pair, distance, 1e-10);
        assert!(
            Pair::with_voxel_size(&a, &b, 8).contact(distance).facets().eq(surface.facets()),
            "seed {seed}"
        );
        let (mut expected, mut variance) = (0.0, 1e-14);
        for facet @ [p, q, r] in a.facets() {
            let normal = (q - p).cross(r - p);
            let (area, Some(normal)) = (normal.length() / 2.0, normal.normalized()) else {
                continue;
            };
            pair.values[0] = stored(&mesh_of([facet]), 64);
            let own = pair.contact(distance);
            for _ in 0..if area > 1e-6 { 30 } else { 0 } {
                let (u, v) = (rng.f64().sqrt(), rng.f64());
                let spot = p + (q - p) * (u * (1.0 - v)) + (r - p) * (u * v);
                let is_hit = b
                    .facets()
                    .any(|it| reach(spot, normal, it).is_some_and(|it| it <= distance + 1e-12));
                let is_given = own.facets().any(|it| facet_distance(&it, &[spot; 3]) < 1e-10);
                assert_eq!(is_given, is_hit, "seed {seed}: {spot:?}");
                expected += f64::from(is_hit) * area / 30.0;
                hits_in_all += usize::from(is_hit);
            }
            variance += area * area / if area > 1e-6 { 120.0 } else { 1.0 };
            assert!(own.area() <= area + 1e-12, "seed {seed}");
        }
        assert!((surface.area() - expected).abs() < 5.0 * variance.sqrt(), "seed {seed}");
    }
    assert!(hits_in_all > 5000);
}

#[test]
fn the_area_is_that_of_the_surface_for_awkward_meshes() {
    let mut in_contact = 0;
    for seed in seeds(25) {
        let rng = &mut Rng::with_seed(seed);
        let meshes = awkward::scene(rng, 6, 100);
        for (a, b) in meshes.iter().flat_map(|a| meshes.iter().map(move |b| (a, b))) {
            let (bounds, count) = (a.bounds().union(&b.bounds()), a.corners().len() as f64);
            let (size, offset) = (bounds.size().length(), bounds.center().max_abs());
            let distance = [0.0, 0.01 * size, f64::INFINITY][rng.usize(..3)];
            let rounding = (1e-12 * size + 1e-14 * offset) * size * count;
            in_contact +=
                usize::from(!checked(&mut Pair::new(a, b), distance, rounding).is_empty());
        }
    }
    assert!(in_contact > 200);
}

/// Thousands of shadows on one facet: side by side, in a fan, stacked, and crossing.
#[test]
fn many_shadows_on_one_facet_are_united() {
    let rng = &mut Rng::with_seed(1);
    let floor = triangle([[-9.0, -9.0, 0.0], [20.0, -9.0, 0.0], [-9.0, 20.0, 0.0]]);
    let rim = |i: i32| (f64::from(i) * std::f64::consts::TAU / 3000.0).sin_cos();
    let fan =
        mesh_of((0..3000).map(|i| [(0.0, 0.0), rim(i), rim(i + 1)].map(|(x, y)| vec3(x, y, 0.0))));
    let layer = terrain(3, |_, _| 0.0);
    let stack: Vec<Mesh> =
        (0..300).map(|_| moved(&layer, |p| p + vec3(0.0, 0.0, rng.f64()))).collect();
    let bar =
        |i: i32| cuboid([f64::from(i) / 64.0, 0.0, 0.1], [(f64::from(i) + 0.5) / 64.0, 1.0, 0.2]);
    let bars = merged(&(0..64).map(bar).collect::<Vec<_>>());
    let grating = merged([&bars, &moved(&bars, |p| vec3(p.y, p.x, p.z))]);
    let rough = moved(&terrain(60, |_, _| 0.0), |p| p + vec3(0.0, 0.0, random_point(rng).z * 1e-9));
    for (mesh, expected) in
        [(&rough, 4.0), (&fan, fan.area()), (&merged(&stack), 4.0), (&grating, 0.75)]
    {
        let turn = random_rotation(rng);
        let pair = &mut Pair::new(&moved(&floor, &turn), &moved(mesh, &turn));
        let area = checked(pair, 1.0, 1e-9).area();
        assert!((area - expected).abs() < 1e-9, "{area} for {expected}");
    }
}

#[test]
fn a_copy_that_is_shifted_by_a_hair_has_few_pieces() {
    let original = triangle([
        [4917.10107421875, 21107.396484375, 15345.7734375],
        [4955.95068359375, 21135.947265625, 15355.984375],
        [4948.751953125, 21086.634765625, 15368.30859375],
    ]);
    let [p, q, r, s, t] = [
        [4975.09375, 21077.927734375, 15327.00390625],
        [4984.33056640625, 21095.771484375, 15361.0361328125],
        [4954.04150390625, 21102.009765625, 15314.3330078125],
        [4993.77685546875, 21083.970703125, 15274.3955078125],
        [4983.951171875, 21011.9453125, 15291.9833984375],
    ];
    let far = [
        [4459.232421875, 21369.244140625, 16309.498046875],
        [4446.24951171875, 21425.439453125, 16267.8603515625],
        [4464.26904296875, 21432.7421875, 16362.8154296875],
    ];
    let others = [[p, q, r], [s, p, r], [t, p, s], far].map(triangle);
    let rng = &mut Rng::with_seed(1);
    let crumpled = moved(&sphere(8, 12), |at| (at + random_point(rng) * 0.3) * 100.0);
    for (a, b) in [(&original, &merged(others.iter().chain([&original]))), (&crumpled, &crumpled)] {
        for shift in [1e-9, 1e-6, 0.01] {
            let mut pair = Pair::new(a, &moved(b, |at| at + vec3(shift, 0.0, 0.0)));
            let surface = checked(&mut pair, f64::INFINITY, a.area() * 1e-9);
            assert!(surface.area() > 0.99 * a.area(), "{shift}");
            assert!(surface.corners().len() < 100 * a.corners().len(), "{shift}");
        }
    }
}
