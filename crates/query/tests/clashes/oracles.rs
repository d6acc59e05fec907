//! Dense sampling and brute force, on input that coincides, touches and repeats.

use fastrand::Rng;
use st3d_geometry::{Facet, Mesh, Point, facet_distance, facets_intersect, unit_along, vec3};
use st3d_scenes::{awkward, between, mesh_of, moved, random_point};

use crate::support::*;

fn distance(mesh: &Mesh, point: Point) -> f64 {
    mesh.facets().map(|facet| facet_distance(&facet, &[point; 3])).fold(f64::INFINITY, f64::min)
}

/// The greatest of a function that changes no faster than its argument: a value that it takes, and
/// one that it cannot exceed. Facets are quartered for as long as they may hold the greatest.
fn greatest_on(mesh: &Mesh, value: impl Fn(Point) -> f64) -> [f64; 2] {
    let (mut cells, mut found): (Vec<Facet>, f64) = (mesh.facets().collect(), 0.0);
    for level in 0.. {
        let bound = |&[a, b, c]: &Facet| {
            let middle = a + ((b - a) + (c - a)) * (1.0 / 3.0);
            let there = value(middle);
            found = found.max(there);
            there + [a, b, c].map(|p| (p - middle).length()).into_iter().fold(0.0, f64::max)
        };
        let bounds: Vec<f64> = cells.iter().map(bound).collect();
        let open: Vec<_> = cells.iter().zip(&bounds).filter(|cell| *cell.1 > found).collect();
        if open.len() > 150 || level == 12 {
            return [found, bounds.iter().copied().fold(found, f64::max)];
        }
        let quarters = open.into_iter().flat_map(|(&[a, b, c], _)| {
            let [ab, bc, ca] = [(a + b) * 0.5, (b + c) * 0.5, (c + a) * 0.5];
            [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]
        });
        cells = quarters.collect();
    }
    unreachable!()
}

/// From the planes through any three corners of the facets' difference, whose hull holds the origin.
fn crossing_depth(a: &Facet, b: &Facet) -> f64 {
    let corners: Vec<Point> = a.iter().flat_map(|&p| b.map(|q| p - q)).collect();
    let triples = (0..9).flat_map(|i| (0..i).flat_map(move |j| (0..j).map(move |k| [i, j, k])));
    let normals = triples.filter_map(|triple| {
        let [p, q, r] = triple.map(|at| corners[at]);
        // Rounding tilts a sliver's normal along its length.
        let (normal, along) = ((q - p).cross(r - p), (q - p).normalized()?);
        (normal - along * normal.dot(along)).normalized()
    });
    let reach = |normal: Point| corners.iter().map(|p| p.dot(normal)).fold(f64::MIN, f64::max);
    normals.map(|normal| reach(normal).min(reach(-normal))).reduce(f64::min).unwrap_or(0.0)
}

fn pairs(seed: u64, count: usize) -> impl Iterator<Item = [Mesh; 2]> {
    let mut rng = Rng::with_seed(seed);
    (0..count).map(move |_| {
        let mut meshes = awkward::scene(&mut rng, 2, 40);
        // Scenes are loose, and most of their pairs would be apart.
        let [a, b] = [0, 1].map(|at| meshes[at].bounds());
        let shift = (a.center() - b.center()) * [0.0, 0.5, 0.75, 1.0][rng.usize(..4)];
        [moved(&meshes[1], |p| p + shift), meshes.swap_remove(0)]
    })
}

fn rounding_of(a: &Mesh, b: &Mesh) -> f64 {
    let bounds = a.bounds().union(&b.bounds());
    1e-14 * bounds.low.max_abs().max(bounds.high.max_abs()) + 1e-9 * bounds.size().max_abs()
}

#[test]
fn hausdorff_distances_agree_with_sampling() {
    for [a, b] in pairs(3, 120) {
        let [there, back] = [[&a, &b], [&b, &a]].map(|[a, b]| greatest_on(a, |p| distance(b, p)));
        let (found, rounding) =
            (hausdorff(&stored(&a), &stored(&b)).measure(), rounding_of(&a, &b));
        assert!(found >= 0.99 * there[0].max(back[0]) - rounding, "{found} {there:?} {back:?}");
        assert!(found <= there[1].max(back[1]) + rounding, "{found} {there:?} {back:?}");
    }
}

#[test]
fn depths_agree_with_sampling() {
    let (rng, mut deep) = (&mut Rng::with_seed(4), 0);
    for [a, b] in pairs(5, 120) {
        let values = [stored(&a), stored(&b)];
        let crossing = a.facets().flat_map(|p| b.facets().map(move |q| (p, q)));
        let crossing = crossing.filter(|(p, q)| facets_intersect(p, q));
        let mut least = crossing.map(|(p, q)| crossing_depth(&p, &q)).fold(0.0, f64::max);
        let mut most = least;
        for (own, other, value) in [(&a, &b, &values[1]), (&b, &a, &values[0])] {
            let signed = |p| distance(other, p) * if holds(value, p) { 1.0 } else { -1.0 };
            let [found, bound] = greatest_on(own, signed);
            (least, most) = (least.max(found), most.max(bound));
        }
        // In the volume: the deepest of a grid, and then a random climb from there.
        let (low, high) =
            (a.bounds().low.max(b.bounds().low), a.bounds().high.min(b.bounds().high));
        let step = (high - low) * (1.0 / 8.0);
        let is_shared = |p| holds(&values[0], p) && holds(&values[1], p);
        let depth_at = |p| if is_shared(p) { distance(&a, p).max(distance(&b, p)) } else { 0.0 };
        let grid = (0..512).map(|at: i32| {
            low + vec3(0, 1, 2).map(|i| step[i] * (f64::from(at >> (3 * i) & 7) + 0.5))
        });
        let mut best = grid.map(|p| (depth_at(p), p)).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
        most = most.max(best.0) + 0.5 * step.length();
        for _ in 0..300 {
            let near =
                best.1 + random_point(rng) * (step.length() * between(rng, 0.0, 1.0).powi(4));
            best = Some((depth_at(near), near)).filter(|next| next.0 > best.0).unwrap_or(best);
        }
        let (outcome, rounding) = (clash(&values[0], &values[1], 0.0), rounding_of(&a, &b));
        let (found, least) = (outcome.measure(), least.max(best.0));
        assert!(found >= 0.99 * least - rounding, "{found} is below {least}");
        assert!(found <= most + rounding, "{found} is above {most}");
        if let Some(location) = outcome.row.and_then(|row| row.location) {
            deep += 1;
            for (mesh, value) in [&a, &b].into_iter().zip(&values) {
                assert!(holds(value, location) || distance(mesh, location) <= rounding);
            }
        }
    }
    assert!(deep > 45, "{deep}");
}

#[test]
fn the_location_is_inside_both_of_two_tetrahedra() {
    let (rng, mut count) = (&mut Rng::with_seed(4), 0);
    for round in 0..1500 {
        let [a, b] = [(); 2].map(|()| {
            loop {
                let [p, q, r, s] = [(); 4].map(|()| vec3(0, 0, 0).map(|_| f64::from(rng.u8(..4))));
                if (q - p).cross(r - p).dot(s - p) > 0.0 {
                    break mesh_of([[p, r, q], [p, q, s], [q, r, s], [r, p, s]]);
                }
            }
        });
        let [a, b] = posed(rng, round % 3, [&a, &b]);
        if let Some(location) = clash(&a, &b, 1e-3).row.and_then(|row| row.location) {
            let nudged = [-1e-8, 1e-8].map(|by| [0, 1, 2].map(|axis| unit_along(axis) * by));
            let is_inside = |&by: &Point| holds(&a, location + by) && holds(&b, location + by);
            assert!(nudged.as_flattened().iter().all(is_inside), "round {round}");
            count += 1;
        }
    }
    assert!(count > 500, "{count}");
}
