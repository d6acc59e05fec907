//! Preparing a solid, and checking it in any pose.

use fastrand::Rng;
use st3d_geometry::{Facet, Mesh, Point};
use st3d_prepared::{Options, PreparedMesh, interior, prepare};
use st3d_scenes::{mesh_of, moved, random_point, random_rotation};

pub fn with_solid<T>(
    mesh: &Mesh,
    work: impl FnOnce(&dyn Fn(Point) -> bool, Option<f64>) -> T,
) -> T {
    let bytes = prepare(mesh, &Options::new(8, &[]).unwrap()).unwrap();
    let prepared = PreparedMesh::open(&bytes).unwrap();
    work(&|at| interior::holds(&prepared, at).unwrap(), interior::volume(&prepared).unwrap())
}

pub fn inside_out(mesh: &Mesh) -> Mesh {
    mesh_of(mesh.facets().map(|[a, b, c]| [a, c, b]))
}

/// As it is, turned, or turned, scaled and moved far. Also gives the scale.
pub fn any_pose(rng: &mut Rng) -> (impl Fn(Point) -> Point + use<>, f64) {
    let (turn, kind) = (random_rotation(rng), rng.u8(..3));
    let scale = if kind == 2 { [0.01, 0.3, 1e4][rng.usize(..3)] } else { 1.0 };
    let offset = random_point(rng) * if kind == 2 { 5e6 } else { 0.0 };
    (move |p| if kind == 0 { p } else { turn(p) * scale + offset }, scale)
}

/// The mesh has this volume, holds the first points and not the others, in any pose and order.
#[track_caller]
pub fn check(mesh: &Mesh, volume: f64, inside: &[[f64; 3]], outside: &[[f64; 3]]) {
    for seed in 0..30 {
        let rng = &mut Rng::with_seed(seed);
        let ((pose, scale), mut facets) = (any_pose(rng), Vec::from_iter(mesh.facets()));
        rng.shuffle(&mut facets);
        with_solid(&moved(&mesh_of(facets), &pose), |holds, found| {
            let found = found.unwrap() / scale.powi(3);
            assert!((found - volume).abs() < volume * 1e-6, "seed {seed}: {found}");
            assert!(inside.iter().all(|&at| holds(pose(at.into()))), "seed {seed}");
            assert!(!outside.iter().any(|&at| holds(pose(at.into()))), "seed {seed}");
        });
    }
}

/// The same solid, with facets turned over, shuffled and, if `copies`, repeated.
pub fn spoiled(rng: &mut Rng, mesh: &Mesh, copies: bool) -> Mesh {
    let mut facets: Vec<Facet> = mesh
        .facets()
        .flat_map(|facet| vec![facet; if copies { rng.usize(1..4) } else { 1 }])
        .collect();
    facets.iter_mut().for_each(|facet| rng.shuffle(facet));
    rng.shuffle(&mut facets);
    mesh_of(facets)
}
