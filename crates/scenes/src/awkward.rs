//! Input that breaks careless geometry: ties, contact, nesting, slivers, facets without area,
//! extreme sizes and far offsets.

use fastrand::Rng;
use st3d_geometry::{Facet, Mesh, Point, Vec3, vec3};

use crate::shapes::{cuboid, merged, sphere, terrain, tube};
use crate::{between, mesh_of, moved, random_direction, random_point, random_rotation};

/// A point of a small integer grid, where coplanar and collinear cases are common.
pub fn grid_point(rng: &mut Rng, reach: i32) -> Point {
    vec3((), (), ()).map(|()| f64::from(rng.i32(-reach..=reach)))
}

/// A facet within about 1 of the origin, often degenerate or nearly so.
pub fn facet(rng: &mut Rng) -> Facet {
    let (a, b, c) = (random_point(rng), random_point(rng), random_point(rng));
    let hair = random_direction(rng) * 10f64.powi(-rng.i32(2..18));
    let mut corners = match rng.u8(..8) {
        0 => [a, a, a],
        1 => [a, b, b],
        2 => [a, b, a + (b - a) * rng.f64() + hair],
        3 => [a, b, b + hair],
        4 => [a, b, c].map(|_| grid_point(rng, 2) * 0.5),
        _ => [a, b, c],
    };
    rng.shuffle(&mut corners);
    corners
}

/// A shape within about 1 of the origin, of at most about `facets` facets.
pub fn shape(rng: &mut Rng, facets: usize) -> Mesh {
    let side = rng.usize(3..=(facets / 2).isqrt().max(3));
    match rng.u8(..7) {
        0 => mesh_of((0..rng.usize(1..=facets.min(12))).map(|_| facet(rng))),
        1 => mesh_of((0..rng.usize(1..=facets)).map(|_| {
            let at = random_point(rng);
            facet(rng).map(|corner| at + corner * 0.15)
        })),
        2 => moved(&sphere(side, side), |p| p * between(rng, 0.9, 1.0)),
        3 => sphere(side, side),
        4 => {
            let wave = between(rng, 0.0, 6.0);
            terrain(side, |x, y| 0.3 * (wave * x * y).sin())
        }
        5 => {
            let radius = 10f64.powf(between(rng, -3.0, -0.5));
            tube(&[(random_point(rng), radius), (random_point(rng), radius)], side * 2)
        }
        _ => {
            let part = sphere(side / 2 + 1, side / 2 + 2);
            merged([&part, &part, &moved(&part, |p| p * 0.3 + vec3(0.2, 0.0, 0.0))])
        }
    }
}

/// Meshes close enough to touch, nest and tie, at one random size and offset.
pub fn scene(rng: &mut Rng, count: usize, facets: usize) -> Vec<Mesh> {
    let mut meshes: Vec<Mesh> = Vec::new();
    let reach = (count as f64).cbrt();
    while meshes.len() < count {
        let earlier = rng.choice(&meshes);
        let mesh = match (rng.u8(..10), earlier) {
            (0, Some(earlier)) => earlier.clone(),
            (1, Some(earlier)) => {
                let center = earlier.bounds().center();
                moved(earlier, |p| center + (p - center) * 0.5)
            }
            (2..=4, _) => {
                let low = grid_point(rng, reach as i32 + 1);
                let size = grid_point(rng, 1).map(|side| 1.0 + side * 0.5);
                cuboid(low.to_array(), (low + size).to_array())
            }
            _ => {
                let (at, size) = (random_point(rng) * reach, between(rng, 0.1, 1.5));
                let turn = random_rotation(rng);
                moved(&shape(rng, facets), |p| at + turn(p) * size)
            }
        };
        meshes.push(mesh);
    }
    let place = random_placement(rng);
    meshes.iter().map(|mesh| moved(mesh, &place)).collect()
}

/// A size from 1e-6 to 1e6, and often an offset of 1e7. Powers of two keep ties exact.
pub fn random_placement(rng: &mut Rng) -> impl Fn(Point) -> Point + use<> {
    let size = match rng.u8(..4) {
        0 => 1.0,
        1 => 2f64.powi(rng.i32(-20..=20)),
        2 => [1e-6, 1e6][rng.usize(..2)],
        _ => 10f64.powf(between(rng, -6.0, 6.0)),
    };
    let offset = if rng.bool() { Vec3::splat(0.0) } else { grid_point(rng, 1) * 1e7 };
    move |p| p * size + offset
}
