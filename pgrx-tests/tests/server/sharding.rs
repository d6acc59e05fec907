//! A coordinator and three shards return the rows of a single node. examples/sharding does so over TCP.

use fastrand::Rng;
use st3d_scenes::awkward;
use st3d_server_tests::*;

#[test]
fn shards_answer_in_full_or_not_at_all() {
    let db = &mut Cluster::main().new_database();
    db.run("CREATE EXTENSION st3d_sharding CASCADE; CREATE EXTENSION postgres_fdw");
    let shards = [(); 3].map(|()| Cluster::create(&[], &[]));
    for (shard, name) in shards.iter().cycle().zip(["s1", "s2", "\"s 3\"", "s1_again"]) {
        shard.connect("st3d").unwrap().run("CREATE EXTENSION IF NOT EXISTS st3d_sharding");
        let options =
            format!("host '{}', dbname 'st3d', extensions 'st3d'", shard.folder().display());
        db.run(&format!("CREATE SERVER {name} FOREIGN DATA WRAPPER postgres_fdw OPTIONS ({options}); CREATE USER MAPPING FOR postgres SERVER {name}"));
    }
    let servers = "ARRAY['s1', 's2', 's 3']";
    for seed in 0..4 {
        db.run("DROP TABLE IF EXISTS t, \"other t\"");
        db.load("t", &awkward::scene(&mut Rng::with_seed(seed), 200, 40));
        db.run("INSERT INTO t VALUES (0, NULL), (-1, 'TIN EMPTY'); CREATE TABLE \"other t\" AS SELECT * FROM t WHERE id % 3 > 0");
        let limit = db.text("SELECT max(distance) FROM (SELECT distance FROM st3d_knn_join('t', 't', 9) ORDER BY 1 LIMIT 1400) d");
        let copied = db.number(&format!("SELECT sum(right_count) FROM st3d_shard('Near; x', '\"other t\"', 't', {servers}, {limit})"));
        assert!(copied > 200.0 && copied < 600.0, "{copied}");
        db.run(&format!("SELECT st3d_shard('far', '\"other t\"', 't', {servers})"));
        let options = format!("exclude_self => {}, solid => {}", seed % 2 == 0, seed >= 2);
        for (join, layout, argument) in [
            ("intersects", "Near; x", ""),
            ("within", "Near; x", &*limit),
            ("distance", "Near; x", &limit),
            ("knn", "far", "4"),
        ] {
            let rest = if argument.is_empty() {
                options.clone()
            } else {
                format!("{argument}, {options}")
            };
            let single = db.sorted(&format!(
                "SELECT * FROM st3d_{join}_join('TABLE \"other t\"', 't', {rest})"
            ));
            assert_eq!(
                db.sorted(&format!("SELECT * FROM st3d_sharded_{join}_join('{layout}', {rest})")),
                single,
                "{join}"
            );
        }
        db.assert_fails(
            &format!("SELECT st3d_sharded_within_join('Near; x', {limit} * 1.001)"),
            "22023",
            "reaches only as far as",
        );
        db.assert_fails(
            "SELECT st3d_sharded_knn_join('Near; x', 1)",
            "22023",
            "reaches only as far as",
        );
        db.run("SELECT st3d_unshard('Near; x')");
        if seed < 3 {
            db.run("SELECT st3d_unshard('far')");
        }
    }
    let near = "st3d_dwithin(left_mesh, right_mesh, 1)";
    let plan = db
        .text(&format!("EXPLAIN VERBOSE SELECT left_id, right_id FROM far.all_pairs WHERE {near}"));
    assert!(
        plan.matches("Async Foreign Scan").count() == 3
            && plan.matches("Remote SQL: SELECT left_id, right_id FROM").count() == 3,
        "{plan}"
    );
    let shard = &mut shards[0].connect("st3d").unwrap();
    let layout = shard.text("SELECT DISTINCT layout FROM st3d_shard_left");
    assert!(shard.plans(&format!("DECLARE c CURSOR FOR SELECT left_id FROM st3d_shard_pairs WHERE layout = '{layout}' AND st3d_intersects(left_mesh, right_mesh)"), "St3dJoin"));

    db.run("SELECT st3d_shard('twice', 't', 't', '{s1,s1_again}')");
    db.assert_fails(
        "SELECT st3d_sharded_intersects_join('twice')",
        "55000",
        "has 2 tiles, but its shards show 4",
    );
    db.assert_fails(
        "SELECT st3d_shard('nowhere', 't', 't', '{s9}')",
        "55000",
        "must be a postgres_fdw server",
    );
    shards[1].stop();
    db.assert_fails("SELECT st3d_sharded_knn_join('far', 1)", "08001", "could not connect");
    shards[1].start(&[], &[]);
    shard.run("TRUNCATE st3d_shard_tiles, st3d_shard_left, st3d_shard_right");
    db.assert_fails(
        "SELECT st3d_sharded_intersects_join('far')",
        "55000",
        "has 3 tiles, but its shards show 2",
    );
    shards.iter().for_each(Cluster::stop);
}

/// A coordinator with the server `shard`, which is another database, and with the two extensions in
/// schemas of their own that are not on the search path.
fn coordinator_with_one_shard() -> Db {
    let [mut db, shard] = [(); 2].map(|()| {
        let mut db = Cluster::main().new_database();
        db.run(
            r#"CREATE SCHEMA "Mesh %s"; CREATE EXTENSION st3d SCHEMA "Mesh %s";
               CREATE SCHEMA "Shard %s"; CREATE EXTENSION st3d_sharding SCHEMA "Shard %s""#,
        );
        db
    });
    db.run(&format!(
        r#"CREATE EXTENSION postgres_fdw;
           CREATE SERVER shard FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '{}', dbname '{}', extensions 'st3d');
           CREATE USER MAPPING FOR postgres SERVER shard;
           CREATE TABLE planned AS SELECT id, "Mesh %s".st3d_point(9 * id - 9, 0, 0) AS mesh FROM generate_series(1, 2) AS id;
           CREATE TABLE built AS SELECT 77 AS id, "Mesh %s".st3d_point(1, 0, 0) AS mesh"#,
        shard.cluster.folder().display(),
        shard.database
    ));
    db
}

/// The tables must hold the rows of `planned` and of `built`.
#[track_caller]
fn assert_joins_on_a_layout(db: &mut Db, layout: &str, left: &str, right: &str) {
    let mut call = |function: &str, rest: &str| {
        db.sorted(&format!(r#"SELECT * FROM "Shard %s".st3d_{function}('{layout}'{rest})"#))
    };
    assert_eq!(call("shard", &format!(", '{left}', '{right}', '{{shard}}'")), ["shard 2 1"]);
    assert_eq!(call("sharded_intersects_join", ""), [""; 0], "{left}, {right}");
    assert_eq!(call("sharded_within_join", ", 2"), ["1 77"], "{left}, {right}");
    assert_eq!(call("sharded_distance_join", ", 8"), ["1 77 1", "2 77 8"], "{left}, {right}");
    assert_eq!(call("sharded_knn_join", ", 1"), ["1 77 1 1", "2 77 1 8"], "{left}, {right}");
    call("unshard", "");
}

#[test]
fn tables_columns_and_layouts_may_have_the_names_that_sharding_uses() {
    let db = &mut coordinator_with_one_shard();
    let names = "placed tiles copies left_sent right_sent source extent sides servers server settings layout tile \
                 number reach axis length x min_x left_count st3d st3d_box all_left st3d_shard_left uuid text";
    let columns: String = names.split_whitespace().map(|name| format!(", 0 AS {name}")).collect();
    // A regclass prints without its schema where the search path finds it, as it always does a temporary table.
    db.run(r#"SET search_path = "Shard %s", public"#);
    for (name, schema) in names
        .split_whitespace()
        .flat_map(|name| ["public", "pg_temp", r#""Shard %s""#].map(|schema| (name, schema)))
    {
        let table = format!("{schema}.{name}");
        if table == r#""Shard %s".st3d_shard_left"# {
            continue;
        }
        db.run(&format!("CREATE TABLE {table} AS SELECT *{columns} FROM built"));
        assert_joins_on_a_layout(db, name, "planned", &table);
        db.run(&format!("TRUNCATE {table}; INSERT INTO {table} TABLE planned"));
        assert_joins_on_a_layout(db, name, &table, "built");
        db.run(&format!("DROP TABLE {table}"));
    }
    db.run("CREATE VIEW halves AS SELECT id + 0.5 AS id, mesh FROM built");
    db.assert_fails("SELECT st3d_shard('a', 'halves', 'built', '{shard}')", "22P02", ".5");
    db.assert_fails("SELECT st3d_shard('a', 1::regclass, 'built', '{shard}')", "42P01", "OID 1");
    db.assert_fails("SELECT st3d_shard('a', 'built', 'built', '{}')", "22023", "at least one");
}

#[test]
fn sharding_calls_no_function_or_operator_of_the_users() {
    let db = &mut coordinator_with_one_shard();
    let refuse = "LANGUAGE plpgsql AS 'BEGIN RAISE ''a function of the user was called''; END'";
    for schema in ["public", r#""Mesh %s""#, r#""Shard %s""#] {
        for function in [
            "format(text, name) RETURNS text",
            "unnest(name[]) RETURNS SETOF name",
            "cardinality(name[]) RETURNS integer",
            "gen_random_uuid() RETURNS uuid",
            "generate_series(integer, integer) RETURNS SETOF integer",
            "ntile(integer) RETURNS integer",
            "min(float8) RETURNS float8",
            "max(float8) RETURNS float8",
            "st3d_open_layout(name, text) RETURNS uuid",
            "st3d_from_arrays(float8[], text) RETURNS text",
            "combine(float8, float8) RETURNS float8",
            "compare(integer, bigint) RETURNS boolean",
        ] {
            db.run(&format!("CREATE FUNCTION {schema}.{function} {refuse}"));
        }
        db.run(&format!(
            "CREATE OPERATOR {schema}.+ (LEFTARG = float8, RIGHTARG = float8, FUNCTION = {schema}.combine);
             CREATE OPERATOR {schema}.- (LEFTARG = float8, RIGHTARG = float8, FUNCTION = {schema}.combine);
             CREATE OPERATOR {schema}.= (LEFTARG = integer, RIGHTARG = bigint, FUNCTION = {schema}.compare)"
        ));
    }
    // A new connection, in which no function has been compiled yet.
    let db = &mut db.another();
    db.run(
        "CREATE TEMP TABLE uuid (); CREATE TEMP TABLE text (); CREATE TEMP TABLE pg_extension ()",
    );
    db.run("SET search_path = public, pg_catalog; SET standard_conforming_strings = off");
    assert_joins_on_a_layout(db, "near", "planned", "built");
}

#[test]
fn a_view_is_sharded_as_its_caller_sees_it() {
    let db = &mut coordinator_with_one_shard();
    db.run(
        r#"CREATE TABLE "Shard %s".built AS TABLE planned;
           CREATE FUNCTION all_built() RETURNS SETOF record LANGUAGE sql AS 'TABLE built';
           CREATE VIEW seen AS SELECT * FROM all_built() AS (id integer, mesh "Mesh %s".polyhedron3d)"#,
    );
    assert_joins_on_a_layout(db, "near", "planned", "seen");
}
