//! Nothing but the two meshes decides an answer.

use fastrand::Rng;
use st3d_geometry::vec3;
use st3d_prepared::{Options, prepare};
use st3d_query::Operand;
use st3d_query::clash::Clash;
use st3d_scenes::shapes::{cube, sphere};
use st3d_scenes::{awkward, between, moved};

use crate::support::*;

#[test]
fn order_options_and_tolerance_change_no_bit() {
    let (rng, mut deep) = (&mut Rng::with_seed(6), 0);
    for round in 0..40 {
        let meshes = awkward::scene(rng, 4, if round % 4 == 0 { 1500 } else { 60 });
        let usual: Vec<_> = meshes.iter().map(stored).collect();
        let options = Options::new([8, 20, 256][round % 3], &[0.5]).unwrap();
        let other: Vec<_> = meshes.iter().map(|mesh| prepare(mesh, &options).unwrap()).collect();
        for (i, j) in (0..4).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let (a, b) = (&usual[i], &usual[j]);
            let outcome = clash(a, b, 0.0);
            assert_eq!(clash(&other[j], &other[i], 0.0).row, outcome.row, "round {round}");
            assert_eq!(hausdorff(b, &other[i]).row, hausdorff(a, b).row, "round {round}");
            let depth = outcome.measure();
            deep += usize::from(depth > 0.0 && i != j);
            for tolerance in [depth, depth.next_down().max(0.0), depth * between(rng, 0.9, 1.1)] {
                assert_eq!(clashes(a, b, tolerance), depth > tolerance);
                assert_eq!(clash(a, b, tolerance).row, outcome.row.filter(|_| depth > tolerance));
            }
        }
    }
    assert!(deep > 30, "{deep}");
}

#[test]
fn paging_changes_no_bit() {
    let ball = sphere(120, 120);
    let [a, b] = [stored(&ball), stored(&moved(&ball, |p| p + vec3(1.2, 1.1, 1.0)))];
    let whole = ask_with(Clash { tolerance: 0.0 }, [&a, &b], Operand::unpaged);
    let paged = clash(&a, &b, 0.0);
    assert!(paged.row.is_some() && paged.bytes_read < whole.bytes_read);
    assert_eq!(paged.row, whole.row);
}

#[test]
fn format_version_1_gives_the_same_bits() {
    let old = include_bytes!("../../../prepared/tests/version_1/ball.p3d");
    let mesh = st3d_prepared::PreparedMesh::open(old).unwrap().to_mesh().unwrap();
    let (new, bounds) = (stored(&mesh), mesh.bounds());
    let other = stored(&moved(&cube(0.1, 1.0), |p| bounds.center() + p * bounds.size().x));
    assert!(clashes(old, &other, 0.0));
    assert_eq!(clash(old, &other, 0.0).row, clash(&new, &other, 0.0).row);
    assert_eq!(clash(old, &new, 0.0).row, clash(&new, &new, 0.0).row);
    assert_eq!(hausdorff(old, &other).row, hausdorff(&new, &other).row);
}
