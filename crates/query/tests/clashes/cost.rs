//! Counted work, where a careless search would take far more.

use std::cell::Cell;
use std::rc::Rc;

use fastrand::Rng;
use st3d_geometry::{Mesh, Point, interrupt, vec3};
use st3d_scenes::boxes::BoxScene;
use st3d_scenes::shapes::{cuboid, sphere};
use st3d_scenes::{awkward, mesh_of, moved, random_point, random_rotation};

use crate::support::*;

fn noisy(rng: &mut Rng, mesh: &Mesh, noise: f64) -> Mesh {
    moved(mesh, |p| p + random_point(rng) * noise)
}

#[test]
fn noisy_contact_is_dismissed_without_subdividing() {
    let rng = &mut Rng::with_seed(7);
    let pairs = [
        (cuboid([0.0; 3], [20.0, 20.0, 0.3]), cuboid([1.0, 1.0, 0.3], [15.0, 1.2, 3.0])),
        (fine_cube(8), moved(&fine_cube(7), |p| p + vec3(2.0, 0.3, 0.1))),
        (peg(1.0, -1.0, 2.0, 4), washer(4)),
        (peg(1.0, -1.0, 2.0, 48), washer(48)),
    ];
    for (round, (a, b)) in pairs.iter().flat_map(|pair| (0..6).map(move |round| (round, pair))) {
        let facets = (a.facets().len() + b.facets().len()) as u64;
        let offset = Point::splat([0.0, 0.0, 1e7][round % 3]);
        let meshes = [a, b].map(|mesh| moved(&noisy(rng, mesh, 1e-9), |p| p + offset));
        let [a, b] = posed(rng, round, meshes.each_ref());
        let (tolerant, exact) = (clash(&a, &b, 0.002), clash(&a, &b, 0.0));
        println!("{facets} {:?} {:?} {}", tolerant.work, exact.work, exact.measure());
        assert!(tolerant.row.is_none() && exact.measure() < 2e-8);
        assert!(tolerant.work.cells < 10 * facets, "{:?} for {facets}", tolerant.work);
        assert!(exact.work.cells < 100 * facets, "{:?} for {facets}", exact.work);
    }
}

#[test]
fn large_meshes_that_meet_in_a_small_place_cost_little() {
    let ball = sphere(708, 708);
    let shift = vec3(1.0, 1.0, 1.0) * (1.999 / 3f64.sqrt());
    let [a, b] = [stored(&ball), stored(&moved(&ball, |p| p + shift))];
    let outcome = clash(&a, &b, 0.0);
    println!("{:?} {} of {}", outcome.work, outcome.bytes_read, a.len() + b.len());
    assert_up_to_1_percent_low(outcome.measure(), 0.001, 2e-5);
    assert!(outcome.work.cells < 40_000 && outcome.work.facets < 1_000_000, "{:?}", outcome.work);
    assert!(outcome.bytes_read < (a.len() + b.len()) / 10, "{}", outcome.bytes_read);
}

#[test]
fn equal_balls_cost_less_than_their_facets() {
    let ball = stored(&sphere(150, 150));
    let outcome = clash(&ball, &ball, 0.0);
    println!("{:?}", outcome.work);
    assert_up_to_1_percent_low(outcome.measure(), 1.0, 1e-3);
    assert!(outcome.work.cells < 20_000, "{:?}", outcome.work);
}

#[test]
fn hausdorff_distances_of_near_duplicates_take_a_few_cells_for_each_facet() {
    let rng = &mut Rng::with_seed(8);
    for mesh in [sphere(60, 60), fine_cube(20), peg(1.0, 0.0, 50.0, 700)] {
        let (value, facets) = (stored(&mesh), mesh.facets().len() as u64);
        assert_eq!(hausdorff(&value, &value).work.cells, 0);
        let shifted = moved(&mesh, |p| p + vec3(6e-7, 0.0, 8e-7));
        for (near, most) in [(noisy(rng, &mesh, 1e-9), 2e-9), (shifted, 1.001e-6)] {
            let outcome = hausdorff(&value, &stored(&near));
            println!("{facets} {:?}", outcome.work);
            assert!(outcome.measure() > most / 4.0 && outcome.measure() < most);
            assert!(outcome.work.cells < 30 * facets, "{:?} for {facets}", outcome.work);
        }
    }
}

#[test]
fn searches_pass_a_checkpoint_for_each_cell() {
    let [a, b] = [peg(1.0, -1.0, 2.0, 100), washer(100)].map(|mesh| stored(&mesh));
    let count = Rc::new(Cell::new(0));
    let counter = Rc::clone(&count);
    interrupt::replace_hook(Some(Rc::new(move || counter.set(counter.get() + 1))));
    let cells = clash(&a, &b, 0.0).work.cells + hausdorff(&a, &b).work.cells;
    interrupt::replace_hook(None);
    assert!(cells > 100 && count.get() >= cells);
}

/// The overlap is a needle, a million million times as long as it is wide.
#[test]
fn edges_that_overlap_by_noise_are_not_halved_for_ever() {
    let rng = &mut Rng::with_seed(2788);
    let boxes = mesh_of(BoxScene::new(rng).facets);
    let (turn, place) = (random_rotation(rng), awkward::random_placement(rng));
    for _ in 0..300 {
        let shift = awkward::grid_point(rng, 1) * (boxes.bounds().size().x / 3.0);
        let other = noisy(rng, &moved(&boxes, |p| p + shift), 1e-9);
        let [a, b] = [&boxes, &other].map(|mesh| stored(&moved(mesh, |p| place(turn(p)))));
        let work = clash(&a, &b, 0.0).work;
        assert!(work.cells < 50_000, "{work:?}");
    }
}

/// Off an edge its two facets are equally far, all along it.
#[test]
fn copies_that_differ_by_noise_are_not_halved_along_their_edges() {
    let rng = &mut Rng::with_seed(5089);
    let mesh = awkward::shape(rng, 100);
    let (turn, place) = (random_rotation(rng), awkward::random_placement(rng));
    for _ in 0..100 {
        let other = noisy(rng, &mesh, 1e-9);
        let [a, b] = [&mesh, &other].map(|mesh| stored(&moved(mesh, |p| place(turn(p)))));
        let work = hausdorff(&a, &b).work;
        assert!(work.cells < 50_000, "{work:?}");
    }
}
