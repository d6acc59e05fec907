//! A town of gabled houses, towers and trees, in metres. North is along y.

use fastrand::Rng;
use st3d_geometry::{Mesh, Point, vec3};

use crate::shapes::{merged, sphere, tube};
use crate::{between, mesh_of, moved, random_direction};

/// From one crossing to the next.
const BLOCK: [f64; 2] = [66.0, 54.0];
const STREET_WIDTH: f64 = 12.0;
/// In radians, so that no wall lies along an axis.
const STREET_ANGLE: f64 = 0.3;

pub struct Object {
    /// "house", "tower" or "tree".
    pub kind: &'static str,
    pub mesh: Mesh,
}

/// A square of blocks about the origin, with `side` of them along each edge. Every mesh is closed.
pub fn town(rng: &mut Rng, side: usize) -> impl Iterator<Item = Object> {
    (0..side * side).flat_map(move |number| {
        let cell = [number % side, number / side];
        let [x, y] = [0, 1].map(|at| (cell[at] as f64 - (side - 1) as f64 / 2.0) * BLOCK[at]);
        let objects = match (cell[0] + 3 * cell[1]) % 9 {
            1 | 3 => tower_block(rng),
            8 => park(rng),
            _ => terraces(rng),
        };
        let (sine, cosine) = STREET_ANGLE.sin_cos();
        let placed = move |p: Point| {
            let p = p + vec3(x, y, 0.0);
            vec3(p.x * cosine - p.y * sine, p.x * sine + p.y * cosine, p.z)
        };
        objects.into_iter().map(move |it| Object { mesh: moved(&it.mesh, placed), ..it })
    })
}

/// Half of what is within a block's streets.
fn half_plot() -> [f64; 2] {
    BLOCK.map(|length| (length - STREET_WIDTH) / 2.0)
}

/// A row of houses on two of the streets, and trees in the gardens between.
fn terraces(rng: &mut Rng) -> Vec<Object> {
    let ([east, north], mut objects) = (half_plot(), Vec::new());
    for row in [-1.0, 1.0] {
        let mut x = -east;
        while x < east - 8.0 {
            let (width, depth) = (between(rng, 8.0, 13.0).min(east - x), between(rng, 9.0, 13.0));
            let center = vec3(x + width / 2.0, row * (north - depth / 2.0), 0.0);
            objects.push(house(rng, center, width, depth));
            x += width + if rng.bool() { 0.0 } else { between(rng, 1.5, 4.0) };
        }
    }
    objects.extend((0..rng.usize(1..4)).map(|_| {
        let foot = vec3(between(rng, -east, east), between(rng, -3.0, 3.0), 0.0);
        tree(rng, foot)
    }));
    objects
}

fn tower_block(rng: &mut Rng) -> Vec<Object> {
    let ([east, north], height) = (half_plot(), between(rng, 38.0, 60.0));
    let (half, podium) = (between(rng, 8.0, 11.0), between(rng, 7.0, 11.0));
    let (west, edge) = (-0.75 * east, 0.75 * east);
    let inner = west + 2.0 * half;
    let outline = [
        (inner, podium),
        (inner, height),
        (west, height),
        (west, 0.0),
        (edge, 0.0),
        (edge, podium),
    ];
    let mut objects = vec![Object { kind: "tower", mesh: prism(&outline, half + 2.0) }];
    objects.extend([-0.7, 0.0, 0.7].map(|x| tree(rng, vec3(x * east, 2.0 - north, 0.0))));
    objects
}

fn park(rng: &mut Rng) -> Vec<Object> {
    let [east, north] = half_plot();
    let trees = (0..12).map(|_| {
        let foot = vec3(between(rng, -east, east), between(rng, -north, north), 0.0);
        tree(rng, foot)
    });
    trees.collect()
}

/// Its ridge runs along the street or away from it.
fn house(rng: &mut Rng, center: Point, width: f64, depth: f64) -> Object {
    let faces_street = rng.u8(..3) == 0;
    let [span, length] = if faces_street { [width, depth] } else { [depth, width] };
    let (half, eaves) = (span / 2.0, 3.0 * f64::from(rng.u8(2..4)) + between(rng, 0.0, 1.0));
    let ridge = eaves + half * between(rng, 0.35, 0.9);
    let gable = [(0.0, ridge), (-half, eaves), (-half, 0.0), (half, 0.0), (half, eaves)];
    let placed = |p: Point| center + if faces_street { p } else { vec3(-p.y, p.x, p.z) };
    Object { kind: "house", mesh: moved(&prism(&gable, length / 2.0), placed) }
}

fn tree(rng: &mut Rng, foot: Point) -> Object {
    let (radius, wave) = (between(rng, 3.5, 5.5), random_direction(rng) * 5.0);
    let center = foot + vec3(0.0, 0.0, radius * between(rng, 1.9, 2.8));
    let crown = moved(&sphere(7, 12), |p| {
        center + vec3(p.x, p.y, 1.25 * p.z) * (radius * (1.0 + 0.09 * p.dot(wave).sin()))
    });
    Object { kind: "tree", mesh: merged([&crown, &tube(&[(foot, 0.45), (center, 0.3)], 6)]) }
}

/// An outline of x and z, drawn out both ways along y. It runs counterclockwise as seen from the
/// south, and all of it can be seen from its first corner.
fn prism(outline: &[(f64, f64)], half_length: f64) -> Mesh {
    let [south, north] = [-half_length, half_length]
        .map(|y| outline.iter().map(|&(x, z)| vec3(x, y, z)).collect::<Vec<_>>());
    let sides = (0..outline.len()).flat_map(|at| {
        let next = (at + 1) % outline.len();
        [[south[at], north[at], north[next]], [south[at], north[next], south[next]]]
    });
    let ends = (2..outline.len()).flat_map(|at| {
        [[south[0], south[at - 1], south[at]], [north[0], north[at], north[at - 1]]]
    });
    mesh_of(sides.chain(ends))
}
