//! A face covers the same ground whatever the units of its axes.
//!
//! Faces are drawn on a grid of whole numbers, with noise in their depth, and then placed in space.
//! The oracle knows the drawing alone, and computes in integers.

use std::collections::HashMap;
use std::f64::consts::TAU;

use fastrand::Rng;
use st3d_geometry::{MeshBuilder, Point, vec3};
use st3d_scenes::between;

type Spot = [i64; 2];
type Drawing = Vec<Vec<Spot>>;

/// About the radius of a drawing.
const SIZE: f64 = 10_000.0;

fn twice_area(ring: &[Spot]) -> i64 {
    edges(ring).map(|(p, q)| p[0] * q[1] - p[1] * q[0]).sum()
}

fn edges(ring: &[Spot]) -> impl Iterator<Item = (Spot, Spot)> {
    ring.iter().copied().zip(ring.iter().copied().cycle().skip(1))
}

/// By the crossings of a ray from just beside the spot.
fn encloses(ring: &[Spot], spot: Spot) -> bool {
    let is_crossed = |&(p, q): &(Spot, Spot)| {
        let (low, high) = if p[1] < q[1] { (p, q) } else { (q, p) };
        (low[1]..high[1]).contains(&spot[1]) && twice_area(&[low, high, spot]) > 0
    };
    edges(ring).filter(is_crossed).count() % 2 == 1
}

/// The facets, as the spots that their corners were drawn at.
fn triangulate(drawing: &Drawing, mut place: impl FnMut(f64, f64) -> Point) -> Vec<[Spot; 3]> {
    let bits = |point: Point| point.to_array().map(f64::to_bits);
    let (mut builder, mut corners, mut starts) = (MeshBuilder::default(), Vec::new(), Vec::new());
    let (mut points, mut spots) = (HashMap::new(), HashMap::new());
    for ring in drawing {
        starts.push(corners.len() as u32);
        for &spot in ring {
            let [u, v] = spot.map(|steps| steps as f64 / SIZE);
            let point = *points.entry(spot).or_insert_with(|| place(u, v));
            spots.insert(bits(point), spot);
            corners.push(builder.vertex(point).unwrap());
        }
    }
    builder.face_with_holes(&corners, &starts[1..]).unwrap();
    builder.finish().facets().map(|facet| facet.map(|corner| spots[&bits(corner)])).collect()
}

#[track_caller]
fn check(drawing: &Drawing, place: impl FnMut(f64, f64) -> Point) {
    let facets = triangulate(drawing, place);
    let holes: i64 = drawing[1..].iter().map(|hole| twice_area(hole).abs()).sum();
    let area: i64 = facets.iter().map(|facet| twice_area(facet).abs()).sum();
    assert_eq!(area, twice_area(&drawing[0]).abs() - holes, "{drawing:?}");
    let sense = twice_area(&drawing[0]).signum();
    assert!(facets.iter().all(|facet| twice_area(facet) * sense >= 0), "{drawing:?}");
    let mut rng = Rng::with_seed(0);
    for _ in 0..30 {
        let spot = [(); 2].map(|()| rng.i64(-SIZE as i64..SIZE as i64));
        let is_inside = drawing.iter().filter(|ring| encloses(ring, spot)).count() % 2;
        assert_eq!(facets.iter().filter(|facet| encloses(&facet[..], spot)).count(), is_inside);
    }
}

/// Simple, since its corners go round its centre in order.
fn star(rng: &mut Rng, count: usize, center: f64, radii: [f64; 2]) -> Vec<Spot> {
    let (start, sense) = (rng.f64() * TAU, if rng.bool() { 1.0 } else { -1.0 });
    let corner = |step: usize| {
        let angle = start + sense * TAU * step as f64 / count as f64;
        let radius = between(rng, radii[0], radii[1]);
        [center + radius * angle.cos(), radius * angle.sin()].map(|at| (at * SIZE) as i64)
    };
    (0..count).map(corner).collect()
}

/// An L, a dart, or a star of this many corners, perhaps with holes.
fn drawing(rng: &mut Rng, corners: usize) -> Drawing {
    let arm = rng.i64(100..6000);
    let mut drawing = match (corners, rng.u8(..3)) {
        (4, _) => vec![vec![[0, 0], [9000, 4000], [arm / 9, 9000], [arm, 4100]]],
        (6, 0) => vec![vec![[0, 0], [9000, 0], [9000, arm], [arm, arm], [arm, 9000], [0, 9000]]],
        (_, 0 | 1) => vec![star(rng, corners, 0.0, [0.2, 1.0])],
        _ => {
            let holes = [-0.15, 0.15].map(|center| star(rng, 4, center, [0.02, 0.14]));
            [&[star(rng, corners, 0.0, [0.5, 1.0])], &holes[..rng.usize(1..=2)]].concat()
        }
    };
    drawing[0].rotate_left(rng.usize(..corners));
    drawing
}

fn drawings(seed: u64, least_corners: usize) -> impl Iterator<Item = (Drawing, Rng)> {
    let mut rng = Rng::with_seed(seed);
    let counts = (least_corners..least_corners + 8).cycle().take(4000).chain([60, 500, 513, 900]);
    counts.map(move |corners| (drawing(&mut rng, corners), rng.fork()))
}

/// From 0 to 1: any value, or two values of which one is rare, as rounding leaves them.
fn noise(rng: &mut Rng) -> impl FnMut() -> f64 + use<> {
    let (is_rounded, mut rng) = (rng.bool(), rng.fork());
    move || if is_rounded { f64::from(u8::from(rng.u8(..4) == 0)) } else { rng.f64() }
}

fn any_scale(rng: &mut Rng) -> f64 {
    10f64.powf(between(rng, -9.0, 9.0))
}

/// From metres east, north and up.
fn in_degrees(point: Point) -> Point {
    vec3(11.0 + point.x / 74_600.0, 48.0 + point.y / 111_200.0, 400.0 + point.z)
}

#[test]
fn a_roof_in_degrees_leaves_its_notch_open() {
    let roof = vec![vec![[0, 0], [3000, 0], [3000, 1000], [1000, 1000], [1000, 3000], [0, 3000]]];
    let height = |u, v| if (u, v) == (0.3, 0.0) { 12.001 } else { 12.0 };
    check(&roof, |u, v| vec3(11.0 + u / 1000.0, 48.0 + v / 1000.0, height(u, v)));
}

#[test]
fn level_and_sloped_roofs_with_heights_in_any_unit() {
    for (drawing, mut rng) in drawings(1, 4) {
        let (across, up, mut noise) = (any_scale(&mut rng), any_scale(&mut rng), noise(&mut rng));
        let slope = [(); 2].map(|()| [0.0, 0.0, 3.0, -400.0][rng.usize(..4)]);
        let mut height = |u, v| slope[0] * u + slope[1] * v + noise();
        check(&drawing, |u, v| vec3(u * across, v * across, height(u, v) * up));
        check(&drawing, |u, v| in_degrees(vec3(u * 30.0, v * 30.0, height(u, v) / 1000.0)));
    }
}

#[test]
fn long_narrow_platforms_in_degrees_at_any_bearing() {
    for (drawing, mut rng) in drawings(6, 6) {
        let ((north, east), mut noise) = ((rng.f64() * TAU).sin_cos(), noise(&mut rng));
        let width = between(&mut rng, 6.0, 40.0);
        let plan = |u: f64, v: f64| {
            vec3(east, north, 0.0) * (u * 150.0) + vec3(-north, east, 0.0) * (v * width)
        };
        check(&drawing, |u, v| in_degrees(plan(u, v) + vec3(0.0, 0.0, noise() / 1000.0)));
    }
}

#[test]
fn walls_in_metres_and_in_degrees() {
    for (drawing, mut rng) in drawings(2, 4) {
        let bearing = if rng.bool() { f64::from(rng.u8(..4)) / 4.0 } else { rng.f64() };
        let ((north, east), mut noise) = ((bearing * TAU).sin_cos(), noise(&mut rng));
        let mut place = |u: f64, v: f64| {
            vec3(east * u, north * u, v) * 10.0 + vec3(-north, east, 0.0) * (noise() * 1e-6)
        };
        check(&drawing, &mut place);
        check(&drawing, |u, v| in_degrees(place(u, v)));
    }
}

fn crosses_itself(drawing: &Drawing) -> bool {
    let all: Vec<_> = drawing.iter().flat_map(|ring| edges(ring)).collect();
    let parts = |(a, b), (c, d)| twice_area(&[a, b, c]).signum() * twice_area(&[a, b, d]) < 0;
    all.iter().any(|&one| all.iter().any(|&other| parts(one, other) && parts(other, one)))
}

/// Nothing but the rings' crossing can then tell which view is meant.
#[test]
fn noisy_faces_across_any_axis_with_three_different_units() {
    let mut checked = 0;
    for (drawing, mut rng) in drawings(3, 5) {
        let depths: HashMap<Spot, i64> =
            drawing.iter().flatten().map(|&spot| (spot, rng.i64(0..1 << 20))).collect();
        let from_the_side = |kept: usize| -> Drawing {
            let seen = |spot: &Spot| [spot[kept], depths[spot]];
            drawing.iter().map(|ring| ring.iter().map(seen).collect()).collect()
        };
        if crosses_itself(&from_the_side(0)) && crosses_itself(&from_the_side(1)) {
            let (scales, axis) = ([(); 3].map(|()| any_scale(&mut rng)), rng.usize(..3));
            check(&drawing, |u, v| {
                let depth = depths[&[u, v].map(|at| (at * SIZE).round() as i64)];
                let mut point = [u, v, depth as f64 / 1e6];
                point.rotate_left(axis);
                [0, 1, 2].map(|axis| point[axis] * scales[axis]).into()
            });
            checked += 1;
        }
    }
    assert!(checked > 2000, "{checked}");
}

#[test]
fn holes_that_touch_in_a_roof_in_degrees() {
    let mut rng = Rng::with_seed(4);
    for side in [1, 2, 3].repeat(100).into_iter().chain([20]) {
        let mut drawing = vec![vec![[0, 0], [side, 0], [side, side], [0, side]]];
        drawing[0].iter_mut().for_each(|spot| *spot = spot.map(|at| at * 400));
        for [x, y] in (0..side * side).map(|i| [i % side, i / side].map(|at| at * 400 + 200)) {
            if rng.bool() {
                drawing.push(vec![[x - 200, y], [x, y - 200], [x + 200, y], [x, y + 200]]);
            }
        }
        let mut noise = noise(&mut rng);
        check(&drawing, |u, v| in_degrees(vec3(u * 74.6, v * 111.2, noise() / 10.0)));
    }
}

/// In plan such a quad may be a dart, which only the other diagonal would tile.
#[test]
fn a_bent_upright_quad_is_cut_from_its_first_corner() {
    let mut rng = Rng::with_seed(5);
    for _ in 0..2000 {
        let quad = star(&mut rng, 4, 0.0, [0.9, 1.0]);
        let facets = triangulate(&vec![quad.clone()], |u, v| vec3(u, rng.f64() / 20.0, v));
        assert_eq!(facets, [[0, 1, 2], [0, 2, 3]].map(|facet| facet.map(|corner| quad[corner])));
    }
}
