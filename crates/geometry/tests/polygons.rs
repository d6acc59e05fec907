//! Triangulated faces have the area, the facing and the border of their rings.

use std::collections::BTreeSet;

use fastrand::Rng;
use st3d_geometry::{Mesh, MeshBuilder, MeshError, Point, vec3};
use st3d_scenes::{between, random_rotation};

fn face(rings: &[Vec<Point>]) -> Result<Mesh, MeshError> {
    let mut builder = MeshBuilder::default();
    let (mut indices, mut starts) = (Vec::new(), Vec::new());
    for ring in rings {
        starts.push(indices.len() as u32);
        indices.extend(ring.iter().map(|&p| builder.vertex(p).unwrap()));
    }
    builder.face_with_holes(&indices, &starts[1..])?;
    Ok(builder.finish())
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
    let mesh = face(rings).unwrap();
    let normal = area_vector(&rings[0]);
    let holes: f64 = rings[1..].iter().map(|hole| area_vector(hole).length()).sum();
    let area: f64 = mesh.facets().map(|facet| area_vector(&facet).length()).sum();
    let tolerance = 1e-9 + area * 1e-12;
    assert!((area - (normal.length() - holes)).abs() < tolerance, "{area} for {rings:?}");
    assert!(mesh.facets().all(|facet| area_vector(&facet).dot(normal) > -1e-9));
    check_border(&mesh, rings);
}

fn check_border(mesh: &Mesh, rings: &[Vec<Point>]) {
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
fn any_ring_keeps_all_its_corners_and_its_border() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..3000 {
        let corner = |rng: &mut Rng| st3d_scenes::awkward::grid_point(rng, 2);
        let ring: Vec<Point> = (0..rng.usize(1..9)).map(|_| corner(&mut rng)).collect();
        let mesh = face(std::slice::from_ref(&ring)).unwrap();
        assert!(ring.iter().all(|corner| mesh.vertices().contains(corner)), "{ring:?}");
        check_border(&mesh, &[ring]);
    }
}

/// Diamonds on a grid touch their neighbours and the outline, and may fence in islands.
#[test]
fn holes_that_touch() {
    let mut rng = Rng::with_seed(3);
    for side in [2, 3, 5, 5, 5, 8].repeat(200).into_iter().chain([60]) {
        let (margin, size) = (rng.i32(0..2), 2 * side);
        let (low, high) = (-margin, size + margin);
        let mut rings = vec![flat(&[(low, low), (high, low), (high, high), (low, high)])];
        for (x, y) in (0..side * side).map(|i| (i % side * 2 + 1, i / side * 2 + 1)) {
            let mut hole = flat(&[(x - 1, y), (x, y - 1), (x + 1, y), (x, y + 1)]);
            hole.rotate_left(rng.usize(..4));
            if rng.bool() {
                hole.reverse();
            }
            if rng.bool() {
                rings.push(hole);
            }
        }
        check(&rings);
    }
}

/// Columns of random heights: corners in line, and rings that meet themselves.
#[test]
fn outlines_that_touch_themselves() {
    let mut rng = Rng::with_seed(4);
    for columns in (2..12).cycle().take(1000).chain([400]) {
        let (mut below, mut above) = (Vec::new(), Vec::new());
        for x in 0..columns {
            let (low, high) = (-rng.i32(0..3), rng.i32(0..3));
            below.extend([(x, low), (x + 1, low)]);
            above.extend([(x, high), (x + 1, high)]);
        }
        below.extend(above.iter().rev());
        check(&[flat(&below)]);
    }
}

fn around(count: usize, mut radius: impl FnMut(f64) -> f64, turns: f64) -> Vec<Point> {
    let angles = (0..count).map(|i| std::f64::consts::TAU * turns * i as f64 / count as f64);
    angles.map(|angle| vec3(angle.cos(), angle.sin(), 0.0) * radius(angle)).collect()
}

#[test]
fn large_faces_in_any_plane_and_at_any_scale() {
    let mut rng = Rng::with_seed(5);
    let mut spiral = around(2000, |angle| 1.5 + angle / 6.0, 20.0);
    spiral.extend(around(2000, |angle| 1.0 + angle / 6.0, 20.0).iter().rev());
    let star = around(4000, |_| between(&mut rng, 1.0, 9.0), 1.0);
    for ring in [spiral, star, around(4000, |_| 1.0, 1.0)] {
        let turn = random_rotation(&mut rng);
        check(&[ring.iter().map(|&p| turn(p)).collect()]);
        let unscaled = face(std::slice::from_ref(&ring)).unwrap();
        for scale in [2f64.powi(-900), 2f64.powi(490)] {
            let scaled = face(&[ring.iter().map(|&p| p * scale).collect()]).unwrap();
            assert_eq!(scaled.corners(), unscaled.corners());
        }
    }
}

#[test]
fn only_a_large_face_is_refused_for_crossing_itself() {
    let rosette = |corners| around(corners, |angle| 2.0 + (angle * 2.5).cos(), 2.0);
    check_border(&face(&[rosette(512)]).unwrap(), &[rosette(512)]);
    let error = face(&[rosette(513)]).unwrap_err();
    assert!(matches!(error, MeshError::CrossingFace(at) if rosette(513).contains(&at)));
}
