//! Pairs of meshes whose facets single precision cannot tell apart.

use fastrand::Rng;
use st3d_geometry::{Mesh, Point, vec3};

use crate::shapes::{cube, merged, sphere, terrain};
use crate::{between, moved, random_direction, random_rotation};

/// A kind of pair, by its name. The number is how many facets' width each mesh is across.
pub type Kind = (&'static str, fn(&mut Rng, usize) -> [Mesh; 2]);

pub const KINDS: [Kind; 14] = [
    ("a stray pole", |_, cells| {
        let [a, b] = balls(cells);
        [moved(&a, |p| if p.z == -1.0 { vec3(0.0, 0.0, -5e6) } else { p }), b]
    }),
    ("a vertex at the origin of a grid", |rng, cells| {
        let [a, b] = balls(cells).map(|ball| moved(&ball, |p| p + vec3(4e5, 5e6, 100.0)));
        [with_strays(rng, &a, 1, |_, _| Point::default()), b]
    }),
    ("strays on both sides", |rng, cells| {
        let away = |rng: &mut Rng, _| random_direction(rng) * 10f64.powf(between(rng, 4.0, 9.0));
        balls(cells).map(|ball| with_strays(rng, &ball, 5, away))
    }),
    ("heights that are missing", |rng, cells| {
        let sunk = with_strays(rng, &hills(cells), cells / 4, |_, p| vec3(p.x, p.y, -1e7));
        [sunk, moved(&hills(cells), |p| p + vec3(0.0, 0.0, 0.5))]
    }),
    ("two far parts of one mesh", |rng, cells| {
        let ([a, b], away) = (balls(cells), random_direction(rng) * 5e6);
        [merged([&a, &moved(&a, |p| p + away)]), b]
    }),
    ("hills in degrees", |_, cells| [0.0, 0.5].map(|lift| in_degrees(&hills(cells), lift))),
    ("hills in degrees, far above each other", |_, cells| {
        [0.0, 500.0].map(|lift| in_degrees(&hills(cells), lift))
    }),
    ("floors in degrees", |_, cells| [0.0, 3.0].map(|lift| in_degrees(&floor(cells), lift))),
    ("far floors", |_, cells| [0.0, 1e4].map(|lift| lifted(&floor(cells), lift))),
    ("far tilted sheets", |rng, cells| {
        let (turn, gap) = (random_rotation(rng), 10f64.powf(between(rng, 4.0, 6.0)));
        [0.0, gap].map(|lift| moved(&lifted(&floor(cells), lift), &turn))
    }),
    ("a small mesh far above a tilted sheet", |rng, cells| {
        let turn = random_rotation(rng);
        [floor(cells), lifted(&sphere(3, 4), 3e4)].map(|mesh| moved(&mesh, &turn))
    }),
    ("far balls", |rng, cells| {
        let (ball, away) = (sphere(cells, cells), random_direction(rng));
        let away = away * 10f64.powf(between(rng, 2.0, 9.0));
        [moved(&ball, |p| p + away), ball]
    }),
    ("a speck beside a ball", |rng, cells| {
        let ball = sphere(cells, cells);
        let at = *rng.choice(ball.vertices()).expect("a ball has vertices") * (1.0 + 3e-7);
        [moved(&ball, |p| at + p * 1e-7), ball]
    }),
    ("a ball in the corner of a huge room", |rng, cells| {
        let turn = random_rotation(rng);
        [sphere(cells, cells), cube(-1.1, 1e7)].map(|mesh| moved(&mesh, &turn))
    }),
];

/// Unit balls, about 0.1 apart.
pub fn balls(cells: usize) -> [Mesh; 2] {
    let ball = sphere(cells, cells);
    [ball.clone(), moved(&ball, |p| p + Point::splat(1.2124))]
}

/// Square cells of side 1.
pub fn floor(cells: usize) -> Mesh {
    moved(&terrain(cells, |_, _| 0.0), |p| {
        ((p + vec3(1.0, 1.0, 0.0)) * (cells as f64 / 2.0)).map(f64::round)
    })
}

pub fn hills(cells: usize) -> Mesh {
    moved(&floor(cells), |p| vec3(p.x, p.y, 20.0 * (p.x / 9.0).sin() * (p.y / 7.0).cos()))
}

pub fn lifted(mesh: &Mesh, height: f64) -> Mesh {
    moved(mesh, |p| p + vec3(0.0, 0.0, height))
}

fn in_degrees(mesh: &Mesh, lift: f64) -> Mesh {
    moved(mesh, |p| vec3(11.0 + p.x * 1e-5, 48.0 + p.y * 1e-5, p.z + lift))
}

fn with_strays(
    rng: &mut Rng,
    mesh: &Mesh,
    count: usize,
    place: impl Fn(&mut Rng, Point) -> Point,
) -> Mesh {
    let chosen = rng.choose_multiple(mesh.vertices().iter().copied(), count);
    moved(mesh, |p| if chosen.contains(&p) { place(rng, p) } else { p })
}
