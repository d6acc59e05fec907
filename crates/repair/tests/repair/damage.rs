//! Buildings get their volume back, whatever has been done to them.

use fastrand::Rng;
use st3d_geometry::{Facet, Mesh};
use st3d_scenes::{between, mesh_of, random_direction};

use crate::buildings::{Building, building};
use crate::support::{closed, is_near, posed, rounds, signed_volume, volume};

/// The building without its floor, a wall or both, and then what was taken.
fn opened(rng: &mut Rng, Building { floor, roof, walls, .. }: &Building) -> [Vec<Facet>; 2] {
    let (mut kept, mut taken) = (walls.clone(), Vec::new());
    let choice = rng.u8(0..3);
    if choice != 0 {
        taken.push(kept.swap_remove(rng.usize(..walls.len())));
    }
    if choice == 1 { &mut kept } else { &mut taken }.push(floor.clone());
    kept.push(roof.clone());
    [kept.concat(), taken.concat()]
}

fn shuffle(rng: &mut Rng, facets: &mut [Facet]) {
    rng.shuffle(facets);
    facets.iter_mut().for_each(|facet| facet.rotate_left(rng.usize(..3)));
}

fn flip_some(rng: &mut Rng, facets: &mut [Facet]) {
    let share = rng.f64();
    facets.iter_mut().filter(|_| rng.f64() < share).for_each(|facet| facet.reverse());
}

fn add_t_junctions(rng: &mut Rng, facets: &mut Vec<Facet>) {
    for _ in 0..rng.usize(1..8) {
        let [a, b, c] = facets.swap_remove(rng.usize(..facets.len()));
        let middle = a + (b - a) * between(rng, 0.2, 0.8);
        facets.extend([[a, middle, c], [middle, b, c]]);
    }
}

fn add_copies(rng: &mut Rng, facets: &mut Vec<Facet>) {
    for _ in 0..rng.usize(1..12) {
        facets.push(facets[rng.usize(..facets.len())]);
    }
}

/// Fins on edges, and loose scraps. A fin on a hole's rim would be just more of the surface.
fn flaps(rng: &mut Rng, facets: &[Facet], taken: &[Facet]) -> Vec<Facet> {
    let mut flaps = Vec::new();
    for _ in 0..rng.usize(1..5) {
        let [a, b, _] = facets[rng.usize(..facets.len())];
        let [tip, other] = [(); 2].map(|()| a + random_direction(rng) * between(rng, 0.5, 3.0));
        let is_on_rim = taken.iter().any(|facet| facet.contains(&a) && facet.contains(&b));
        flaps.push(if is_on_rim || rng.u8(0..4) == 0 { [tip, other, a] } else { [a, b, tip] });
    }
    flaps
}

#[test]
fn caps_are_the_missing_faces_and_face_outwards() {
    for seed in 0..rounds() {
        let rng = &mut Rng::with_seed(seed);
        let building = building(rng);
        let [mut kept, taken] = opened(rng, &building);
        shuffle(rng, &mut kept);
        let area = mesh_of([kept.clone(), taken].concat()).area();
        let open = posed(rng, &mesh_of(kept));
        let mesh = closed(&open, 0.0);
        assert!(is_near(signed_volume(&mesh), building.volume, 1e-7), "seed {seed}");
        assert!(is_near(mesh.area(), area, 1e-7), "seed {seed}");
        assert!(open.facets().eq(mesh.facets().take(open.corners().len())), "seed {seed}");
    }
}

#[test]
fn flips_t_junctions_flaps_copies_and_jitter_do_not_change_the_volume() {
    let mut wrong = Vec::new();
    for seed in 0..rounds() {
        let rng = &mut Rng::with_seed(seed);
        let building = building(rng);
        let [mut facets, taken] = opened(rng, &building);
        shuffle(rng, &mut facets);
        let flaps = if rng.bool() { flaps(rng, &facets, &taken) } else { Vec::new() };
        if rng.bool() {
            add_t_junctions(rng, &mut facets);
        }
        facets.extend(flaps);
        if rng.bool() {
            add_copies(rng, &mut facets);
        }
        flip_some(rng, &mut facets);
        shuffle(rng, &mut facets);
        let tolerance = if rng.bool() { 1e-3 } else { 0.0 };
        for corner in facets.as_flattened_mut() {
            *corner = *corner + random_direction(rng) * (0.2 * tolerance);
        }
        let open = posed(rng, &mesh_of(facets));
        let mesh = st3d_repair::close(&open, tolerance).unwrap();
        let found = mesh.as_ref().map_or(0.0, volume);
        if !is_near(found, building.volume, 1e-3) {
            wrong.push((seed, found / building.volume));
        }
        mesh.inspect(|mesh| assert_has_no_new_vertex(mesh, &open));
    }
    assert_eq!(wrong, []);
}

#[test]
fn t_junctions_that_are_rounded_to_millimetres_need_no_tolerance() {
    for seed in 0..rounds() {
        let rng = &mut Rng::with_seed(seed);
        let building = building(rng);
        let [mut facets, _] = opened(rng, &building);
        shuffle(rng, &mut facets);
        add_t_junctions(rng, &mut facets);
        let posed = posed(rng, &mesh_of(facets));
        let open = st3d_scenes::moved(&posed, |point| point.map(|x| (x * 1e3).round() / 1e3));
        let found = volume(&closed(&open, 0.0));
        assert!(is_near(found, building.volume, 2e-3), "seed {seed}: {found} {}", building.volume);
    }
}

fn assert_has_no_new_vertex(mesh: &Mesh, open: &Mesh) {
    assert!(mesh.vertices().iter().all(|vertex| open.vertices().contains(vertex)));
}
