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
        &format!("UPDATE a SET g = a.g FROM b WHERE {near} RETURNING a.id"),
        &format!("SELECT a.id, b.id FROM a JOIN b ON {near} FOR UPDATE"),
    ] {
        assert!(db.another().plans(sql, NODE), "{sql}");
        assert!(compare(db, sql).contains(NODE), "{sql}");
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
        assert!(db.plans(&sql, "Index Cond: (y"), "{sql}");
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
