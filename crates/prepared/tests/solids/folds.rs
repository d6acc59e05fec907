//! Surfaces that cross themselves.

use fastrand::Rng;
use st3d_geometry::{Facet, Point, vec3};
use st3d_scenes::shapes::{cuboid, sphere};
use st3d_scenes::{mesh_of, moved, random_point};

use crate::support::{check, with_solid};

#[test]
fn a_tube_that_crosses_itself_counts_twice_there() {
    let ring = |[x, y, u, v]: [f64; 4]| {
        [vec3(x, y, 0.0), vec3(u, v, 0.0), vec3(u, v, 2.0), vec3(x, y, 2.0)]
    };
    let rings = [
        [1.0, -10.0, -1.0, -10.0],
        [1.0, 19.0, -1.0, 21.0],
        [5.0, 19.0, 7.0, 21.0],
        [5.0, 11.0, 7.0, 9.0],
        [-6.0, 11.0, -6.0, 9.0],
    ]
    .map(ring);
    let sides = rings.windows(2).flat_map(|pair| {
        (0..4).map(|at| [pair[0][at], pair[0][(at + 1) % 4], pair[1][(at + 1) % 4], pair[1][at]])
    });
    let quads = sides.chain([[3, 2, 1, 0].map(|at| rings[0][at]), rings[4]]);
    let mesh = mesh_of(quads.flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]));
    check(&mesh, 232.0, &[[0.0, 10.0, 1.0]], &[[3.0, 15.0, 1.0]]);
}

#[test]
fn a_fold_that_is_inside_out_counts_as_what_it_holds() {
    // A box whose top has a pit that goes on through its bottom, and there is a pyramid of 2/3 by 2/3 by 1.
    let box_without_top =
        cuboid([-1.0, -1.0, 0.0], [1.0, 1.0, 2.0]).facets().take(10).collect::<Vec<_>>();
    let rim = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(|[x, y]| vec3(x, y, 2.0));
    let pit = (0..4).map(|at| [rim[at], rim[(at + 1) % 4], vec3(0.0, 0.0, -1.0)]);
    let (mesh, below) = (mesh_of(box_without_top.into_iter().chain(pit)), 4.0 / 27.0);
    check(
        &mesh,
        8.0 - (4.0 - below) + below,
        &[[0.0, 0.0, -0.3], [0.9, 0.9, 0.1]],
        &[[0.0, 0.0, 1.0]],
    );

    let rng = &mut Rng::with_seed(3);
    for _ in 0..6 {
        let crumpled = moved(&sphere(6, 8), |p| p + random_point(rng) * 0.7);
        let (sampled, volume) = with_solid(&crumpled, |_, volume| {
            // The winding number, as the sum of the facets' solid angles.
            let angle = |[a, b, c]: Facet| {
                let below = a.length() * b.length() * c.length()
                    + a.dot(b) * c.length()
                    + b.dot(c) * a.length()
                    + c.dot(a) * b.length();
                a.dot(b.cross(c)).atan2(below) / std::f64::consts::TAU
            };
            let winding = |at: Point| {
                crumpled.facets().map(|facet| angle(facet.map(|p| p - at))).sum::<f64>()
            };
            let steps = (0..27_000)
                .map(|i| vec3(i % 30, i / 30 % 30, i / 900).map(|step| f64::from(step) - 14.5));
            let total: f64 = steps.map(|at| winding(at * 0.115).abs()).sum();
            (total * 0.115f64.powi(3), volume.unwrap())
        });
        assert!((volume / sampled - 1.0).abs() < 0.02, "{volume} for {sampled}");
        check(&crumpled, volume, &[], &[]);
    }
}
