//! Which meshes are closed, against counting edges directly.

use std::collections::HashMap;

use fastrand::Rng;
use st3d_geometry::{Facet, Mesh, Point, vec3};
use st3d_scenes::shapes::{cube, cuboid, merged, point, triangle};
use st3d_scenes::{awkward, mesh_of, moved};
use st3d_shells::*;

fn bits(point: Point) -> [u64; 3] {
    point.to_array().map(|coordinate| (coordinate + 0.0).to_bits())
}

fn has_even_edges<'a>(triangles: impl Iterator<Item = &'a [[u64; 3]; 3]>) -> bool {
    let mut counts = HashMap::new();
    for edge in triangles.flat_map(|&[a, b, c]| [(a, b), (b, c), (a, c)]) {
        *counts.entry(edge).or_insert(0) += 1;
    }
    !counts.is_empty() && counts.values().all(|count| count % 2 == 0)
}

/// Tetrahedra on a few points, so that they share much, with facets flipped, repeated and dropped.
fn tangle(rng: &mut Rng) -> Mesh {
    let points: Vec<Point> =
        (0..7).map(|at| vec3(at, at * at, at * at * at).map(f64::from)).collect();
    let (mut facets, spoiling) = (Vec::<Facet>::new(), [0, 0, 1, 6][rng.usize(..4)]);
    for _ in 0..rng.usize(1..6) {
        let mut corners = points.clone();
        rng.shuffle(&mut corners);
        for face in [[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]] {
            let facet @ [a, b, c] = face.map(|at| corners[at]);
            match rng.u8(..20) < spoiling {
                true => facets.extend(&[[a, c, b], facet, facet][..rng.usize(..4)]),
                false => facets.push(facet),
            }
        }
    }
    rng.shuffle(&mut facets);
    mesh_of(facets)
}

#[test]
fn shells_close_and_all_that_has_even_edges_is_closed() {
    let mut closed = 0;
    for seed in 0..4000 {
        let rng = &mut Rng::with_seed(seed);
        let mesh = tangle(rng);
        let (shells, mut copies) = (Shells::of(&mesh), HashMap::new());
        let mut rising = HashMap::new();
        for (facet, &Membership { shell, weight }) in mesh.facets().zip(&shells.memberships) {
            let mut corners @ [a, b, c] = facet.map(bits);
            for (from, to) in [(a, b), (b, c), (c, a)].into_iter().filter(|_| weight != 0) {
                *rising.entry((shell, from.min(to), from.max(to))).or_insert(0) +=
                    if from < to { weight } else { -weight };
            }
            corners.sort();
            *copies.entry(corners).or_insert(0) += 1;
        }
        for (&(shell, ..), &sum) in &rising {
            let is_even_odd = shells.shells[shell as usize].rule == Rule::EvenOdd;
            assert!(sum == 0 || (is_even_odd && sum % 2 == 0), "seed {seed}");
        }
        let odd = copies.iter().filter(|(_, count)| *count % 2 == 1).map(|(corners, _)| corners);
        if has_even_edges(copies.keys()) || has_even_edges(odd) {
            // Only a sheet whose copies all cancel, and that has no shell to hang on, stays open.
            for facet in shells.open_facets().iter().flat_map(|&at| mesh.facets().nth(at as usize))
            {
                let mut corners = facet.map(bits);
                corners.sort();
                assert_eq!(copies[&corners] % 2, 0, "seed {seed}");
            }
            assert!(shells.is_closed() || !has_even_edges(copies.keys()), "seed {seed}");
        }
        closed += usize::from(shells.is_closed());

        let mut shuffled: Vec<Facet> = mesh.facets().collect();
        rng.shuffle(&mut shuffled);
        let outcome = |shells: Shells| {
            let mut weights: Vec<i32> = shells.memberships.iter().map(|m| m.weight.abs()).collect();
            weights.sort();
            (shells.shells.len(), shells.open_facets().len(), weights)
        };
        assert_eq!(outcome(Shells::of(&mesh_of(shuffled))), outcome(shells), "seed {seed}");
    }
    assert!((2000..3800).contains(&closed), "{closed}");
}

#[test]
fn what_keeps_a_mesh_open_is_named() {
    let flap = triangle([[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.5, -1.0, 0.0]]);
    let back = mesh_of(flap.facets().map(|[a, b, c]| [a, c, b]));
    let open = |parts: &[&Mesh]| Shells::of(&merged(parts.iter().copied())).open_facets().to_vec();
    let (unit, lidless) = (cube(0.0, 1.0), mesh_of(cube(5.0, 6.0).facets().take(10)));
    assert_eq!(open(&[&unit, &flap]), [12]);
    assert_eq!(open(&[&unit, &lidless]), Vec::from_iter(12..22));
    assert_eq!(open(&[&flap, &back]), [0, 1]);
    for harmless in [[&flap, &back], [&flap, &flap], [&unit, &point([9.0; 3])]] {
        assert!(Shells::of(&merged([&unit].into_iter().chain(harmless))).is_closed());
    }
    for nothing in [Mesh::default(), point([0.0; 3])] {
        assert!(!Shells::of(&nothing).is_closed() && open(&[&nothing]).is_empty());
    }
}

#[test]
fn a_repeated_part_counts_once_beside_one_that_ends_in_the_same_face() {
    let (short, long) = (cube(0.0, 1.0), cuboid([0.0; 3], [2.0, 1.0, 1.0]));
    let shells = Shells::of(&merged([&short, &short, &long, &short, &long]));
    assert_eq!(shells.memberships.iter().map(|m| m.weight).sum::<i32>(), 24);
}

#[test]
fn zeros_of_both_signs_are_one_vertex() {
    let rng = &mut Rng::with_seed(1);
    let mut signed = |x: f64| if x == 0.0 && rng.bool() { -0.0 } else { x };
    let mesh = mesh_of(cube(0.0, 1.0).facets().map(|facet| facet.map(|p| p.map(&mut signed))));
    assert!(mesh.vertices().len() > 8 && Shells::of(&mesh).is_closed());
}

#[test]
fn each_part_has_one_first_facet() {
    let rng = &mut Rng::with_seed(2);
    let corners: Vec<Point> = (0..9).map(|at| vec3(f64::from(at) * 3.0, 0.0, 0.0)).collect();
    let parts = corners.iter().map(|&at| moved(&cube(0.0, 1.0), |p| p + at));
    let mut facets: Vec<Facet> = merged(&parts.collect::<Vec<_>>()).facets().collect();
    facets.push([awkward::grid_point(rng, 1) + vec3(0.0, 9.0, 0.0); 3]);
    rng.shuffle(&mut facets);
    assert_eq!(first_facets_of_parts(&mesh_of(facets)).len(), 10);
}
