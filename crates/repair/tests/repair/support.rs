//! Poses and measures that the tests share.

use fastrand::Rng;
use st3d_geometry::{Facet, Mesh, Point};
use st3d_scenes::{mesh_of, moved, random_point, random_rotation};
use st3d_shells::{Membership, Shells};

/// A third stay as they are, a third are turned, and a third are also shifted by about 1e6.
pub fn posed(rng: &mut Rng, mesh: &Mesh) -> Mesh {
    let (turn, shift) = (random_rotation(rng), random_point(rng) * 1e6);
    match rng.u8(0..3) {
        0 => mesh.clone(),
        1 => moved(mesh, turn),
        _ => moved(mesh, |point| turn(point) + shift),
    }
}

pub fn without(mesh: &Mesh, is_gone: impl Fn(Facet) -> bool) -> Mesh {
    mesh_of(mesh.facets().filter(|&facet| !is_gone(facet)))
}

#[track_caller]
pub fn closed(mesh: &Mesh, tolerance: f64) -> Mesh {
    st3d_repair::close(mesh, tolerance).unwrap().expect("it has a volume to close")
}

fn cone([a, b, c]: Facet, apex: Point) -> f64 {
    (a - apex).cross(b - apex).dot(c - apex) / 6.0
}

/// Right only if all facets face outwards.
pub fn signed_volume(mesh: &Mesh) -> f64 {
    mesh.facets().map(|facet| cone(facet, mesh.vertices()[0])).sum()
}

/// The sum over its shells, however their facets face.
pub fn volume(mesh: &Mesh) -> f64 {
    let shells = Shells::of(mesh);
    assert!(shells.is_closed());
    let mut volumes = vec![0.0; shells.shells.len()];
    for (facet, &Membership { shell, weight }) in mesh.facets().zip(&shells.memberships) {
        if weight != 0 {
            volumes[shell as usize] += f64::from(weight) * cone(facet, mesh.vertices()[0]);
        }
    }
    volumes.into_iter().map(f64::abs).sum()
}

pub fn is_near(found: f64, wanted: f64, share: f64) -> bool {
    (found - wanted).abs() <= share * wanted
}

pub fn rounds() -> u64 {
    std::env::var("REPAIR_ROUNDS").map_or(1500, |rounds| rounds.parse().unwrap())
}
