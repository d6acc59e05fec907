//! Plain SQL joins give the same rows with the node, with the index alone, and with neither.

use fastrand::Rng;
use st3d_server_tests::*;

use crate::random_plans::*;

#[track_caller]
fn joins_in_bulk(db: &mut Db, sql: &str) -> bool {
    compare(db, sql).contains(NODE)
}

#[test]
fn random_queries() {
    let mut with_node = 0;
    for seed in 0..8 {
        let rng = &mut Rng::with_seed(seed);
        let (mut db, limits) = scene(rng);
        db.run(&format!("SET st3d.work_mem = '{}'", ["64kB", "1GB"][seed as usize % 2]));
        if seed % 4 >= 2 {
            become_restricted(&mut db);
        }
        with_node += (0..50).filter(|_| joins_in_bulk(&mut db, &any_query(rng, &limits))).count();
    }
    assert!(with_node > 330, "the node ran {with_node} of 400 queries");
}

const PLAIN: &str = "SELECT a.id, b.name FROM a JOIN b ON st3d_intersects(a.mesh, b.mesh)";

#[test]
fn privileges_hold() {
    let ((mut db, _), role) = (scene(&mut Rng::with_seed(1)), unique_name("role"));
    db.run(&format!("CREATE ROLE {role}; GRANT USAGE ON SCHEMA {} TO {role}; GRANT SELECT (id, mesh) ON a TO {role}", db.schema));
    db.run(&format!("GRANT SELECT (name) ON b TO {role}; SET ROLE {role}; {WITH_NODE}"));
    db.assert_fails(PLAIN, "42501", "permission denied for table b");
    db.run(&format!("RESET ROLE; GRANT SELECT (mesh) ON b TO {role}; SET ROLE {role}"));
    assert!(joins_in_bulk(&mut db, PLAIN));
    db.assert_fails(&format!("{PLAIN} AND a.kind = 1"), "42501", "permission denied for table a");
    db.assert_fails(&format!("RESET ROLE; REVOKE EXECUTE ON FUNCTION st3d_intersects FROM public; SET ROLE {role}; {PLAIN}"), "42501", "function st3d_intersects");
}

#[test]
fn it_steps_aside_where_it_cannot_be_right() {
    let (mut db, _) = scene(&mut Rng::with_seed(2));
    for sql in [
        "SELECT a.id, b.id FROM a JOIN b ON st3d_dwithin(a.mesh, b.mesh, a.id + b.id)",
        "SELECT a.id, b.id FROM a JOIN b ON st3d_dwithin(a.mesh, b.mesh, random() * 0)",
        "SELECT a.id, b.id FROM a JOIN b ON st3d_intersects(a.mesh, b.mesh) OR a.id = b.id",
        "SELECT a.id, b.id FROM a LEFT JOIN b ON a.id = b.id WHERE st3d_intersects(a.mesh, coalesce(b.mesh, a.mesh))",
        "SELECT a.id, b.id FROM a JOIN b ON a.mesh <-> b.mesh > 1",
        "SELECT a.id, b.id FROM a JOIN b ON coalesce(a.mesh <-> b.mesh, 1) <= 1",
        "UPDATE p SET kind = p.kind FROM b WHERE st3d_intersects(p.mesh, b.mesh) RETURNING p.id",
    ] {
        assert!(!joins_in_bulk(&mut db, sql), "{sql}");
    }
    assert!(joins_in_bulk(
        &mut db,
        "INSERT INTO b (name) SELECT a.id FROM a JOIN b ON st3d_intersects(a.mesh, b.mesh) RETURNING name"
    ));
}

#[test]
fn srids_may_differ_where_another_condition_keeps_them_apart() {
    let (mut db, _) = scene(&mut Rng::with_seed(3));
    db.run("DROP INDEX a_mesh_idx, b_mesh_idx; UPDATE a SET mesh = st3d_set_srid(mesh, id::int % 3); UPDATE b SET mesh = st3d_set_srid(mesh, id::int % 3)");
    assert!(joins_in_bulk(&mut db, &format!("{PLAIN} AND a.id % 3 = b.id % 3")));
    db.assert_fails(PLAIN, "22023", "mixed SRIDs");
}

#[test]
fn srids_that_are_kept_apart_cost_little_and_a_stray_one_is_found() {
    let db = &mut session();
    db.run(
        "CREATE TABLE m AS SELECT i AS id, i % 2 AS town, st3d_point(i % 50 * 3, i / 50 * 3, 0, 7415 + i % 2) AS mesh
         FROM generate_series(0, 3999) i;
         CREATE INDEX ON m USING gist (mesh); ANALYZE m; CREATE SEQUENCE calls;
         CREATE FUNCTION are_equal(a int, b int) RETURNS bool LANGUAGE plpgsql COST 1
         AS 'BEGIN PERFORM nextval(''calls''); RETURN a = b; END'",
    );
    let join = |apart: &str| {
        format!("SELECT count(*) FROM m a JOIN m b ON {apart} AND st3d_dwithin(a.mesh, b.mesh, 3)")
    };
    let (by_function, by_equality) = (join("are_equal(a.town, b.town)"), join("a.town = b.town"));
    for plan in [WITH_INDEX, WITH_NODE] {
        db.run(&format!("{RESET}; {plan}; ALTER SEQUENCE calls RESTART"));
        assert_eq!([db.number(&by_function), db.number(&by_equality)], [11900.0; 2]);
        // Of 8 million pairs of different SRIDs.
        assert!(db.number("SELECT last_value FROM calls") < 200_000.0);
    }
    let nearest = "SELECT a.id, (SELECT sum(gap) FROM (SELECT b.mesh <-> a.mesh AS gap FROM m b WHERE b.town = a.town
                   ORDER BY b.mesh <-> a.mesh LIMIT 4) near) FROM m a WHERE a.id % 101 = 0";
    let scanned = db.sorted(&format!("{RESET}; {WITH_NEITHER}; {nearest}"));
    assert_eq!(db.sorted(&format!("{RESET}; {WITH_INDEX}; {nearest}")), scanned);
    assert!(db.plans(nearest, "Order By"));
    db.run(&format!("{RESET}; {WITH_NODE}"));
    db.run("INSERT INTO m VALUES (4000, 1, st3d_point(1e6, 0, 0, 7415))");
    db.assert_fails(&by_equality, "22023", "mixed SRIDs");
    db.run("UPDATE m SET mesh = st3d_point(147, 237, 1, 7415) WHERE id = 4000");
    for plan in [WITH_INDEX, WITH_NODE] {
        db.assert_fails(&format!("{RESET}; {plan}; {by_function}"), "22023", "mixed SRIDs");
    }
}

#[test]
fn prepared_statements_and_cursors() {
    let (mut db, limits) = scene(&mut Rng::with_seed(4));
    let query = |limit: &str| {
        format!(
            "SELECT a.id, a.note, b.name FROM a JOIN b ON st3d_dwithin(a.mesh, b.mesh, {limit})"
        )
    };
    db.run(&format!(
        "{WITH_NODE}; SET plan_cache_mode = force_generic_plan; PREPARE near (float8) AS {}",
        query("$1")
    ));
    assert!(db.plans("EXECUTE near (1)", NODE));
    for limit in [&limits[0], &limits[299], "NULL"] {
        assert_eq!(db.sorted(&format!("EXECUTE near ({limit})")), db.sorted(&query(limit)));
    }
    db.assert_fails("EXECUTE near (-1)", "22023", "0 or more");

    let all = db.sorted(&query(&limits[299]));
    db.run(&format!("SET st3d.work_mem = '64kB'; BEGIN; DECLARE one CURSOR FOR {0}; DECLARE two SCROLL CURSOR WITH HOLD FOR {0}", query(&limits[299])));
    let (mut one, mut two) = (Vec::new(), db.rows("FETCH 3 FROM two"));
    assert_eq!(db.text("FETCH PRIOR FROM two; MOVE NEXT FROM two"), two[1]);
    for _ in 0..all.len().div_ceil(7) {
        one.extend(db.rows("SAVEPOINT s; FETCH 7 FROM one; ROLLBACK TO s; DELETE FROM b"));
    }
    two.extend(db.rows("COMMIT; FETCH ALL FROM two"));
    one.sort();
    two.sort();
    assert!(one == all && two == all);
    assert_eq!(db.notices.try_iter().collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn it_is_chosen_unaided_explains_itself_and_stops_at_a_limit() {
    let first = &mut session();
    first.load_tissue(4);
    first
        .run("CREATE INDEX ON nuclei USING gist (mesh); CREATE INDEX ON vessels USING gist (mesh)");
    let sql = "SELECT n.*, v.id FROM nuclei n JOIN vessels v ON st3d_dwithin(n.mesh, v.mesh, 50) WHERE n.id > 5";
    // A new connection has not loaded the library yet.
    let db = &mut first.another();
    let plan = db.text(&format!("EXPLAIN ANALYZE {sql}"));
    for words in [
        NODE,
        "Join Type: Inner",
        "Join Cond: st3d_dwithin(n.mesh, v.mesh, '50'",
        "Stage filter: device=cpu pairs=3180 ",
        "Stage facets",
    ] {
        assert!(plan.contains(words), "{plan}");
    }
    assert_eq!(db.text("SELECT max(pairs_in) FROM st3d_last_join()"), "3180");
    let json = db.text(&format!("EXPLAIN (ANALYZE, FORMAT json) {sql}"));
    assert_eq!(
        db.text(&format!("SELECT $j${json}$j$::json #>> '{{0,Plan,Stages,1,Pairs In}}'")),
        "3180"
    );
    db.run(&format!("{WITH_NODE}; {sql} LIMIT 3"));
    assert_eq!(db.text("SELECT max(pairs_in) FROM st3d_last_join()"), "256");
}
