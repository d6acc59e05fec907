//! `St3dRows` gives what a `Function Scan` of the same join gives.

use fastrand::Rng;
use st3d_scenes::{awkward, moved, shapes};
use st3d_server_tests::*;

/// Cubes on a small lattice, so that a join has several blocks of rows.
fn cubes() -> Db {
    let (rng, mut db) = (&mut Rng::with_seed(1), session());
    let cube = |_| {
        let at = awkward::grid_point(rng, 3);
        moved(&shapes::cube(0.0, 1.0), |p| p + at)
    };
    db.load("t", &(0..120).map(cube).collect::<Vec<_>>());
    db
}

/// Checks a query's rows, and tells whether it has used the node.
#[track_caller]
fn uses_node(db: &mut Db, sql: &str) -> bool {
    let (rows, uses) = (db.sorted(sql), db.plans(sql, "St3dRows"));
    db.run("SET st3d.enable_join = off");
    assert!(!rows.is_empty() && rows == db.sorted(sql) && !db.plans(sql, "St3dRows"), "{sql}");
    db.run("RESET st3d.enable_join");
    uses
}

#[test]
fn every_use_of_the_rows() {
    let db = &mut cubes();
    for memory in ["1GB", "64kB"] {
        db.run(&format!("SET st3d.work_mem = '{memory}'"));
        for sql in [
            "SELECT * FROM st3d_within_join('t', 't', 9)",
            "SELECT count(*) FROM st3d_intersects_join('t', 't')",
            "SELECT distance, right_id, -left_id, distance FROM st3d_distance_join('t', 't', 9, NULL::int) WHERE left_id > 7",
            "SELECT right_id FROM st3d_knn_join('t', 't', 99) j (a, right_id, place) WHERE place % 2 = 1",
            "SELECT * FROM st3d_knn_join('t', 'SELECT -id, mesh FROM t', 2, ranked => false)",
            "SELECT * FROM st3d_contact_join('t', 't', 0, NULL::smallint, exclude_self => true)",
            "SELECT * FROM st3d_contains_join('t', 'SELECT id, st3d_point(0.5, 0.5, id / 40.0) FROM t') WHERE now() IS NOT NULL",
            "SELECT count(*) FROM st3d_within_join('t', NULL, 1)",
            "SELECT count(*) FROM st3d_within_join('t', NULL, 1, NULL::int)",
            "SELECT id, right_id FROM t LEFT JOIN st3d_intersects_join('t', 't', exclude_self => true) ON id = left_id",
            "SELECT id, (SELECT count(*) FROM st3d_intersects_join('t', 't') WHERE left_id = id) FROM t",
            "SELECT id, (SELECT count(*) FROM st3d_within_join('t', 't', id)) FROM t WHERE id < 5",
            "SELECT * FROM st3d_within_join('t', 't', (SELECT max(distance) FROM st3d_knn_join('t', 't', 3)))",
            "SELECT * FROM st3d_intersects_join('t', $$SELECT id, mesh FROM t JOIN st3d_knn_join('t', 't', 1) ON id = right_id$$)",
        ] {
            assert!(uses_node(db, sql), "{sql}");
        }
    }
    for sql in [
        "SELECT j FROM st3d_intersects_join('t', 't') j",
        "SELECT max(ordinality) FROM st3d_intersects_join('t', 't') WITH ORDINALITY",
        "SELECT * FROM st3d_intersects_join('t', 't', NULL::text)",
        "SELECT * FROM generate_series(1, 2) d, st3d_within_join('t', 't', d)",
        "UPDATE t SET id = id FROM st3d_knn_join('t', 't', 1) WHERE id = left_id RETURNING right_id",
    ] {
        assert!(!uses_node(db, sql), "{sql}");
    }
}

#[test]
fn a_cursor_scrolls_and_outlasts_the_table() {
    let db = &mut cubes();
    let sql = "SELECT * FROM st3d_knn_join('t', 't', 99)";
    let all = db.rows(&format!("SET st3d.work_mem = '64kB'; {sql}"));
    db.run(&format!("BEGIN; DECLARE c CURSOR WITH HOLD FOR {sql}"));
    assert_eq!(db.rows("FETCH 2 FROM c"), all[..2]);
    db.run("DROP TABLE t");
    assert_eq!(db.rows("FETCH ALL FROM c"), all[2..]);
    assert_eq!(db.rows("FETCH PRIOR FROM c"), all[all.len() - 1..]);
    assert!(db.rows("FETCH BACKWARD ALL FROM c").iter().rev().eq(&all[..all.len() - 1]));
    assert_eq!(db.rows("FETCH ABSOLUTE 5000 FROM c"), all[4999..5000]);
    assert_eq!(db.rows("COMMIT; FETCH NEXT FROM c"), all[5000..5001]);
}

#[test]
fn calling_it_again_takes_no_more_memory_than_a_function_scan() {
    let db = &mut session();
    db.load("t", &[shapes::cube(0.0, 1.0)]);
    db.run("CREATE FUNCTION used() RETURNS numeric LANGUAGE sql AS $$SELECT sum(used_bytes) FROM pg_backend_memory_contexts$$");
    let sql = "SELECT used() FROM generate_series(1, 2000) d WHERE (SELECT count(*) FROM st3d_within_join('t', 't', d)) + d > 2000";
    let [without, with] =
        ["off", "on"].map(|node| db.number(&format!("SET st3d.enable_join = {node}; {sql}")));
    assert!(db.plans(sql, "St3dRows") && with < without + 500e3, "{with} for {without}");
}

#[test]
fn errors_leave_nothing_behind() {
    let (db, role) = (&mut cubes(), unique_name("role"));
    db.run(
        "CREATE FUNCTION careful(side text) RETURNS bigint LANGUAGE plpgsql AS $$
         BEGIN RETURN (SELECT count(*) FROM st3d_intersects_join(side, 't'));
         EXCEPTION WHEN division_by_zero THEN RETURN 0; END $$",
    );
    let side =
        "$$SELECT id + careful('SELECT 1 / (id - 9), mesh FROM t'), mesh FROM t WHERE id < 4$$";
    assert!(uses_node(db, &format!("SELECT * FROM st3d_intersects_join({side}, 't')")));
    db.run(&format!(
        "CREATE ROLE {role}; GRANT USAGE ON SCHEMA {} TO {role}; GRANT SELECT ON t TO {role}",
        db.schema
    ));
    let revoke = "REVOKE EXECUTE ON FUNCTION st3d_contains_join(text, text, boolean) FROM public";
    db.assert_fails(
        &format!("{revoke}; SET ROLE {role}; SELECT * FROM st3d_contains_join('t', 't')"),
        "42501",
        "function st3d_contains_join",
    );
}
