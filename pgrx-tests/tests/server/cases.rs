//! Small inputs of the kinds that have broken other 3D tools. Each goes through every function.

use st3d_geometry::Mesh;
use st3d_scenes::shapes::{cube, cuboid, octahedron, point, triangle};
use st3d_scenes::{mesh_of, moved};
use st3d_server_tests::*;

const T: [[f64; 3]; 3] = [[0.0, 0.0, 0.0], [4.0, 0.0, 0.0], [0.0, 4.0, 0.0]];

fn along_x(low: f64, high: f64) -> Mesh {
    cuboid([low, 0.0, 0.0], [high, 1.0, 1.0])
}

/// Scalars and joins, both ways round, agree on a distance this close to `expected`.
#[track_caller]
pub fn check(db: &mut Db, a: &Mesh, b: &Mesh, solid: bool, expected: f64, tolerance: f64) {
    db.run("DROP TABLE IF EXISTS pair");
    db.load("pair", &[a.clone(), b.clone()]);
    let both_ways = "FROM pair a JOIN pair b ON a.id <> b.id";
    let distance =
        db.number(&format!("SELECT DISTINCT st3d_distance(a.mesh, b.mesh, {solid}) {both_ways}"));
    assert!((distance - expected).abs() <= tolerance, "{distance} is not {expected}");
    let (options, touching) = (
        format!("exclude_self => true, solid => {solid}"),
        if distance == 0.0 { 2.0 } else { 0.0 },
    );
    for lod in ["on", "off"] {
        db.run(&format!("SET st3d.lod = {lod}"));
        for (limit, count) in [(distance, 2.0), (distance.next_down().max(0.0), touching)] {
            for rows in [
                format!("{both_ways} WHERE st3d_dwithin(a.mesh, b.mesh, {limit:e}, {solid})"),
                format!("FROM st3d_within_join('pair', 'pair', {limit:e}, {options})"),
                format!(
                    "FROM st3d_distance_join('pair', 'TABLE pair', {limit:e}, {options}) WHERE distance = {distance:e}"
                ),
            ] {
                assert_eq!(db.number(&format!("SELECT count(*) {rows}")), count, "{rows}");
            }
        }
        assert_eq!(
            db.number(&format!(
                "SELECT count(*) {both_ways} WHERE st3d_intersects(a.mesh, b.mesh, {solid})"
            )),
            touching
        );
        assert_eq!(
            db.number(&format!(
                "SELECT count(*) FROM st3d_intersects_join('pair', 'pair', {options})"
            )),
            touching
        );
        assert_eq!(
            db.number(&format!(
                "SELECT DISTINCT distance FROM st3d_knn_join('pair', 'pair', 1, {options})"
            )),
            distance
        );
    }
}

#[test]
fn nesting() {
    let db = &mut session();
    check(db, &cube(0.0, 10.0), &cube(4.0, 6.0), false, 4.0, 0.0);
    check(db, &cube(0.0, 10.0), &cube(4.0, 6.0), true, 0.0, 0.0);
    db.load("nested", &[cube(0.0, 10.0), cube(2.0, 8.0), cube(4.0, 6.0)]);
    let pairs = |solid| {
        format!(
            "SELECT * FROM st3d_intersects_join('nested', 'nested', solid => {solid}) WHERE left_id < right_id"
        )
    };
    assert_eq!(db.text(&pairs(false)), "");
    assert_eq!(db.sorted(&pairs(true)), ["1 2", "1 3", "2 3"]);
}

#[test]
fn aligned_boxes() {
    let db = &mut session();
    check(db, &along_x(0.0, 2.0), &along_x(1.95, 4.0), false, 0.0, 0.0);
    check(db, &cube(0.0, 1.0), &along_x(1.0, 2.0), false, 0.0, 0.0);
    check(db, &cube(0.0, 1.0), &along_x(1.25, 2.0), false, 0.25, 0.0);
    assert_eq!(
        db.text("SELECT * FROM st3d_within_join('pair', 'pair', 0.2, exclude_self => true)"),
        ""
    );
}

#[test]
fn an_edge_through_a_face() {
    let needle = triangle([[1.0, 1.0, -1.0], [1.0, 1.0, 1.0], [1.5, 1.0, 1.0]]);
    check(&mut session(), &triangle(T), &needle, false, 0.0, 0.0);
}

#[test]
fn faces_without_area() {
    let db = &mut session();
    let repeated = triangle([[0.0, 0.0, 0.0], [4.0, 4.0, 0.0], [4.0, 4.0, 0.0]]);
    check(db, &repeated, &point([3.0, 1.0, 0.0]), false, 2f64.sqrt(), 1e-15);
    check(db, &triangle(T), &point([3.0, 3.0, 0.0]), false, 2f64.sqrt(), 1e-15);
    let collinear = triangle([[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [2.0, 0.0, 0.0]]);
    check(db, &collinear, &point([1.0, 3.0, 4.0]), false, 5.0, 0.0);
}

#[test]
fn coplanar_overlap_in_all_corner_orders() {
    let orders = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
    let db = &mut session();
    for (table, corners) in [("a", T), ("b", [[0.0, 0.0, 0.0], [2.0, 1.0, 0.0], [-1.0, 2.0, 0.0]])]
    {
        db.load(table, &orders.map(|order| triangle(order.map(|at| corners[at]))));
    }
    assert_eq!(db.number("SELECT count(*) FROM st3d_intersects_join('a', 'b')"), 36.0);
    assert_eq!(db.text("SELECT bool_and(st3d_intersects(a.mesh, b.mesh)) FROM a, b"), "t");
}

#[test]
fn the_nearest_box_is_not_the_nearest_mesh() {
    let db = &mut session();
    db.load("u", &[cube(0.0, 1.0)]);
    db.load(
        "others",
        &[triangle([[9.0, 0.0, 0.0], [0.0, 9.0, 0.0], [0.0, 0.0, 9.0]]), along_x(3.0, 4.0)],
    );
    let nearest = |k| {
        format!(
            "SELECT right_id, rank, round(distance::numeric, 12) FROM st3d_knn_join('u', 'others', {k})"
        )
    };
    assert_eq!(db.rows(&nearest(1)), ["2 1 2.000000000000"]);
    assert_eq!(db.rows(&nearest(2))[1], format!("1 2 {:.12}", 2.0 * 3f64.sqrt()));
}

#[test]
fn a_ray_through_a_vertex() {
    let db = &mut session();
    check(db, &octahedron(2.0), &point([0.0; 3]), true, 0.0, 0.0);
    check(db, &octahedron(2.0), &point([1.5, 0.0, -1.5]), true, 0.5f64.sqrt(), 1e-15);
}

#[test]
fn a_solid_with_a_hole_is_a_surface() {
    check(
        &mut session(),
        &mesh_of(cube(0.0, 1.0).facets().take(10)),
        &point([0.5; 3]),
        true,
        0.5,
        0.0,
    );
}

#[test]
fn national_grid_and_millimetres() {
    let db = &mut session();
    let at = |y: f64| cuboid([0.0, y, 0.0], [1.0, y + 1.0, 1.0]);
    check(db, &at(5_000_000.0), &at(5_000_001.01), false, 0.01, 1e-9);
    let small = |corners| moved(&triangle(corners), |p| p * 0.001);
    let below = small([[-1.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, -1.0]]);
    check(
        db,
        &below,
        &small([[0.0, -1.0, 1.0], [0.0, 1.0, 1.0], [0.0, 0.0, 2.0]]),
        false,
        0.001,
        1e-18,
    );
}

#[test]
fn tied_neighbours_go_to_the_lowest_keys() {
    let db = &mut session();
    db.load("u", &[cube(0.0, 1.0)]);
    let at = |x: f64, y: f64| cuboid([x, y, 0.0], [x + 1.0, y + 1.0, 1.0]);
    db.load("around", &[at(2.0, 0.0), at(-2.0, 0.0), at(0.0, 2.0), at(0.0, -2.0)]);
    assert_eq!(db.rows("SELECT * FROM st3d_knn_join('u', 'around', 2)"), ["1 1 1 1", "1 2 2 1"]);
    let unranked =
        "SELECT * FROM st3d_knn_join('u', 'SELECT -id, mesh FROM around', 2, ranked => false)";
    assert_eq!(db.sorted(unranked), ["1 -3 NULL NULL", "1 -4 NULL NULL"]);
}
