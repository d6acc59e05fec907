//! Overlap volumes, against known values and against cells of boxes.

use fastrand::Rng;
use st3d_geometry::{Aabb, Mesh, Point, vec3};
use st3d_prepared::{PreparedMesh, interior};
use st3d_scenes::boxes::BoxScene;
use st3d_scenes::shapes::{cube, cuboid, merged, point, sphere, triangle, tube};
use st3d_scenes::{awkward, mesh_of, moved, random_direction, random_point, random_rotation};

use crate::support::{Pair, posed, seeds, subdivided};

fn volume(mesh: &Mesh) -> f64 {
    let origin = mesh.vertices()[0];
    mesh.facets().map(|[a, b, c]| (a - origin).dot((b - a).cross(c - a)) / 6.0).sum()
}

#[test]
fn known_cases_hold_in_any_pose() {
    let (unit, ball) = (cube(0.0, 1.0), sphere(9, 14));
    let corner = merged(&[cuboid([0.0; 3], [10.0, 2.0, 3.0]), cuboid([0.0; 3], [2.0, 10.0, 3.0])]);
    let mirrored = moved(&unit, |p| vec3(1.0 - p.x, p.y, p.z));
    let flipped = mesh_of(
        unit.facets().zip(0..).map(|([a, b, c], i)| if i % 3 == 0 { [a, c, b] } else { [a, b, c] }),
    );
    let cases = [
        ("face contact", unit.clone(), cuboid([1.0, 0.0, 0.0], [2.0, 1.0, 1.0]), 0.0),
        ("edge contact", unit.clone(), cuboid([1.0, 1.0, 0.0], [2.0, 2.0, 1.0]), 0.0),
        (
            "aligned",
            cuboid([0.0; 3], [2.0, 1.0, 1.0]),
            cuboid([1.95, 0.0, 0.0], [4.0, 1.0, 1.0]),
            0.05,
        ),
        ("duplicate", unit.clone(), subdivided(&mirrored), 1.0),
        ("flipped and repeated", merged([&flipped, &unit]), cube(0.5, 2.0), 0.125),
        ("buried", cube(0.0, 10.0), cube(4.0, 6.0), 8.0),
        ("peg", merged([&cube(-2.0, 2.0), &ball]), subdivided(&ball), 0.0),
        ("island", merged(&[cube(0.0, 10.0), cube(2.0, 8.0), cube(4.0, 6.0)]), cube(2.0, 8.0), 8.0),
        ("overlapping parts", corner.clone(), corner, 108.0),
        ("a ball twice", ball.clone(), subdivided(&ball), volume(&ball)),
    ];
    for (name, a, b, expected) in &cases {
        for seed in seeds(60) {
            let [a, b] = posed(&mut Rng::with_seed(seed), seed, 1e7, [a, b]);
            let found = Pair::new(&a, &b).overlap().unwrap();
            let rounding = if seed % 2 == 1 { 1e-8 } else { 1e-13 } * a.area().min(b.area());
            assert!(found >= 0.0 && (found - expected).abs() < rounding, "{name}, {seed}: {found}");
            assert_eq!(Pair::new(&b, &a).overlap(), Some(found), "{name}, {seed}");
        }
    }
}

#[test]
fn only_closed_meshes_have_an_overlap() {
    let lidless = mesh_of(cube(0.0, 1.0).facets().take(10));
    for open in [lidless, triangle([[0.0; 3], [4.0, 0.0, 0.0], [0.0, 4.0, 0.0]]), point([0.5; 3])] {
        for closed in [cube(0.0, 1.0), cube(7.0, 8.0)] {
            assert_eq!(Pair::new(&open, &closed).overlap(), None);
            assert_eq!(Pair::new(&closed, &open).overlap(), None);
        }
    }
    assert_eq!(Pair::new(&cube(0.0, 1.0), &cube(7.0, 8.0)).overlap(), Some(0.0));
}

#[test]
fn scenes_of_boxes_agree_with_their_cells() {
    let solid_cells = |scene: &BoxScene| -> Vec<Aabb> {
        scene.cells().into_iter().filter(|cell| cell.1 > 0).map(|cell| cell.0).collect()
    };
    for seed in seeds(120) {
        let rng = &mut Rng::with_seed(seed);
        let first = BoxScene::new(rng);
        let second = if seed % 5 == 0 {
            BoxScene::new(&mut Rng::with_seed(seed))
        } else {
            BoxScene::new(rng)
        };
        let shift = awkward::grid_point(rng, 1) * [0.0, 1.0, 8.0, 64.0, 3.7, 1e-9][rng.usize(..6)];
        let (mut expected, others) = (0.0, solid_cells(&second));
        for a in solid_cells(&first) {
            let common = |b: &Aabb| {
                (a.high.min(b.high + shift) - a.low.max(b.low + shift)).max(Point::default())
            };
            expected += others.iter().map(common).map(|size| size.x * size.y * size.z).sum::<f64>();
        }
        let meshes = [&mesh_of(first.facets), &moved(&mesh_of(second.facets), |p| p + shift)];
        let [a, b] = posed(rng, seed, 1e6, meshes);
        let found = Pair::with_voxel_size(&a, &b, [8, 64, 256][rng.usize(..3)]).overlap().unwrap();
        let rounding = if seed % 2 == 1 { 2e-4 } else { 1e-6 };
        assert!((found - expected).abs() < rounding, "seed {seed}: {found} for {expected}");
    }
}

/// Shifts, tilts and noise of every size from rounding up, where a tolerance would show as a jump.
#[test]
fn faces_that_nearly_coincide_change_it_little() {
    for seed in seeds(300) {
        let rng = &mut Rng::with_seed(seed);
        let noise = 10f64.powi(-rng.i32(5..17));
        let mut noisy = |low, high| {
            let mesh = cuboid(low, high);
            let mesh = if rng.bool() { subdivided(&mesh) } else { mesh };
            let waves = [(); 3].map(|()| random_direction(rng) * 99.0);
            moved(&mesh, |p| p + Point::from(waves.map(|wave| p.dot(wave).sin())) * noise)
        };
        let a = merged(&[noisy([0.0; 3], [2.0, 1.0, 1.0]), noisy([0.0; 3], [1.0, 3.0, 1.0])]);
        let (b, beside) = (noisy([0.0; 3], [2.0, 2.0, 1.0]), noisy([0.0, 0.0, 1.0], [2.0; 3]));
        let [a, b, beside] = posed(rng, seed, 0.0, [&a, &b, &beside]);
        for (b, expected) in [(b, 3.0), (beside, 0.0)] {
            let found = Pair::new(&a, &b).overlap().unwrap();
            assert!(
                (found - expected).abs() < 30.0 * noise + 1e-12,
                "seed {seed}, {noise}: {found}"
            );
        }
    }
}

/// Folded balls and knotted tubes are single shells that wind twice, or backwards, in places.
#[test]
fn shells_that_cross_themselves_agree_with_inside_tests() {
    let mut differ_from_the_sum = 0;
    for seed in seeds(12) {
        let rng = &mut Rng::with_seed(seed);
        let mut tangled = || match rng.bool() {
            true => tube(&[(); 6].map(|()| (random_point(rng) * 0.6, 0.4)), 7),
            false => {
                let [wave, push] = [random_direction(rng) * 5.0, random_direction(rng)];
                moved(&sphere(8, 9), |p| {
                    p * 0.6
                        + push * (0.4 * p.dot(wave).sin())
                        + wave * (0.08 * (5.0 * p.dot(push)).sin())
                })
            }
        };
        let (a, b) = (tangled(), tangled());
        let mut pair = Pair::new(&a, &b);
        let found = pair.overlap().unwrap();
        let stored = pair.values.each_ref().map(|bytes| PreparedMesh::open(bytes).unwrap());
        let in_both = |&p: &Point| stored.iter().all(|mesh| interior::holds(mesh, p).unwrap());
        let count = (0..200_000).map(|_| random_point(rng) * 1.5).filter(in_both).count() as f64;
        let each = 27.0 / 200_000.0;
        assert!(
            (found - count * each).abs() < 5.0 * (count + 4.0).sqrt() * each,
            "seed {seed}: {found}"
        );

        // The two halves of a box make up the whole, to rounding.
        let turn = random_rotation(rng);
        let [low, high, whole] = [[-9.0, 0.0], [0.0, 9.0], [-9.0, 9.0]].map(|[from, to]| {
            Pair::new(&a, &moved(&cuboid([from, -9.0, -9.0], [to, 9.0, 9.0]), &turn))
                .overlap()
                .unwrap()
        });
        assert!((low + high - whole).abs() < 1e-12, "seed {seed}: {low} + {high} for {whole}");
        assert!((Pair::new(&a, &a).overlap().unwrap() - whole).abs() < 1e-12, "seed {seed}");
        differ_from_the_sum += usize::from((whole - volume(&a).abs()).abs() > 0.01);
    }
    assert!(differ_from_the_sum >= 4);
}

#[test]
fn awkward_meshes_overlap_alike_in_any_storage_and_pose() {
    let mut overlapping = 0;
    for seed in seeds(30) {
        let rng = &mut Rng::with_seed(seed);
        let meshes = awkward::scene(rng, 8, 300);
        let (center, turn) = (meshes[0].vertices()[0], random_rotation(rng));
        for (a, b) in meshes.iter().flat_map(|a| meshes.iter().map(move |b| (a, b))) {
            let Some(found) = Pair::new(a, b).overlap() else { continue };
            let [c, d] = [a, b].map(|mesh| moved(mesh, |p| turn(p - center)));
            let Some(turned) = Pair::with_voxel_size(&c, &d, 8).overlap() else { continue };
            let size = a.bounds().union(&b.bounds()).size().length();
            assert!(
                (found - turned).abs() <= 1e-11 * size.powi(3),
                "seed {seed}: {found}, {turned}"
            );
            overlapping += usize::from(found > 0.0);
        }
    }
    assert!(overlapping > 100);
}

#[test]
fn sizes_may_be_extreme() {
    for size in [1e-90, 1e-20, 1e20, 1e90] {
        let found = Pair::new(&cube(0.0, 2.0 * size), &cube(size, 3.0 * size)).overlap().unwrap();
        assert!((found / size.powi(3) - 1.0).abs() < 1e-12, "{size}: {found}");
        let found = Pair::new(&cube(-size, size), &cube(-1.0, 1.0)).overlap().unwrap();
        assert!((found / size.min(1.0).powi(3) - 8.0).abs() < 1e-12, "{size}: {found}");
    }
}
