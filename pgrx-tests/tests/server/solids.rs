//! Interiors through SQL: one answer from every function, join and plan, in both stored formats.

use fastrand::Rng;
use st3d_geometry::Mesh;
use st3d_scenes::boxes::BoxScene;
use st3d_scenes::shapes::{cube, point};
use st3d_scenes::{awkward, mesh_of, moved, random_rotation};
use st3d_server_tests::*;

use crate::random_plans::{NODE, RESET, WITH_INDEX, WITH_NEITHER, WITH_NODE};

#[test]
fn every_way_to_ask_agrees_with_the_cells() {
    for seed in 0..12 {
        let (rng, db) = (&mut Rng::with_seed(seed), &mut session());
        let (scene, turn) = (BoxScene::new(rng), random_rotation(rng));
        let mut cells = scene.cells();
        let volume: f64 = cells
            .iter()
            .map(|(cell, solids)| cell.size().to_array().iter().product::<f64>() * *solids as f64)
            .sum();
        rng.shuffle(&mut cells);
        cells.truncate(200);
        db.load("solid", &[moved(&mesh_of(scene.facets), &turn)]);
        db.load(
            "spots",
            &cells
                .iter()
                .map(|(cell, _)| point(turn(cell.center()).to_array()))
                .collect::<Vec<_>>(),
        );
        assert!(
            (db.number("SELECT st3d_volume(mesh) FROM solid WHERE st3d_is_closed(mesh)") - volume)
                .abs()
                < 1e-6
        );
        let inside = cells.iter().zip(1..).filter(|((_, solids), _)| *solids > 0);
        let expected: Vec<String> = inside.map(|(_, id): (_, i32)| id.to_string()).collect();
        db.run("CREATE INDEX ON spots USING gist (mesh)");
        for rows in [
            "right_id FROM st3d_contains_join('solid', 'spots')",
            "right_id::int FROM st3d_contains_join('solid', 'spots', NULL::text)",
            "left_id FROM st3d_intersects_join('spots', 'solid', solid => true)",
            "left_id FROM st3d_knn_join('spots', 'solid', 1, solid => true) WHERE distance = 0",
            "s.id FROM solid, spots s WHERE st3d_distance(solid.mesh, s.mesh, solid => true) = 0",
        ] {
            assert_eq!(
                db.rows(&format!("SELECT {rows} ORDER BY 1")),
                expected,
                "seed {seed}: {rows}"
            );
        }
        let plain =
            "SELECT s.id FROM solid JOIN spots s ON st3d_contains(solid.mesh, s.mesh) ORDER BY 1";
        for plan in [WITH_NEITHER, WITH_INDEX, WITH_NODE] {
            assert_eq!(
                db.rows(&format!("{RESET}; {plan}; {plain}")),
                expected,
                "seed {seed}: {plan}"
            );
        }
        assert!(db.plans(plain, NODE));
    }
}

#[test]
fn the_containment_join_follows_the_rules_of_the_others() {
    let db = &mut session();
    db.load("t", &awkward::scene(&mut Rng::with_seed(3), 80, 60));
    db.run("INSERT INTO t VALUES (81, NULL), (82, 'TIN EMPTY'); CREATE VIEW keyed AS SELECT id % 2, mesh FROM t");
    let scalar = format!(
        "{WITH_NEITHER}; SELECT a.id, b.id FROM t a JOIN t b ON st3d_contains(a.mesh, b.mesh)"
    );
    assert!(db.sorted(&scalar).len() > 2);
    assert_eq!(db.sorted("SELECT * FROM st3d_contains_join('t', 't')"), db.sorted(&scalar));
    assert_eq!(
        db.rows(
            "SELECT * FROM st3d_contains_join('TABLE keyed', 'TABLE keyed', exclude_self => true)"
        )
        .len(),
        db.rows(&format!("{scalar} AND a.id % 2 <> b.id % 2")).len()
    );
    assert_eq!(db.text("SELECT * FROM st3d_contains_join('t', NULL, NULL::int)"), "");
    let other = "SELECT st3d_contains_join('t', 'SELECT 1, st3d_point(0, 0, 0, 7415)')";
    db.assert_fails(other, "22023", "mixed SRIDs");
}

/// A cube, two boxes without lids, and points in all three.
fn with_open_boxes(db: &mut Db) {
    let lidless = |low: f64| mesh_of(cube(low, low + 1.0).facets().take(10));
    db.load("boxes", &[cube(0.0, 1.0), lidless(2.0), lidless(4.0)]);
    db.load("spots", &[0.5, 2.5, 4.5].map(|at| point([at; 3])) as &[Mesh]);
}

#[test]
fn a_join_counts_the_open_meshes_that_it_met() {
    let db = &mut session();
    with_open_boxes(db);
    let counted = "SELECT pairs_in FROM st3d_last_join() WHERE stage = 'open meshes'";
    for (join, count) in [
        ("intersects_join('spots', 'boxes', solid => true)", "2"),
        ("knn_join('boxes', 'boxes', 1, solid => true)", "2"),
        ("contains_join('boxes', 'spots')", "2"),
        ("contains_join('SELECT * FROM boxes WHERE id = 1', 'spots')", ""),
        ("intersects_join('spots', 'boxes')", ""),
    ] {
        db.run(&format!("SELECT st3d_{join}"));
        assert_eq!(db.text(counted), count, "{join}");
    }
    for on in ["st3d_contains(b.mesh, s.mesh)", "st3d_intersects(b.mesh, s.mesh, solid => true)"] {
        let plan = db.text(&format!(
            "{WITH_NODE}; EXPLAIN ANALYZE SELECT FROM boxes b LEFT JOIN spots s ON {on}"
        ));
        assert!(plan.contains("Open Meshes: 2"), "{plan}");
        assert_eq!(db.text(counted), "2");
    }
}

#[test]
fn values_of_format_version_1_have_their_interiors() {
    let db = &mut crate::durability::with_raw_casts();
    db.run("CREATE TABLE old (id bigint PRIMARY KEY, mesh polyhedron3d)");
    for (name, id) in ["cube", "ball", "empty"].into_iter().zip(1i64..) {
        let path =
            format!("{}/../crates/prepared/tests/version_1/{name}.p3d", env!("CARGO_MANIFEST_DIR"));
        let bytes = std::fs::read(path).unwrap();
        db.client
            .execute("INSERT INTO old VALUES ($1, $2::bytea::polyhedron3d)", &[&id, &bytes])
            .unwrap();
    }
    db.run(
        "UPDATE old SET mesh = st3d_set_srid(mesh, 0); CREATE TABLE new AS SELECT id, st3d_prepare(mesh) AS mesh FROM old;
         CREATE TABLE spots AS SELECT id * 100 + i AS id, st3d_point(min_x + (max_x - min_x) * i / 21, min_y + (max_y - min_y) * i / 23, min_z + (max_z - min_z) * i / 22)
         FROM old, st3d_box(mesh), generate_series(1, 20) i",
    );
    let [old, new] = ["old", "new"].map(|table| {
        db.sorted(&format!(
            "SELECT st3d_is_closed(mesh), st3d_volume(mesh) FROM {table};
             SELECT * FROM st3d_contains_join('TABLE {table}', 'TABLE spots');
             SELECT * FROM st3d_distance_join('TABLE {table}', 'TABLE spots', 1, solid => true);
             SELECT t.id, s.id, st3d_contains(mesh, st3d_point) FROM {table} t, spots s"
        ))
    });
    assert!(old == new && old.iter().filter(|row| row.ends_with(" t")).count() > 25, "{old:?}");
}
