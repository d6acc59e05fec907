//! What a side may be, what keys it may have, and what it cannot do.

use st3d_scenes::shapes::{cube, point};
use st3d_server_tests::*;

fn two_cubes() -> Db {
    let mut db = session();
    db.load("t", &[cube(0.0, 1.0), cube(1.0, 2.0)]);
    db
}

fn join_with(left: &str) -> String {
    format!("SELECT * FROM st3d_intersects_join($side${left}$side$, 't')")
}

#[test]
fn keys_of_any_type() {
    let db = &mut two_cubes();
    for (key, of, first, second) in [
        ("'part ' || id", "text", "part 1", "part 2"),
        ("repeat(id::text, 3)::varchar(5)", "text", "111", "222"),
        ("id", "text", "1", "2"),
        ("id * 1.5", "numeric", "1.5", "3.0"),
        ("-id::smallint", "integer", "-2", "-1"),
        ("ARRAY[id, 7]", "bigint[]", "{1,7}", "{2,7}"),
        (
            "lpad(id::text, 32, '0')::uuid",
            "uuid",
            "00000000-0000-0000-0000-000000000001",
            "00000000-0000-0000-0000-000000000002",
        ),
    ] {
        let side = format!("$$SELECT {key}, mesh FROM t$$");
        let others = db.sorted(&format!(
            "SELECT * FROM st3d_within_join({side}, {side}, 1, NULL::{of}, exclude_self => true)"
        ));
        assert_eq!(others.len(), 2);
        assert!(others.contains(&format!("{first} {second}")), "{others:?}");
        assert_eq!(
            db.rows(&format!(
                "SELECT DISTINCT right_id FROM st3d_knn_join({side}, {side}, 1, NULL::{of})"
            )),
            [first]
        );
    }
    db.assert_fails(
        &join_with("SELECT 'a', mesh FROM t"),
        "42804",
        "the key of the left side is text",
    );
    db.assert_fails(&join_with("SELECT 1.5, mesh FROM t"), "22P02", "\"1.5\"");
    db.assert_fails(
        &join_with("SELECT nullif(id, 2), mesh FROM t"),
        "22004",
        "row 2 of the left side has a NULL key",
    );
    let json = "'SELECT to_json(id), mesh FROM t'";
    assert_eq!(
        db.rows(&format!("SELECT * FROM st3d_intersects_join({json}, {json}, NULL::json)")).len(),
        4
    );
    db.assert_fails(
        &format!("SELECT * FROM st3d_knn_join({json}, {json}, 1, NULL::json)"),
        "42883",
        "have no order",
    );
}

#[test]
fn ties_follow_the_keys_collation() {
    let db = &mut session();
    db.run("CREATE TABLE t AS SELECT key, 'POINT(0 0 0)'::polyhedron3d FROM unnest(ARRAY['B', 'a']) key");
    for collation in
        db.rows("SELECT collname FROM pg_collation WHERE collname IN ('C', 'und-x-icu')")
    {
        let side = format!("'SELECT key COLLATE \"{collation}\", polyhedron3d FROM t'");
        let lowest = db.text(&format!("SELECT min(key COLLATE \"{collation}\") FROM t"));
        assert_eq!(
            db.text(&format!(
                "SELECT DISTINCT right_id FROM st3d_knn_join({side}, {side}, 1, NULL::text)"
            )),
            lowest
        );
    }
}

#[test]
fn odd_names_domains_and_partitions() {
    let db = &mut two_cubes();
    db.run(
        r#"CREATE DOMAIN shape AS polyhedron3d;
           CREATE TABLE "a ""b""; DROP TABLE t; (*é" (gone int, "Key, 1" int PRIMARY KEY, "select" shape);
           ALTER TABLE "a ""b""; DROP TABLE t; (*é" DROP gone;
           INSERT INTO "a ""b""; DROP TABLE t; (*é" TABLE t;
           CREATE TABLE "select" (LIKE t INCLUDING ALL) PARTITION BY HASH (id);
           CREATE TABLE p0 PARTITION OF "select" FOR VALUES WITH (MODULUS 2, REMAINDER 0);
           CREATE TABLE p1 PARTITION OF "select" FOR VALUES WITH (MODULUS 2, REMAINDER 1);
           INSERT INTO "select" TABLE t"#,
    );
    let qualified = format!(" {} . T ", db.schema);
    for side in [
        r#""a ""b""; DROP TABLE t; (*é""#,
        "\"select\"",
        &qualified,
        "SELECT*FROM\"t\"",
        "-- note\nWITH x AS (TABLE t) TABLE x;",
    ] {
        assert_eq!(db.sorted(&join_with(side)), ["1 1", "1 2", "2 1", "2 2"], "{side}");
    }
}

#[test]
fn the_wrong_columns_are_named() {
    let db = &mut two_cubes();
    db.run("CREATE TABLE keyless AS TABLE t; CREATE TABLE twice (id int PRIMARY KEY, a polyhedron3d, b polyhedron3d)");
    db.assert_fails(&join_with("keyless"), "22023", "keyless, has no primary key");
    db.assert_fails(&join_with("twice"), "22023", "one polyhedron3d column, not 2");
    db.assert_fails(&join_with("missing"), "42P01", "\"missing\" does not exist");
    db.assert_fails(
        &join_with("SELECT mesh FROM t"),
        "42804",
        "must have 2 columns, a key and a mesh, not 1",
    );
    db.assert_fails(
        &join_with("SELECT mesh, id FROM t WHERE false"),
        "42804",
        "must be polyhedron3d, not bigint",
    );
    db.assert_fails(&join_with(""), "42601", "one statement, not 0");
}

#[test]
fn a_side_cannot_write() {
    let db = &mut two_cubes();
    db.run(
        "CREATE SEQUENCE counter; CREATE TEMPORARY TABLE notes (n int);
         CREATE FUNCTION erase() RETURNS int AS 'DELETE FROM t; SELECT 1' LANGUAGE sql;
         CREATE FUNCTION note() RETURNS int AS 'INSERT INTO notes VALUES (1); SELECT 1' LANGUAGE sql",
    );
    db.assert_fails(&join_with("TABLE t; DELETE FROM t"), "42601", "one statement, not 2");
    for side in [
        "DELETE FROM t RETURNING *",
        "WITH d AS (DELETE FROM t RETURNING *) TABLE d",
        "TABLE t FOR UPDATE",
        "SELECT * INTO u FROM t",
        "DROP TABLE t",
    ] {
        db.assert_fails(&join_with(side), "25006", "neither writes nor locks");
    }
    db.assert_fails(&join_with("SELECT erase(), mesh FROM t"), "25006", "read-only");
    db.assert_fails(&join_with("SELECT nextval('counter'), mesh FROM t"), "25006", "read-only");
    db.assert_fails(&join_with("SELECT note(), mesh FROM t"), "25006", "must not write");
    assert_eq!(db.text("SELECT (SELECT count(*) FROM t), (SELECT count(*) FROM notes)"), "2 0");
    // The statement around the join may write, before and after it.
    db.run("CREATE FUNCTION one() RETURNS int AS 'BEGIN RETURN 1 / 0; EXCEPTION WHEN others THEN RETURN 1; END' LANGUAGE plpgsql");
    db.run(&format!("BEGIN; INSERT INTO notes SELECT 0 UNION ALL SELECT left_id FROM ({}) j; SELECT note(); COMMIT", join_with("SELECT one(), mesh FROM t")));
    assert_eq!(db.number("SELECT count(*) FROM notes"), 6.0);
}

#[test]
fn a_side_has_the_callers_rights() {
    let (db, role) = (&mut two_cubes(), unique_name("role"));
    db.run(&format!(
        "CREATE ROLE {role}; GRANT USAGE ON SCHEMA {} TO {role}; SET ROLE {role}",
        db.schema
    ));
    db.assert_fails(&join_with("t"), "42501", "permission denied");
    db.run(&format!("RESET ROLE; GRANT SELECT (id) ON t TO {role}; SET ROLE {role}"));
    db.assert_fails(&join_with("t"), "42501", "permission denied");
    db.run(&format!(
        "RESET ROLE; GRANT SELECT ON t TO {role}; ALTER TABLE t ENABLE ROW LEVEL SECURITY"
    ));
    db.run(&format!("CREATE POLICY second ON t USING (id = 2); SET ROLE {role}"));
    assert_eq!(db.rows(&join_with("t")), ["2 2"]);
}

#[test]
fn the_search_path_redirects_nothing_of_ours() {
    let db = &mut Cluster::main().new_database();
    db.run("CREATE SCHEMA \"Our Place\"; CREATE EXTENSION st3d SCHEMA \"Our Place\"; SET search_path = public, \"Our Place\"");
    db.load("t", &[point([0.0; 3])]);
    db.run("CREATE DOMAIN polyhedron3d AS bytea; CREATE TABLE pg_temp.pg_index (); CREATE TABLE pg_temp.pg_attribute (); SET search_path = public");
    assert_eq!(db.text("SELECT * FROM \"Our Place\".st3d_knn_join('t', 't', 1)"), "1 1 1 0");
    let impostor =
        "SELECT * FROM \"Our Place\".st3d_knn_join('SELECT 1, ''x''::polyhedron3d', 't', 1)";
    db.assert_fails(impostor, "42804", "must be polyhedron3d");
}

#[test]
fn a_side_sees_the_statements_snapshot_and_may_itself_join() {
    let db = &mut two_cubes();
    let during = "WITH gone AS (DELETE FROM t RETURNING id) SELECT (SELECT count(*) FROM gone), (SELECT count(*) FROM st3d_intersects_join('t', 't'))";
    assert_eq!(db.text(&format!("BEGIN; {during}")), "2 4");
    assert_eq!(db.text(&format!("{}; ROLLBACK", join_with("t"))), "");
    let inner = "SELECT id, mesh FROM t JOIN st3d_knn_join('t', 't', 1) ON id = left_id WHERE id = right_id";
    assert_eq!(db.sorted(&join_with(inner)), ["1 1", "1 2"]);
}
