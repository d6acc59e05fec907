//! Triangulated faces have the area, the facing and the border of their rings.

use std::collections::BTreeSet;

use fastrand::Rng;
use st3d_geometry::{Mesh, MeshBuilder, Point, vec3};
use st3d_scenes::{between, random_rotation};

fn face(rings: &[Vec<Point>]) -> Mesh {
    let mut builder = MeshBuilder::default();
    let (mut indices, mut starts) = (Vec::new(), Vec::new());
    for ring in rings {
        starts.push(indices.len() as u32);
        indices.extend(ring.iter().map(|&p| builder.vertex(p).unwrap()));
    }
    builder.face_with_holes(&indices, &starts[1..]).unwrap();
    builder.finish()
}

fn flat(ring: &[(i32, i32)]) -> Vec<Point> {
    ring.iter().map(|&(x, y)| vec3(x, y, 0).map(f64::from)).collect()
}

fn edges(ring: &[Point]) -> impl Iterator<Item = (Point, Point)> {
    ring.iter().copied().zip(ring.iter().copied().cycle().skip(1))
}

fn area_vector(ring: &[Point]) -> Point {
    edges(ring).fold(Point::default(), |sum, (p, q)| sum + (p - ring[0]).cross(q - ring[0]) * 0.5)
}

fn check(rings: &[Vec<Point>]) {
    let mesh = face(rings);
    let normal = area_vector(&rings[0]);
    let holes: f64 = rings[1..].iter().map(|hole| area_vector(hole).length()).sum();
    let area: f64 = mesh.facets().map(|facet| area_vector(&facet).length()).sum();
    assert!((area - (normal.length() - holes)).abs() < 1e-9, "{area} for {rings:?}");
    assert!(mesh.facets().all(|facet| area_vector(&facet).dot(normal) > -1e-9));

    let mut unmatched = BTreeSet::new();
    for ring in mesh.facets().map(Vec::from).chain(rings.iter().cloned()) {
        for (p, q) in edges(&ring).filter(|(p, q)| p != q) {
            let mut edge = [p, q].map(|end| end.to_array().map(f64::to_bits));
            edge.sort();
            if !unmatched.remove(&edge) {
                unmatched.insert(edge);
            }
        }
    }
    assert!(unmatched.is_empty(), "the border differs for {rings:?}");
}

#[test]
fn random_stars_with_holes_in_any_plane() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..500 {
        let turn = random_rotation(&mut rng);
        let mut star = |x: f64, low: f64, high: f64| -> Vec<Point> {
            let (count, sense) = (rng.usize(4..30), if rng.bool() { 1.0 } else { -1.0 });
            let angles =
                (0..count).map(|i| sense * std::f64::consts::TAU * i as f64 / count as f64);
            let corner = |a: f64| vec3(a.cos(), a.sin(), 0.0) * between(&mut rng, low, high);
            angles.map(corner).map(|p| turn(p + vec3(x, 0.0, 0.0))).collect()
        };
        let rings = [star(0.0, 4.0, 9.0), star(-1.0, 0.2, 0.9), star(1.0, 0.2, 0.9)];
        check(&rings[..rng.usize(1..=3)]);
    }
}

#[test]
fn concave_quads_from_every_corner() {
    let mut dart = flat(&[(0, 0), (4, 2), (0, 4), (1, 2)]);
    for _ in 0..4 {
        dart.rotate_left(1);
        check(&[dart.clone()]);
    }
}

#[test]
fn collinear_repeated_and_spiked_corners_are_kept() {
    check(&[flat(&[(0, 0), (1, 0), (2, 0), (3, 0), (3, 3), (2, 3), (0, 3), (0, 1)])]);
    check(&[flat(&[(0, 0), (2, 0), (2, 0), (2, 2), (0, 2)])]);
    check(&[flat(&[(0, 0), (2, 0), (5, 0), (2, 0), (2, 2), (0, 2)])]);
    check(&[flat(&[(0, 0), (2, 0), (5, 0), (5, 3), (5, 0), (2, 0), (2, 2), (0, 2)])]);
    check(&[flat(&[(0, 0), (1, 1), (2, 2), (3, 3)])]);
    check(&[
        flat(&[(0, 0), (9, 0), (9, 9), (0, 9)]),
        flat(&[(1, 1), (2, 1), (3, 1), (3, 3), (1, 3)]),
    ]);
    check(&[flat(&[(0, 0), (9, 0), (9, 9), (0, 9)]), flat(&[(0, 0), (3, 1), (1, 3)])]);
}

#[test]
fn any_ring_keeps_all_its_corners() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..3000 {
        let corner = |rng: &mut Rng| st3d_scenes::awkward::grid_point(rng, 2);
        let ring: Vec<Point> = (0..rng.usize(1..9)).map(|_| corner(&mut rng)).collect();
        let mesh = face(std::slice::from_ref(&ring));
        assert!(ring.iter().all(|corner| mesh.vertices().contains(corner)), "{ring:?}");
    }
}
