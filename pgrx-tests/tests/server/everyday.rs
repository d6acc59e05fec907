//! Measures, transforms, containment and equality.

use fastrand::Rng;
use st3d_scenes::shapes::{cube, cuboid, merged, point, sphere};
use st3d_scenes::{awkward, mesh_of};
use st3d_server_tests::*;

#[test]
fn facts_about_a_box() {
    let db = &mut session();
    db.load(
        "t",
        &[cuboid([1.0, 2.0, 3.0], [2.0, 4.0, 6.0]).with_srid(7415).unwrap(), Default::default()],
    );
    let facts = "SELECT st3d_area(mesh), st3d_volume(mesh), st3d_is_closed(mesh), st3d_num_facets(mesh), st3d_num_vertices(mesh),
                 st3d_srid(mesh), st3d_centroid(mesh), st3d_box(mesh), (st3d_box(mesh)).max_z FROM t ORDER BY id";
    assert_eq!(
        db.rows(facts),
        ["22 6 t 12 8 7415 {1.5,3,4.5} (1,2,3,2,4,6) 6", "0 NULL f 0 0 0 NULL NULL NULL"]
    );
    assert_eq!(db.rows("SELECT min_x, max_x FROM t, st3d_box(mesh) WHERE id = 1"), ["1 2"]);
    let summaries = db.rows("SELECT st3d_summary(mesh) FROM t ORDER BY id");
    assert!(
        summaries[0].starts_with(
            "closed, 12 facets, 8 vertices, 1 voxels, 2 levels, SRID 7415, box (1.0 2.0 3.0) to"
        ),
        "{summaries:?}"
    );
    assert_eq!(db.text("SELECT st3d_centroid('LINESTRING(0 0 0, 2 0 0, 2 6 0)'), st3d_centroid('MULTIPOINT(0 0 0, 2 4 6)')"), "{1.75,2.25,0} {1,2,3}");
}

#[test]
fn transforms_keep_the_srid() {
    let db = &mut session();
    for (moved, expected) in [
        ("translate(p, 1, 1, 1)", "2, 3, 4"),
        ("scale(p, 2)", "2, 4, 6"),
        ("scale(p, 1, 0, -1)", "1, 0, -3"),
        ("rotate(p, pi() / 2)", "-2, 1, 3"),
        ("rotate(p, 2 * pi() / 3, 5, 5, 5)", "3, 1, 2"),
        ("affine(p, 0, 1, 0, 0, 0, 2, 3, 0, 0, 10, 20, 30)", "12, 26, 33"),
    ] {
        assert!(db.number(&format!("SELECT st3d_distance(st3d_{moved}, st3d_point({expected}, 7415)) FROM st3d_point(1, 2, 3, 7415) p")) < 1e-14, "{moved}");
    }
    db.assert_fails("SELECT st3d_scale(st3d_point(1, 2, 3), 1e200)", "22023", "beyond the limit");
    db.assert_fails("SELECT st3d_rotate(st3d_point(1, 2, 3), 1, 0, 0, 0)", "22023", "no direction");
    db.assert_fails("SELECT st3d_set_srid(st3d_point(1, 2, 3), -1)", "22023", "SRID -1");
}

#[test]
fn closest_points_lie_on_the_meshes_at_their_distance() {
    let db = &mut session();
    let meshes: Vec<_> =
        (0..6).map(|seed| awkward::scene(&mut Rng::with_seed(seed), 14, 100)).collect();
    for (scene, number) in meshes.iter().zip(0..) {
        db.load(&format!("t{number}"), scene);
        let scale = scene.iter().map(|mesh| mesh.bounds().high.max_abs()).fold(0.0, f64::max);
        let worst = db.number(&format!(
            "SELECT max(greatest(st3d_distance(p, a.mesh), st3d_distance(q, b.mesh), abs(st3d_distance(p, q) - st3d_distance(a.mesh, b.mesh))))
             FROM t{number} a, t{number} b, st3d_closest_points(a.mesh, b.mesh),
                  st3d_point(on_a[1], on_a[2], on_a[3]) p, st3d_point(on_b[1], on_b[2], on_b[3]) q"
        ));
        assert!(worst <= scale * 1e-13, "{worst} at a scale of {scale}");
    }
}

#[test]
fn containment() {
    let db = &mut session();
    let hollow = merged([&cube(0.0, 10.0), &cube(4.0, 6.0)]);
    let around_cavity = cube(3.0, 7.0);
    for (inner, contained, distance) in [
        (cube(1.0, 2.0), "t", 0.0),
        (merged([&cube(1.0, 2.0), &point([8.0; 3])]), "t", 0.0),
        (merged([&cube(1.0, 2.0), &point([5.0; 3])]), "f", 0.0),
        (cube(4.5, 5.5), "f", 0.5),
        (cube(0.0, 2.0), "f", 0.0),
        (mesh_of(around_cavity.facets().take(10)), "t", 0.0),
        (around_cavity, "f", 0.0),
        (cube(-1.0, 11.0), "f", 0.0),
    ] {
        assert_eq!(
            db.text(&format!("SELECT st3d_contains({}, {})", literal(&hollow), literal(&inner))),
            contained,
            "{inner:?}"
        );
        crate::cases::check(db, &hollow, &inner, true, distance, 0.0);
    }
}

#[test]
fn levels_and_voxels_as_meshes() {
    let db = &mut session();
    db.load("t", &[sphere(30, 40)]);
    let facets = |mesh: &str| format!("SELECT st3d_num_facets({mesh}) FROM t");
    let [coarse, fine, all] =
        ["st3d_level(mesh, 1)", "st3d_level(mesh, st3d_num_levels(mesh))", "mesh"]
            .map(|mesh| db.number(&facets(mesh)));
    assert!(coarse * 2.0 < fine && fine * 3.0 < all, "{coarse} {fine} {all}");
    db.assert_fails(&facets("st3d_level(mesh, 0)"), "22023", "no level 0: the mesh has 2");
    let voxels = "SELECT sum(num_facets), max(num_facets) <= 64, abs(sum(st3d_area(facets)) - max(st3d_area(mesh))) < 1e-12,
                  bool_and(st3d_intersects(facets, st3d_point(anchor[1], anchor[2], anchor[3]))) FROM t, st3d_voxels(mesh)";
    assert_eq!(db.text(voxels), format!("{all} t t t"));
}

#[test]
fn equality_is_of_geometry_and_not_of_preparation() {
    let db = &mut session();
    let ball = sphere(9, 12);
    db.load(
        "t",
        &[
            mesh_of(ball.facets().collect::<Vec<_>>().into_iter().rev()),
            ball.clone().with_srid(1).unwrap(),
            ball,
            point([0.0; 3]),
            point([-0.0; 3]),
        ],
    );
    db.run("INSERT INTO t SELECT id + 10, st3d_prepare(mesh, 8) FROM t");
    for off in ["enable_hashagg", "enable_sort"] {
        let groups = format!(
            "SET LOCAL {off} = off; SELECT string_agg(id::text, ',' ORDER BY id) FROM t GROUP BY mesh"
        );
        assert_eq!(db.sorted(&groups), ["1,11", "2,12", "3,13", "4,5,14,15"]);
    }
    assert_eq!(db.text("SELECT count(DISTINCT mesh) FROM t"), "4");
    let consistent = "SELECT bool_and((a.mesh < b.mesh) = (b.mesh > a.mesh) AND (a.mesh <= b.mesh) <> (a.mesh > b.mesh)
                      AND (a.mesh <> b.mesh) = (a.mesh < b.mesh OR NOT b.mesh >= a.mesh)) FROM t a, t b";
    assert_eq!(db.text(consistent), "t");
    assert_eq!(db.text("SELECT bool_and(amvalidate(oid)) FROM pg_opclass WHERE opcintype = 'polyhedron3d'::regtype"), "t");
}
