//! A coordinator and two workers on loopback return the rows of a single server.

use std::net::TcpListener;

use st3d_formats::off;
use st3d_scenes::shapes::cube;
use st3d_server_tests::*;

use crate::command::st3d;
use crate::tiled::*;

/// Returns it with its port. The others reach it with this password.
fn start_node(password: &str) -> (Cluster, u16) {
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let settings = [
        &format!("port={port}"),
        "listen_addresses=127.0.0.1",
        "shared_preload_libraries=citus",
        "citus.local_hostname=127.0.0.1",
        "citus.node_conninfo=sslmode=disable",
        // Some builds send a daily report to the makers.
        "citus.enable_statistics_collection=off",
    ];
    let node = Cluster::create(&settings, &[("PGPASSWORD", password)]);
    let db = &mut node.connect("st3d").unwrap();
    db.run(&format!("ALTER ROLE postgres PASSWORD '{password}'"));
    db.run("CREATE EXTENSION citus");
    (node, port)
}

fn assert_nearest_agree(db: &mut Db) {
    let nearest = |right: &str| {
        format!(
            "SELECT l.id, near.* FROM l, LATERAL (SELECT r.id, r.mesh <-> l.mesh FROM {right} r ORDER BY 2, 1 LIMIT 3) near"
        )
    };
    db.run("TRUNCATE everywhere; INSERT INTO everywhere TABLE all_r");
    db.run("ANALYZE everywhere");
    assert!(db.plans(&nearest("everywhere"), "St3dSearch"));
    assert_same_rows(db, &nearest("everywhere"), &nearest("r"));
}

/// The coordinator holds one of its copies.
fn assert_command_fills_a_reference_table(db: &mut Db) {
    db.run("CREATE TABLE loaded (id bigint PRIMARY KEY, name text, mesh polyhedron3d)");
    db.run("SELECT create_reference_table('loaded')");
    let folder = scratch_folder();
    for side in [1.0, 2.0] {
        std::fs::write(folder.join(format!("{side}.off")), off::write(&cube(0.0, side))).unwrap();
    }
    run(&mut st3d(db, &["load", "--table", "loaded", "--append", "--index"], &folder));
    assert_eq!(db.rows("SELECT st3d_volume(mesh) FROM loaded ORDER BY id"), ["1", "8"]);
}

#[test]
#[ignore = "`make test-citus` runs it"]
fn distributed_tables_join_on_their_shards() {
    let password = format!("{:032x}", fastrand::u128(..));
    let [(coordinator, own_port), workers @ ..] = [(); 3].map(|()| start_node(&password));
    let db = &mut coordinator.connect("st3d").unwrap();
    println!("{}", db.text("SELECT citus_version()"));
    db.run(&format!("SELECT citus_set_coordinator_host('127.0.0.1', {own_port})"));
    for (_, port) in &workers {
        db.run(&format!("SELECT citus_add_node('127.0.0.1', {port})"));
    }
    db.run(&format!(
        "SET citus.shard_count = 4;
         CREATE TABLE l ({LEFT_COLUMNS}); SELECT create_distributed_table('l', 'tile');
         CREATE TABLE r ({RIGHT_COLUMNS}); SELECT create_distributed_table('r', 'tile', colocate_with => 'l')"
    ));
    db.run("CREATE TABLE everywhere (id bigint, mesh polyhedron3d); SELECT create_reference_table('everywhere')");
    fill(db, 3);
    let in_use = "SELECT count(DISTINCT nodeport) FROM citus_shards WHERE table_name = 'l'::regclass AND shard_size > 0";
    assert_eq!(db.number(in_use), 2.0);
    assert!(
        db.plans(&on_tiles(WITHIN), "Task Count: 4") && db.plans(&on_tiles(WITHIN), "St3dJoin")
    );
    assert_queries_agree(db);
    assert_nearest_agree(db);

    write(db);
    assert_queries_agree(db);
    assert_nearest_agree(db);
    db.assert_fails(
        "UPDATE l SET mesh = st3d_translate(mesh, 8, 0, 0)",
        "23514",
        "check constraint",
    );

    assert_command_fills_a_reference_table(db);

    workers[1].0.stop();
    let new_connection = &mut db.another();
    for db in [db, new_connection] {
        db.assert_fails(&on_tiles(WITHIN), "08006", "connection");
    }
}
