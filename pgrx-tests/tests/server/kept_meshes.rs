//! Scalar functions keep what they have read of stored meshes, for the statement and no longer.

use fastrand::Rng;
use st3d_scenes::shapes::sphere;
use st3d_scenes::{moved, random_point};
use st3d_server_tests::*;

const COUNT: usize = 400;

/// Tables `a` and `b` of balls that are out of line, 3 MB each, with an index on `b` and no join node.
fn crowded_balls() -> Db {
    let (mut db, rng, ball) = (session(), &mut Rng::with_seed(1), sphere(8, 12));
    for table in ["a", "b"] {
        let places = (0..COUNT).map(|_| random_point(rng) * 7.0);
        db.load(table, &places.map(|at| moved(&ball, |p| p + at)).collect::<Vec<_>>());
    }
    db.run("CREATE INDEX ON b USING gist (mesh); SET st3d.enable_join = off; SET jit = off; SET max_parallel_workers_per_gather = 0");
    db
}

/// How often the open transaction has searched for a value of `b`. Each reading of one begins so.
fn readings(db: &mut Db) -> usize {
    let sql = "SELECT pg_stat_get_xact_tuples_returned(indexrelid) FROM pg_class JOIN pg_index ON indrelid = reltoastrelid
               WHERE pg_class.oid = 'b'::regclass";
    db.number(sql) as usize
}

/// The rows, and how many readings they took.
fn with_readings(db: &mut Db, sql: &str) -> (Vec<String>, usize) {
    let before = readings(db);
    (db.sorted(sql), readings(db) - before)
}

const NEAR: &str = "st3d_dwithin(a.mesh, b.mesh, 1)";

#[test]
fn a_nested_loop_reads_each_mesh_once_and_gives_the_joins_rows() {
    let db = &mut crowded_balls();
    let within = "FROM st3d_distance_join('a', 'b', 1)";
    for (nested, joined) in [
        (
            format!("SELECT a.id, b.id, a.mesh <-> b.mesh FROM a JOIN b ON {NEAR} FOR UPDATE"),
            format!("SELECT * {within}"),
        ),
        (
            format!("SELECT sum((SELECT count(*) FROM b WHERE {NEAR})) FROM a"),
            format!("SELECT count(*) {within}"),
        ),
        (
            format!("UPDATE a SET id = a.id FROM b WHERE {NEAR} RETURNING a.id"),
            format!("SELECT DISTINCT left_id {within}"),
        ),
        (
            format!("DELETE FROM a WHERE EXISTS (SELECT FROM b WHERE {NEAR}) RETURNING id"),
            format!("SELECT DISTINCT left_id {within}"),
        ),
        (
            "SELECT a.id, d FROM a, LATERAL (SELECT b.mesh <-> a.mesh AS d FROM b ORDER BY 1 LIMIT 3) n".into(),
            "SELECT left_id, distance FROM st3d_knn_join('a', 'b', 3)".into(),
        ),
        (
            "SELECT x.id, y.id, x.mesh <-> y.mesh FROM b x JOIN b y ON st3d_dwithin(x.mesh, y.mesh, 1)".into(),
            "SELECT * FROM st3d_distance_join('b', 'b', 1)".into(),
        ),
    ] {
        let expected = db.sorted(&joined);
        db.run("BEGIN");
        let (rows, count) = with_readings(db, &nested);
        db.run("ROLLBACK");
        assert!(rows == expected && (1..=COUNT).contains(&count), "{count} readings: {nested}");
    }
}

#[test]
fn with_little_memory_meshes_are_read_again() {
    let db = &mut crowded_balls();
    let sql = format!("SELECT a.id, b.id, a.mesh <-> b.mesh FROM a JOIN b ON {NEAR}");
    let expected = db.sorted(&sql);
    db.run("BEGIN; SET LOCAL st3d.work_mem = '1MB'");
    let (rows, count) = with_readings(db, &sql);
    assert!(rows == expected && count > 3 * COUNT, "{count} readings");
}

/// Its call site lasts as long as the transaction.
#[test]
fn a_plpgsql_expression_keeps_nothing_for_the_next_statement_or_a_truncated_table() {
    let db = &mut crowded_balls();
    db.run(
        "CREATE FUNCTION gap(x polyhedron3d) RETURNS float8 LANGUAGE plpgsql AS $$ BEGIN RETURN x <-> 'POINT(0 0 0)'; END $$;
         BEGIN",
    );
    for (rows, count) in [("id = 1", 1), ("id = 1", 1), ("true", COUNT), ("true", COUNT)] {
        let sql = format!("SELECT sum(gap(mesh)) FROM b, generate_series(1, 3) WHERE {rows}");
        assert_eq!(with_readings(db, &sql).1, count);
    }
    let sum = "PERFORM sum(gap(mesh)) FROM b";
    let block = |between: &str| {
        format!("DO $$ BEGIN PERFORM gap(mesh) FROM a; {sum}; {between} {sum}; END $$")
    };
    assert_eq!(with_readings(db, &block("")).1, COUNT);
    assert_eq!(with_readings(db, &block("TRUNCATE a;")).1, 2 * COUNT);
}
