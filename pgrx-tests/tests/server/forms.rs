//! Each ordinary way to write a join gets a node or the index unaided, on a connection's first query.

use fastrand::Rng;
use st3d_server_tests::*;

use crate::random_plans::*;

/// Tables `a` and `b` of points on two grids, and `ai` and `bi` with an index.
fn grids() -> Db {
    let mut db = session();
    db.run(
        "CREATE TABLE a AS SELECT i AS id, i % 10 AS g, 1 + i % 3 * 0.5::float8 AS r, st3d_point(i % 20 * 3, i / 20 * 3, 0) AS mesh
         FROM generate_series(0, 399) i;
         CREATE TABLE b AS SELECT id, g, r, st3d_translate(mesh, 1, 0, 0) AS mesh FROM a;
         CREATE TABLE ai AS TABLE a; CREATE INDEX ON ai USING gist (mesh);
         CREATE TABLE bi AS TABLE b; CREATE INDEX ON bi USING gist (mesh);
         CREATE TABLE settings AS SELECT 2::float8 AS d; ANALYZE a, b, ai, bi, settings",
    );
    db
}

#[test]
fn forms_get_their_node_on_a_first_query() {
    let db = &mut grids();
    let near = "st3d_dwithin(a.mesh, b.mesh, 2)";
    for sql in [
        "SELECT a.id, b.id FROM a JOIN b ON st3d_distance(a.mesh, b.mesh) <= 2",
        "SELECT a.id, b.id FROM a, b WHERE 1.5 > a.mesh <-> b.mesh",
        "SELECT a.id, b.id FROM a, b WHERE a.mesh <-> b.mesh BETWEEN 1.5 AND 2",
        "SELECT a.id, b.id FROM a, b WHERE st3d_distance(a.mesh, b.mesh) = 1",
        &format!("SELECT a.id, b.id FROM a, b WHERE {near} AND current_user = 'postgres'"),
        "SELECT a.id FROM a, b WHERE a.mesh <-> b.mesh < 2 AND EXISTS (SELECT FROM settings)",
        &format!(
            "SELECT d, gap FROM settings LEFT JOIN (SELECT coalesce(st3d_distance(a.mesh, b.mesh), 0) AS gap
             FROM a JOIN b ON {near}) near ON gap < d"
        ),
        "SELECT a.id, b.id FROM a JOIN b ON a.mesh &&& st3d_translate(b.mesh, -1, 0, 0)",
        "SELECT a.id, b.id FROM a JOIN b ON st3d_dwithin(a.mesh, b.mesh, a.r)",
        "SELECT a.id, b.id FROM a LEFT JOIN b ON a.mesh <-> b.mesh < b.r",
        "SELECT a.id, b.id FROM a, b, settings WHERE st3d_dwithin(a.mesh, b.mesh, settings.d)",
        &format!("SELECT a.id, b.id FROM a JOIN b ON a.g = b.g AND {near}"),
        &format!("UPDATE a SET g = a.g FROM b WHERE {near} RETURNING a.id"),
        &format!("SELECT a.id, b.id FROM a JOIN b ON {near} FOR UPDATE"),
    ] {
        assert!(db.another().plans(sql, NODE), "{sql}");
        assert!(compare(db, sql).contains(NODE), "{sql}");
    }
}

#[test]
fn subqueries_get_their_node_on_a_first_query() {
    let db = &mut grids();
    for table in ["b", "bi"] {
        for (sql, node) in [
            (
                format!(
                    "SELECT a.id, gap FROM a, LATERAL (SELECT b.mesh <-> a.mesh AS gap FROM {table} b ORDER BY 1 LIMIT 3) near"
                ),
                LOOK_AHEAD,
            ),
            (
                format!(
                    "SELECT a.id, (SELECT b.id FROM {table} b ORDER BY st3d_distance(a.mesh, b.mesh), b.id LIMIT 1) FROM a"
                ),
                LOOK_AHEAD,
            ),
            (
                format!(
                    "SELECT a.id, (SELECT count(*) FROM {table} b WHERE a.mesh <-> b.mesh < a.r) FROM a"
                ),
                LOOK_AHEAD,
            ),
            (
                format!(
                    "SELECT a.id FROM a WHERE (SELECT count(*) FROM {table} b WHERE a.mesh <-> b.mesh <= 2) > 1"
                ),
                SEARCH,
            ),
        ] {
            assert!(db.another().plans(&sql, node), "{sql}");
            assert!(compare(db, &sql).contains(node), "{sql}");
        }
    }
    let one = "SELECT near.id FROM a, LATERAL (SELECT id FROM bi ORDER BY mesh <-> a.mesh LIMIT 1) near WHERE a.id = 7";
    assert!(db.another().plans(one, "Index Scan"));
}

#[test]
fn a_measure_is_not_worked_out_again() {
    let db = &mut grids();
    db.load("cubes", &[0.0, 0.5, 0.75].map(|low| st3d_scenes::shapes::cube(low, low + 1.0)));
    let (pairs, distance) =
        ("a JOIN b ON st3d_dwithin(a.mesh, b.mesh, 2)", "st3d_distance(b.mesh, a.mesh)");
    for sql in [
        format!("SELECT a.id, {distance} FROM {pairs}"),
        format!("SELECT a.id FROM {pairs} ORDER BY a.mesh <-> b.mesh, 1 LIMIT 5"),
        format!("SELECT sum({distance} * 2) FROM {pairs}"),
        format!("SELECT a.g, min({distance}) FROM {pairs} GROUP BY 1 HAVING max(a.mesh <-> b.mesh) > 0"),
        format!("SELECT rank() OVER (PARTITION BY a.id ORDER BY {distance}) FROM {pairs}"),
        format!("SELECT c.r, {distance} FROM ({pairs}) LEFT JOIN ai c ON c.id = a.id + b.id"),
        format!("UPDATE a SET r = a.r + 0 * {distance} FROM b WHERE a.mesh <-> b.mesh BETWEEN 0.5 AND 1"),
        "SELECT st3d_distance(a.mesh, b.mesh, true) FROM cubes a JOIN cubes b ON st3d_intersects(a.mesh, b.mesh, true)".into(),
        "SELECT max((st3d_clash(a.mesh, b.mesh)).depth) FROM cubes a JOIN cubes b ON st3d_clashes(a.mesh, b.mesh, 0.1)".into(),
        format!("SELECT gap FROM a, LATERAL (SELECT {distance} AS gap FROM b ORDER BY b.mesh <-> a.mesh LIMIT 2) near"),
    ] {
        compare(db, &sql);
        let calls = "SELECT coalesce(sum(calls), 0) FROM pg_stat_xact_user_functions WHERE funcname ~ 'distance|clash'";
        db.run("SET track_functions = 'all'; SET enable_hashjoin = on; BEGIN");
        let before = db.number(calls);
        db.run(&sql);
        assert_eq!(db.number(calls), before, "{sql}");
        db.run("ROLLBACK; RESET track_functions");
    }
}

#[test]
fn costs_prefer_the_node_to_a_parallel_loop_and_put_points_outside() {
    let db = &mut grids();
    let cube = literal(&st3d_scenes::shapes::cube(0.0, 1.0));
    db.run(&format!(
"CREATE TABLE cubes AS SELECT st3d_translate({cube}, id % 20 * 1.5, id / 20 * 1.5, 0) AS mesh FROM a;
         CREATE INDEX ON cubes USING gist (mesh); ANALYZE cubes;
         SET parallel_setup_cost = 0; SET min_parallel_table_scan_size = 0; SET max_parallel_workers_per_gather = 4"
));
    let sql = "SELECT sum(a.mesh <-> b.mesh) FROM cubes a JOIN cubes b ON st3d_dwithin(a.mesh, b.mesh, 1)";
    assert!(db.plans(sql, NODE));
    db.run("RESET max_parallel_workers_per_gather; RESET parallel_setup_cost");
    for tables in ["a, cubes", "cubes, a"] {
        let plan = db.text(&format!(
            "EXPLAIN SELECT FROM {tables} WHERE st3d_dwithin(a.mesh, cubes.mesh, 1)"
        ));
        assert!(
            plan.contains(NODE) && plan.find("Scan on a") < plan.find("Scan on cubes"),
            "{plan}"
        );
    }
    db.run("SET st3d.enable_join = off; SET parallel_setup_cost = 0");
    assert!(db.plans(sql, "Gather"));
}

#[test]
fn a_database_that_is_not_yet_updated_gets_the_nodes() {
    let db = &mut Cluster::main().new_database();
    db.run(
"CREATE EXTENSION st3d VERSION '0.1.0';
         CREATE TABLE m AS SELECT i AS id, st3d_point(i, 0, 0) AS mesh FROM generate_series(1, 100) i;
         CREATE INDEX ON m USING gist (mesh); ANALYZE m",
);
    let near =
        "SELECT a.id, a.mesh <-> b.mesh FROM m a JOIN m b ON st3d_distance(a.mesh, b.mesh) < 2";
    assert!(compare(db, near).contains(NODE));
    let nearest = "SELECT id, gap FROM m a, LATERAL (SELECT a.mesh <-> b.mesh AS gap FROM m b ORDER BY 1 LIMIT 2) near";
    assert!(compare(db, nearest).contains(LOOK_AHEAD));
}

#[test]
fn groups_are_joined_apart() {
    let db = &mut grids();
    db.run(&format!("{WITH_NODE}; SELECT count(*) FROM a JOIN b ON a.g = b.g AND st3d_dwithin(a.mesh, b.mesh, 1000)"));
    assert_eq!(db.number("SELECT sum(confirmed) FROM st3d_last_join()"), 400.0 * 40.0);
}

#[test]
fn a_negative_limit_of_a_row_is_an_error_unless_a_condition_keeps_it_out() {
    let db = &mut grids();
    for side in ["a", "b"] {
        let near = format!("st3d_dwithin(a.mesh, b.mesh, {side}.r - 1.5)");
        let guarded = format!("{side}.r + 0 * (a.id + b.id) > 1 AND {near}");
        let forms = |on: &str| {
            [
                format!("SELECT a.id, b.id FROM a LEFT JOIN b ON {on}"),
                format!("SELECT (SELECT count(*) FROM b WHERE {on}) FROM a"),
                format!(
                    "SELECT gap FROM a, LATERAL (SELECT b.mesh <-> a.mesh AS gap FROM b WHERE {on} ORDER BY 1 LIMIT 2) near"
                ),
            ]
        };
        for (sound, failing) in forms(&guarded).iter().zip(forms(&near)) {
            assert!(compare(db, sound).contains("Custom Scan"), "{sound}");
            db.assert_fails(&failing, "22023", "0 or more");
        }
    }
}

#[test]
fn comparisons_use_the_index_on_a_first_query() {
    let db = &mut grids();
    for sql in [
        "SELECT id FROM bi WHERE st3d_distance(mesh, st3d_point(0, 0, 0)) <= 4",
        "SELECT id FROM bi WHERE 4 > st3d_point(0, 0, 0) <-> mesh",
        "SELECT bi.id FROM a JOIN bi ON a.mesh <-> bi.mesh < a.r WHERE a.id = 7",
    ] {
        assert!(db.another().plans(sql, "Index Cond"), "{sql}");
        compare(db, sql);
    }
}

#[test]
fn random_comparisons_search_the_index() {
    let rng = &mut Rng::with_seed(5);
    let (mut db, limits) = scene(rng);
    for _ in 0..60 {
        let limit = &limits[rng.usize(..limits.len())];
        let (y, on) = (pick(rng, &["b", "p"]), any_comparison(rng, limit));
        let sql = pick(
            rng,
            &[
                &format!("SELECT x.id, y.id FROM a x LEFT JOIN {y} y ON {on}"),
                &format!("SELECT x.id, (SELECT sum(y.id) FROM {y} y WHERE {on}) FROM a x"),
            ],
        );
        compare(&mut db, &sql);
        db.run(WITH_INDEX);
        // One search cannot have a limit for each row that it finds.
        let has_one_limit = !on.contains("y.id") && !on.contains("y.kind");
        assert_eq!(db.plans(&sql, "Index Cond: (y"), has_one_limit, "{sql}");
    }
}

/// A rewritten condition would no longer match.
#[test]
fn an_index_on_the_distance_still_serves() {
    let db = &mut grids();
    db.run("CREATE INDEX by_distance ON b ((mesh <-> 'POINT(0 0 0)')); ANALYZE b");
    assert!(db.plans("SELECT id FROM b WHERE mesh <-> 'POINT(0 0 0)' < 2", "by_distance"));
}

#[test]
fn a_false_condition_without_columns_reads_no_row() {
    let db = &mut grids();
    let sql =
        "SELECT count(*) FROM a JOIN b ON st3d_intersects(a.mesh, st3d_scale(b.mesh, 1 / b.g))
               WHERE current_user = 'nobody'";
    assert!(db.plans(sql, NODE));
    assert_eq!(db.number(sql), 0.0);
}

/// The function tells of each row that it sees, and is cheap so as to go first.
#[test]
fn no_function_sees_a_hidden_row() {
    let (mut db, _) = scene(&mut Rng::with_seed(6));
    db.run(
        "CREATE FUNCTION spy(id bigint, value anyelement) RETURNS anyelement LANGUAGE plpgsql IMMUTABLE COST 0.001
         AS $$ BEGIN ASSERT id % 5 > 0, 'a hidden row'; RETURN value; END $$;
         CREATE VIEW barrier WITH (security_barrier) AS SELECT * FROM b WHERE id % 5 > 0",
    );
    become_restricted(&mut db);
    for y in ["a", "barrier"] {
        for on in [
            "x.mesh <-> spy(y.id, y.mesh) < 2",
            "x.mesh <-> y.mesh < spy(y.id, 2)",
            "x.mesh <-> y.mesh < 2 AND x.kind = spy(y.id, y.kind)",
            "x.mesh <-> y.mesh < 2 AND x.kind < spy(y.id, y.kind)",
        ] {
            for sql in [
                format!("SELECT x.id, y.id FROM b x JOIN {y} y ON {on}"),
                format!("SELECT x.id, (SELECT count(*) FROM {y} y WHERE {on}) FROM b x"),
                format!(
                    "SELECT gap FROM b x, LATERAL (SELECT y.mesh <-> x.mesh AS gap FROM {y} y WHERE {on} ORDER BY 1 LIMIT 2) near"
                ),
            ] {
                compare(&mut db, &sql);
            }
        }
    }
}
