//! A coordinator and three shards return the rows of a single node. examples/sharding does so over TCP.

use fastrand::Rng;
use st3d_scenes::awkward;
use st3d_server_tests::*;

#[test]
fn shards_answer_in_full_or_not_at_all() {
    let db = &mut Cluster::main().new_database();
    if !has_postgres_fdw() {
        return;
    }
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
