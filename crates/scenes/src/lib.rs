//! Seeded meshes: plain shapes, tissue, a forest and a town for the examples, and awkward input for property tests.

pub mod awkward;
pub mod blunt;
pub mod boxes;
pub mod forest;
pub mod shapes;
pub mod tissue;
pub mod town;

use fastrand::Rng;
use st3d_geometry::{Facet, Mesh, Point, facet_distance, vec3};

/// A mesh of facets that are known to be valid.
pub fn mesh_of(facets: impl IntoIterator<Item = Facet>) -> Mesh {
    Mesh::from_facets(facets).expect("generated facets are finite")
}

/// A copy with each vertex moved.
pub fn moved(mesh: &Mesh, f: impl FnMut(Point) -> Point) -> Mesh {
    mesh.map_vertices(f).expect("generated vertices are finite")
}

/// The least distance over all facet pairs: the oracle for everything that prunes.
pub fn brute_force_distance(a: &Mesh, b: &Mesh) -> Option<f64> {
    a.facets().flat_map(|p| b.facets().map(move |q| facet_distance(&p, &q))).reduce(f64::min)
}

pub fn between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low + rng.f64() * (high - low)
}

/// Uniform in the cube from -1 to 1.
pub fn random_point(rng: &mut Rng) -> Point {
    vec3((), (), ()).map(|()| between(rng, -1.0, 1.0))
}

pub fn random_direction(rng: &mut Rng) -> Point {
    loop {
        let point = random_point(rng);
        if let Some(direction) = point.normalized().filter(|_| point.length() <= 1.0) {
            return direction;
        }
    }
}

/// A uniformly random rotation about the origin.
pub fn random_rotation(rng: &mut Rng) -> impl Fn(Point) -> Point + use<> {
    let x = random_direction(rng);
    let y = x.cross(random_direction(rng)).normalized().expect("directions differ");
    let z = x.cross(y);
    move |p| x * p.x + y * p.y + z * p.z
}
