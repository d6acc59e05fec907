//! At full size, no kind takes much more work than ordinary meshes of that size do.

use fastrand::Rng;
use st3d_geometry::Mesh;
use st3d_prepared::Options;
use st3d_query::distance::{Goal, Searcher};
use st3d_scenes::blunt::{KINDS, balls, floor, hills, lifted};

use crate::support::{prepared, search};

/// 20,000 facets to a mesh, and so 400 million pairs.
const CELLS: usize = 100;

/// The most that any one of the distance, touching and a near miss takes, either way round.
fn work([a, b]: &[Vec<u8>; 2]) -> usize {
    let distance = search(&mut Searcher::default(), [a, b], Goal::measure_up_to(f64::INFINITY));
    let goals = [
        Goal::measure_up_to(f64::INFINITY),
        Goal::within(0.0),
        Goal::within(distance.next_down().max(0.0)),
    ];
    let of_search = |(goal, values)| {
        let searcher = &mut Searcher::default();
        search(searcher, values, goal);
        searcher.work()
    };
    goals
        .into_iter()
        .flat_map(|goal| [(goal, [&a[..], b]), (goal, [b, a])])
        .map(of_search)
        .max()
        .unwrap()
}

fn work_of(meshes: [Mesh; 2]) -> usize {
    work(&prepared(&meshes, &Options::new(64, &[]).unwrap()))
}

#[test]
fn each_kind_beside_its_ordinary_twin() {
    let near_everywhere = work_of([hills(CELLS), lifted(&hills(CELLS), 0.5)]);
    let tied = work_of([floor(CELLS), lifted(&floor(CELLS), 100.0)]);
    for (name, make) in KINDS {
        let most = match name {
            "heights that are missing" | "hills in degrees" => 4 * near_everywhere,
            "far tilted sheets" => 4 * tied,
            // These come close in one place, and need read only a small part of their facets.
            _ => CELLS * CELLS,
        };
        for seed in 0..2 {
            let work = work_of(make(&mut Rng::with_seed(seed), CELLS));
            assert!(work <= most, "{name}, seed {seed}: {work} is more than {most}");
        }
    }
}

#[test]
fn ordinary_meshes_stay_in_single_precision() {
    // Double precision counts each facet that it reads, which comes to several times this.
    assert!(work_of(balls(CELLS)) < 500);
    assert!(work_of([hills(CELLS), lifted(&hills(CELLS), 0.5)]) < 60_000);
}
