//! Inputs whose answers are known, each in many poses.

use fastrand::Rng;
use st3d_geometry::{Mesh, vec3};
use st3d_scenes::shapes::{cube, cuboid, merged, point, sphere, triangle};
use st3d_scenes::{between, mesh_of, moved};

use crate::support::*;

fn in_poses(a: &Mesh, b: &Mesh, mut check: impl FnMut(&[u8], &[u8])) {
    let rng = &mut Rng::with_seed(1);
    for round in 0..9 {
        let [a, b] = posed(rng, round, [a, b]);
        check(&a, &b);
    }
}

#[track_caller]
fn has_depth(a: &Mesh, b: &Mesh, depth: f64) {
    let (mut found, mut cells) = (Vec::new(), 0);
    in_poses(a, b, |a, b| {
        let outcome = clash(a, b, 0.0);
        cells = cells.max(outcome.work.cells);
        found.push(outcome.measure());
        assert!(!clashes(a, b, depth + 1e-6) && (depth == 0.0 || clashes(a, b, 0.98 * depth)));
    });
    let rounding = if depth == 0.0 { 0.0 } else { 1e-8 };
    for found in found {
        assert_up_to_1_percent_low(found, depth, rounding);
    }
    let facets = (a.facets().len() + b.facets().len()) as u64;
    assert!(cells < 2000 + 100 * facets, "{cells} cells for {facets} facets");
}

#[track_caller]
fn has_hausdorff(a: &Mesh, b: &Mesh, distance: f64) {
    in_poses(a, b, |a, b| {
        let (outcome, rounding) = (hausdorff(a, b), if distance == 0.0 { 0.0 } else { 1e-8 });
        assert_up_to_1_percent_low(outcome.measure(), distance, rounding);
        assert!(outcome.work.cells < 100_000, "{:?}", outcome.work);
    });
}

fn flat_triangle() -> Mesh {
    triangle([[0.0, 0.0, 0.0], [4.0, 0.0, 0.0], [0.0, 4.0, 0.0]])
}

fn line(from: [f64; 3], to: [f64; 3]) -> Mesh {
    triangle([from, to, to])
}

#[test]
fn contact_has_no_depth() {
    let unit = cube(0.0, 1.0);
    has_depth(&unit, &cuboid([1.0, 0.0, 0.0], [2.0, 1.0, 1.0]), 0.0);
    has_depth(&unit, &cuboid([1.0, 1.0, 0.0], [2.0, 2.0, 1.0]), 0.0);
    has_depth(&unit, &cuboid([1.005, 0.5, 0.0], [2.0, 2.0, 1.0]), 0.0);
    has_depth(&unit, &flat_triangle(), 0.0);
    has_depth(&flat_triangle(), &retriangulated(&flat_triangle()), 0.0);
    let corner = merged([&cuboid([1.0, 0.0, 0.0], [2.0; 3]), &cuboid([0.0, 1.0, 0.0], [2.0; 3])]);
    has_depth(&unit, &corner, 0.0);
}

#[test]
fn a_peg_fits_a_hole_of_its_own_shape() {
    for sides in [3, 4, 17, 200] {
        has_depth(&peg(1.0, -1.0, 2.0, sides), &washer(sides), 0.0);
        has_depth(&peg(1.0, 0.0, 1.0, sides), &retriangulated(&washer(sides)), 0.0);
    }
    let ball = sphere(9, 12);
    has_depth(&ball, &merged([&cube(-2.0, 2.0), &ball]), 0.0);
}

#[test]
fn a_peg_that_is_too_thick_clashes() {
    for (sides, excess) in [(4, 1e-2), (17, 1e-5), (64, 1e-3)] {
        // The peg's edges are that far from the hole's.
        has_depth(&peg(1.0 + excess, -1.0, 2.0, sides), &washer(sides), excess);
    }
}

#[test]
fn aligned_boxes_overlap() {
    let a = cuboid([0.0; 3], [2.0, 1.0, 1.0]);
    has_depth(&a, &cuboid([1.95, 0.0, 0.0], [4.0, 1.0, 1.0]), 0.05);
    let [a, b] = [a, cuboid([1.75, 0.0, 0.0], [4.0, 1.0, 1.0])].map(|mesh| stored(&mesh));
    assert!(clashes(&a, &b, 0.24) && !clashes(&a, &b, 0.25));
}

#[test]
fn duplicates_are_as_deep_as_their_middle() {
    let wall = cuboid([0.0; 3], [30.0, 0.01, 4.0]);
    let inradius = |sides: f64| (std::f64::consts::PI / sides).cos();
    for (mesh, depth) in [
        (cube(0.0, 1.0), 0.5),
        (wall, 0.005),
        (fine_cube(6), 1.0),
        (peg(0.01, 0.0, 10.0, 15), 0.01 * inradius(15.0)),
        (peg(1.0, 0.0, 10.0, 64), inradius(64.0)),
        (washer(40), 0.5),
    ] {
        has_depth(&mesh, &mesh, depth);
        has_depth(&mesh, &retriangulated(&mesh), depth);
        has_hausdorff(&mesh, &retriangulated(&mesh), 0.0);
    }
}

#[test]
fn a_buried_mesh_counts_with_its_interior() {
    has_depth(&cube(0.0, 10.0), &cube(4.0, 6.0), 5.0);
    has_hausdorff(&cube(0.0, 10.0), &cube(4.0, 6.0), 4.0 * 3f64.sqrt());
    let hollow = merged([&cube(0.0, 10.0), &cube(2.0, 8.0)]);
    has_depth(&hollow, &cube(4.0, 6.0), 0.0);
    has_depth(&hollow, &point([1.5, 5.0, 5.0]), 0.5);
}

#[test]
fn thin_plates_that_cross_are_deep() {
    let a = cuboid([-1.0, -1.0, 0.0], [1.0, 1.0, 0.001]);
    let b = cuboid([0.0, -1.0, -1.0], [0.001, 1.0, 1.0]);
    in_poses(&a, &b, |a, b| assert!(clash(a, b, 0.5).measure() > 0.5));
}

#[test]
fn open_meshes_lines_and_points_have_depths() {
    let piercing = triangle([[1.0, 1.0, -0.25], [1.0, 1.0, 3.0], [1.5, 1.0, 3.0]]);
    has_depth(&flat_triangle(), &piercing, 0.25);
    has_depth(&flat_triangle(), &line([1.0, 1.0, -0.25], [1.0, 1.0, 3.0]), 0.25);
    has_depth(&line([0.0; 3], [2.0; 3]), &line([1.0; 3], [3.0; 3]), 0.0);
    has_depth(&line([0.0; 3], [2.0, 2.0, 0.0]), &line([2.0, 0.0, 0.0], [0.0, 2.0, 0.0]), 0.0);
    has_depth(&point([1.0; 3]), &point([1.0; 3]), 0.0);
    has_depth(&cube(0.0, 4.0), &line([1.0, 1.0, 0.5], [3.0, 1.0, 0.5]), 0.5);
    let lidless = mesh_of(cube(0.0, 10.0).facets().take(10));
    has_depth(&lidless, &cube(4.0, 6.0), 0.0);
    let with_aerial = merged([&cube(20.0, 21.0), &line([5.0; 3], [5.0, 5.0, 6.0])]);
    has_depth(&with_aerial, &cube(0.0, 10.0), 5.0);
    has_hausdorff(&point([0.0; 3]), &point([3.0, 4.0, 0.0]), 5.0);
    let ends = merged([&point([0.0; 3]), &point([2.0, 0.0, 0.0])]);
    has_hausdorff(&line([0.0; 3], [2.0, 0.0, 0.0]), &ends, 1.0);
}

#[test]
fn parts_that_overlap_are_one_interior() {
    let walls = merged([&cuboid([0.0; 3], [10.0, 2.0, 3.0]), &cuboid([0.0; 3], [2.0, 10.0, 3.0])]);
    has_depth(&walls, &point([1.0, 1.0, 1.5]), 1.0);
    has_depth(&walls, &cuboid([2.0, 2.0, 0.0], [5.0; 3]), 0.0);
}

#[test]
fn boxes_agree_with_closed_forms() {
    let rng = &mut Rng::with_seed(2);
    for round in 0..300 {
        // One cross-section, so that no facets cross.
        let (width, height) = (between(rng, 0.01, 3.0), between(rng, 0.01, 3.0));
        let (start, end) = (between(rng, 0.0, 4.0), between(rng, 4.0, 8.0));
        let a = cuboid([0.0; 3], [4.0, width, height]);
        let b = cuboid([start, 0.0, 0.0], [end, width, height]);
        let longer = 4.0f64.max(end - start);
        let depth = (4.0 - start).min(0.5 * longer.min(width).min(height));
        let [left, right] = posed(rng, round, [&a, &b]);
        let outcome = clash(&left, &right, 0.0);
        assert_up_to_1_percent_low(outcome.measure(), depth, 1e-8);
        let location = outcome.row.unwrap().location.unwrap();
        assert!(holds(&left, location) && holds(&right, location));
        let distance = hausdorff(&left, &right).measure();
        assert_up_to_1_percent_low(distance, start.max(end - 4.0), 1e-8);
    }
}

#[test]
fn extreme_sizes_scale() {
    let (a, b) = (cube(0.0, 10.0), cube(4.0, 6.0));
    for size in [1e-140, 1e-30, 1e30, 1e140] {
        let [a, b] = [&a, &b].map(|mesh| stored(&moved(mesh, |p| p * size)));
        assert_up_to_1_percent_low(clash(&a, &b, 0.0).measure() / size, 5.0, 1e-12);
        assert_up_to_1_percent_low(hausdorff(&a, &b).measure() / size, 48f64.sqrt(), 1e-12);
    }
    let speck = stored(&moved(&sphere(20, 20), |p| p * 1e-100 + vec3(1e-99, 0.0, 0.0)));
    let hall = stored(&cube(-1e100, 1e100));
    assert_up_to_1_percent_low(clash(&speck, &hall, 0.0).measure() / 1e100, 1.0, 1e-12);
    assert_up_to_1_percent_low(hausdorff(&speck, &hall).measure() / 1e100, 3f64.sqrt(), 1e-12);
}
