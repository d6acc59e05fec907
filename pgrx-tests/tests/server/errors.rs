//! An error that passes through st3d comes out as it went in.

use postgres::error::{DbError, ErrorPosition};
use st3d_server_tests::*;

use crate::random_plans::{NODE, RESET, WITH_NEITHER, WITH_NODE};

#[track_caller]
fn error_of(db: &mut Db, sql: &str) -> DbError {
    db.try_rows(sql).expect_err(sql).as_db_error().expect(sql).clone()
}

const TABLE_AND_CHECK: &str = "
    CREATE TABLE t AS SELECT i::bigint AS id, st3d_point(i, 0, 0) AS mesh FROM generate_series(1, 20) i; ANALYZE t;
    CREATE FUNCTION checked(i bigint) RETURNS bigint LANGUAGE plpgsql STABLE AS $$ BEGIN
        IF i = 7 THEN
            RAISE 'pièce 7 à 100%%' USING ERRCODE = 'AB123', DETAIL = 'détail', HINT = 'hint', SCHEMA = 's', TABLE = 't',
                COLUMN = 'c', DATATYPE = 'd', CONSTRAINT = 'règle';
        END IF;
        RETURN i;
    EXCEPTION WHEN others THEN
        BEGIN PERFORM 1 / 0; EXCEPTION WHEN division_by_zero THEN END;
        RAISE;
    END $$";

fn database_in(encoding: &str) -> Db {
    let (name, cluster) = (unique_name("d"), Cluster::main());
    let create = format!("CREATE DATABASE {name} ENCODING '{encoding}' TEMPLATE template0");
    cluster.connect("postgres").unwrap().run(&create);
    let mut db = cluster.connect(&name).unwrap();
    db.run("CREATE EXTENSION st3d");
    db
}

#[test]
fn the_node_and_the_sides_keep_every_field() {
    for db in &mut [database_in("UTF8"), database_in("LATIN1")] {
        db.run(TABLE_AND_CHECK);
        let near = "FROM t a LEFT JOIN t b ON st3d_dwithin(a.mesh, b.mesh, 1)";
        for sql in [
            format!("SELECT 1 {near} WHERE checked(a.id) > 0"),
            format!("SELECT 1 {near} AND checked(a.id + b.id) > 0"),
            format!("SELECT 1 {near} WHERE checked(coalesce(b.id, 0)) > 0"),
            format!("SELECT checked(a.id + b.id) {near}"),
            "SELECT 1 FROM t a JOIN t b ON st3d_dwithin(a.mesh, st3d_translate(b.mesh, checked(b.id), 0, 0), 1)".into(),
            format!("SELECT 1 {near} JOIN t c ON st3d_intersects(b.mesh, c.mesh) WHERE checked(a.id) > 0"),
        ] {
            db.run(&format!("{RESET}; {WITH_NEITHER}"));
            let expected = error_of(db, &sql);
            assert_eq!((expected.code().code(), expected.constraint()), ("AB123", Some("règle")));
            db.run(&format!("{RESET}; {WITH_NODE}"));
            assert!(db.plans(&sql, NODE), "{sql}");
            assert_eq!(error_of(db, &sql), expected, "{sql}");
        }

        let side = "SELECT checked(id), mesh FROM t";
        let expected = error_of(db, side);
        let error = error_of(db, &format!("SELECT st3d_knn_join('{side}', '{side}', 1)"));
        let fields = |error: &DbError| {
            let (names, text) = ([error.schema(), error.table(), error.column()], error.message());
            format!(
                "{:?}",
                (error.code(), text, error.detail(), error.hint(), error.datatype(), names)
            )
        };
        assert_eq!(fields(&error), fields(&expected));
        let context = format!("{}\nSQL statement \"{side}\"", expected.where_().unwrap());
        assert_eq!(error.where_(), Some(&*context));

        let handled = format!(
            "DO $$ BEGIN PERFORM st3d_knn_join('{side}', '{side}', 1); EXCEPTION WHEN SQLSTATE 'AB123' THEN END $$"
        );
        db.run(&handled);
        db.assert_fails("SELECT st3d_knn_join('t', 't', 0)", "22023", "k must be");

        let query = "SELECT id, msh FROM t".to_owned();
        let error = error_of(db, &format!("SELECT st3d_knn_join('{query}', '{query}', 1)"));
        assert_eq!(error.position(), Some(&ErrorPosition::Internal { position: 12, query }));
    }
}

#[test]
fn messages_are_in_the_servers_encoding() {
    for (encoding, name) in [("LATIN1", "gebäude"), ("EUC_JP", "建物"), ("SQL_ASCII", "建物")]
    {
        let db = &mut database_in(encoding);
        let join = format!("SELECT st3d_within_join('\"{name}\"', '\"{name}\"', 1)");
        db.assert_fails(&join, "42P01", &format!("relation \"{name}\" does not exist"));
        db.run(&format!("CREATE TABLE \"{name}\" (mesh polyhedron3d)"));
        db.assert_fails(&join, "22023", &format!("public.\"{name}\", has no primary key"));
        let side = format!("'SELECT 1, NULL::\"{name}\"'");
        db.assert_fails(&format!("SELECT st3d_knn_join({side}, {side}, 1)"), "42804", name);
    }
    let foreign = "SELECT st3d_from_obj('v 0 0 '::bytea || '\\xe5bbba')";
    assert_eq!(error_of(&mut database_in("LATIN1"), foreign).code().code(), "22P02");
}

#[test]
fn a_table_in_another_schema_is_pointed_to() {
    let db = &mut database_in("UTF8");
    db.run("CREATE SCHEMA \"Site 1\"; CREATE TABLE \"Site 1\".\"Wände\" (); CREATE VIEW \"Site 1\".doors AS SELECT");
    let mut hint = |side: &str| {
        let error = error_of(db, &format!("SELECT st3d_knn_join($${side}$$, $${side}$$, 1)"));
        assert_eq!(error.code().code(), "42P01");
        error.hint().map(str::to_owned)
    };
    for (side, name) in [
        (" \"Wände\"", "\"Wände\""),
        ("SELECT 'é', mesh FROM\"Wände\"w", "\"Wände\""),
        ("TABLE DOORS;", "doors"),
    ] {
        assert!(hint(side).unwrap().contains(&format!("as in \"Site 1\".{name}.")), "{side}");
    }
    for side in ["windows", "public.doors", "TABLE doors.doors"] {
        assert_eq!(hint(side), None, "{side}");
    }
}
