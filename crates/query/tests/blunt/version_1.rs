//! Values that 0.1.0 prepared, whose hierarchies were clustered by blunt single precision.

use st3d_geometry::vec3;
use st3d_prepared::{Options, PreparedMesh, prepare};
use st3d_query::distance::{Goal, Searcher};
use st3d_scenes::{brute_force_distance, moved};

use crate::support::search;

/// These files must never be made anew.
#[test]
fn the_same_answers_in_far_less_than_quadratic_work() {
    for (name, shift) in
        [("stray_ball", vec3(1.2124, 1.2124, 1.2124)), ("hills_in_degrees", vec3(0.0, 0.0, 0.5))]
    {
        let path = format!("{}/tests/version_1/{name}.p3d", env!("CARGO_MANIFEST_DIR"));
        let old = std::fs::read(path).unwrap();
        let mesh = PreparedMesh::open(&old).unwrap().to_mesh().unwrap();
        let other = moved(&mesh, |p| p + shift);
        let new = prepare(&other, &Options::default()).unwrap();
        let (distance, count) =
            (brute_force_distance(&mesh, &other).unwrap(), mesh.corners().len());
        for (goal, expected) in
            [(Goal::measure_up_to(f64::INFINITY), Some(distance)), (Goal::within(0.0), None)]
        {
            let searcher = &mut Searcher::default();
            let upper = search(searcher, [&old, &new], goal);
            assert_eq!((upper <= goal.cutoff).then_some(upper), expected, "{name}");
            assert!(searcher.work() < 30 * count, "{name}: {} for {count} facets", searcher.work());
        }
    }
}
