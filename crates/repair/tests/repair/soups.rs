//! What holds for any triangles at all.

use fastrand::Rng;
use st3d_geometry::Mesh;
use st3d_repair::{close, why_open};
use st3d_scenes::{awkward, mesh_of, moved};
use st3d_shells::Shells;

use crate::support::rounds;

fn soup(rng: &mut Rng) -> Mesh {
    let count = rng.usize(1..120);
    let mesh = match rng.u8(0..4) {
        0 => mesh_of((0..count).map(|_| awkward::facet(rng))),
        1 => {
            let reach = rng.i32(1..3);
            mesh_of((0..count).map(|_| [(); 3].map(|()| awkward::grid_point(rng, reach))))
        }
        _ => {
            let shapes: Vec<Mesh> = (0..rng.u8(1..4)).map(|_| awkward::shape(rng, count)).collect();
            let share = rng.f64() * 0.4;
            mesh_of(shapes.iter().flat_map(Mesh::facets).filter(|_| rng.f64() > share))
        }
    };
    if rng.bool() { mesh } else { moved(&mesh, awkward::random_placement(rng)) }
}

#[test]
fn a_soup_is_closed_for_good_or_left_alone_and_its_openness_is_explained() {
    let rounds = rounds();
    let mut closed_count = 0;
    for seed in 0..rounds {
        let rng = &mut Rng::with_seed(seed);
        let mesh = soup(rng);
        let size = if mesh.is_empty() { 1.0 } else { mesh.bounds().size().length() };
        let tolerance = [0.0, 0.0, 1e-3 * size, 0.1 * size, f64::MAX][rng.usize(..5)];
        let mut rows = 0;
        why_open(&mesh, |_, _| rows += 1).unwrap();
        assert_eq!(rows == 0, mesh.is_empty() || Shells::of(&mesh).is_closed(), "seed {seed}");
        let outcome = close(&mesh, tolerance).unwrap();
        assert_eq!(outcome, close(&mesh, tolerance).unwrap(), "seed {seed}");
        if let Some(closed) = outcome {
            assert!(Shells::of(&closed).is_closed(), "seed {seed}");
            assert!(closed.vertices().iter().all(|at| mesh.vertices().contains(at)), "seed {seed}");
            assert_eq!(close(&closed, tolerance), Ok(None), "seed {seed}");
            closed_count += 1;
        }
    }
    assert!(closed_count > rounds / 4, "only {closed_count} were closed");
}
