//! A join function that skips rows by a table's index gives the rows of one that reads them all.

use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};

use fastrand::Rng;
use st3d_geometry::Mesh;
use st3d_scenes::{awkward, moved, shapes};
use st3d_server_tests::*;

const SELF_JOIN: &str = "SELECT * FROM st3d_intersects_join('t', 't', exclude_self => true)";

const JOINS: [&str; 5] = [
    SELF_JOIN,
    "SELECT * FROM st3d_distance_join('t', 't', 1, exclude_self => true)",
    "SELECT * FROM st3d_within_join('t', 'few', 2)",
    "SELECT * FROM st3d_within_join('few', 't', 2, NULL::text)",
    "SELECT * FROM st3d_within_join('t', 'SELECT id, mesh FROM few WHERE id < 9', 0)",
];

/// Balls in TOAST on a sparse lattice, of which some touch and some repeat, and a few other rows.
fn scene(seed: u64, index: &str) -> Db {
    scene_in(&Cluster::main(), seed, index)
}

fn scene_in(cluster: &Cluster, seed: u64, index: &str) -> Db {
    let (rng, ball, mut db) = (&mut Rng::with_seed(seed), shapes::sphere(7, 10), cluster.session());
    let mut places: Vec<_> = (0..700).map(|_| awkward::grid_point(rng, 70)).collect();
    places.extend_from_within(..10);
    let balls: Vec<Mesh> = places.iter().map(|&at| moved(&ball, |p| p + at)).collect();
    db.load("t", &balls);
    db.load("few", &balls[..30]);
    db.run(&format!(
        "ALTER TABLE t ADD note int, SET (autovacuum_enabled = off);
         INSERT INTO t VALUES (-1, NULL), (-2, 'TIN Z EMPTY'), (-3, st3d_point(0, 0, 0)), (-4, st3d_point(0, 0, 0));
         CREATE INDEX ON few USING gist (mesh); CREATE INDEX ON t USING gist {index}"
    ));
    db
}

/// Checks a join's rows, and tells whether it has skipped most of the table's.
#[track_caller]
fn skips_rows(db: &mut Db, join: &str) -> bool {
    let pairs = "SELECT pairs_in FROM st3d_last_join() WHERE stage = 'filter'";
    let (rows, with) = (db.sorted(join), db.number(pairs));
    db.run("SET st3d.enable_index_boxes = off");
    let (expected, without) = (db.sorted(join), db.number(pairs));
    db.run("RESET st3d.enable_index_boxes");
    assert!(
        rows == expected && !rows.is_empty(),
        "{join}: {} rows for {}",
        rows.len(),
        expected.len()
    );
    with < without * 0.6
}

#[test]
fn rows_are_those_that_the_snapshot_sees() {
    for (seed, index) in [(1, "(mesh)"), (2, "(mesh) INCLUDE (id) WITH (buffering = on)")] {
        let db = &mut scene(seed, index);
        let (old, uncommitted) = (&mut db.another(), &mut db.another());
        let before = old.sorted(&format!("BEGIN ISOLATION LEVEL REPEATABLE READ; {SELF_JOIN}"));
        uncommitted.run("BEGIN; INSERT INTO t SELECT id + 1000, mesh FROM t WHERE id % 50 = 0");
        // The first update frees room on the pages, so that later ones leave the index as it is.
        for change in [
            "SELECT",
            "UPDATE t SET mesh = st3d_translate(mesh, 1, 0, 0) WHERE id % 31 = 0",
            "DELETE FROM t WHERE id % 13 = 4",
            "UPDATE t SET note = 1 WHERE id > 690",
            "UPDATE t SET note = 2 WHERE id > 690",
            "BEGIN; INSERT INTO t SELECT id + 2000, mesh FROM t WHERE id % 70 = 0",
        ] {
            db.run(change);
            assert_eq!(JOINS.map(|join| skips_rows(db, join)), [true; 5], "after {change}");
        }
        assert_eq!(old.sorted(SELF_JOIN), before);
    }
}

#[test]
fn while_pages_of_the_index_split() {
    let db = &mut scene(3, "(mesh)");
    let (expected, mut writer, is_done) =
        (db.sorted(SELF_JOIN), db.another(), AtomicBool::new(false));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            writer.run("BEGIN; INSERT INTO t SELECT 1000 + n, st3d_point(n % 83 - 40.3, n % 79 - 40.3, n % 73 - 40.3) FROM generate_series(1, 1500) n; ROLLBACK");
            is_done.store(true, Ordering::Relaxed);
        });
        while !is_done.load(Ordering::Relaxed) {
            assert_eq!(db.sorted(SELF_JOIN), expected);
        }
    });
}

#[test]
fn an_index_that_lacks_rows_is_not_used() {
    let db = &mut scene(4, "(mesh) WHERE id > 5");
    assert!(!skips_rows(db, SELF_JOIN));
    db.run("CREATE INDEX ON t USING gist (st3d_translate(mesh, id, 0, 0))");
    assert!(!skips_rows(db, SELF_JOIN));
    db.run("CREATE INDEX ON t USING gist (mesh)");
    assert!(skips_rows(db, SELF_JOIN));
    // Without `exclude_self`, each row is its own partner.
    assert!(!skips_rows(db, "SELECT * FROM st3d_intersects_join('t', 't')"));
    db.run("BEGIN ISOLATION LEVEL SERIALIZABLE");
    assert!(!skips_rows(db, SELF_JOIN));
    db.run("COMMIT; CREATE TABLE child () INHERITS (t); INSERT INTO child SELECT id + 1000, mesh FROM t WHERE id < 99");
    assert!(!skips_rows(db, SELF_JOIN));
}

#[test]
fn privileges_policies_and_srids_hold() {
    let (db, role) = (&mut scene(5, "(mesh)"), unique_name("role"));
    db.run(&format!("CREATE ROLE {role}; GRANT USAGE ON SCHEMA {} TO {role}; GRANT SELECT (id) ON t TO {role}; SET ROLE {role}", db.schema));
    db.assert_fails(SELF_JOIN, "42501", "permission denied for table t");
    db.run(&format!("RESET ROLE; GRANT SELECT (mesh) ON t TO {role}; SET ROLE {role}"));
    assert!(skips_rows(db, SELF_JOIN));
    db.run(&format!("RESET ROLE; ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON t USING (id <> 1); SET ROLE {role}"));
    assert!(!skips_rows(db, SELF_JOIN));
    assert!(db.rows(&format!("{SELF_JOIN} WHERE left_id = 1")).is_empty());
    db.run("RESET ROLE; UPDATE few SET mesh = st3d_set_srid(st3d_translate(mesh, 1e6, 0, 0), 7)");
    db.run("VACUUM few");
    JOINS[2..].iter().for_each(|join| db.assert_fails(join, "22023", "mixed SRIDs"));
    db.run("INSERT INTO t SELECT 0, mesh FROM few LIMIT 1");
    db.assert_fails(SELF_JOIN, "22023", "mixed SRIDs");
}

#[test]
fn a_replica_trusts_no_index_that_is_newer_than_its_snapshot() {
    let (primary, replica) = (Cluster::create(&["autovacuum=off"], &[]), Cluster(unique_name("c")));
    let db = &mut scene_in(&primary, 6, "(mesh)");
    db.run("CREATE UNLOGGED TABLE unlogged (LIKE t INCLUDING ALL)");
    run(Command::new("cluster").args(["replicate", &replica.0, &primary.0]));
    replica.start(&["hot_standby_feedback=on", "wal_receiver_status_interval=1"], &[]);
    let [mut old, mut new] =
        [0; 2].map(|_| Db { cluster: replica.clone(), ..db.another() }.another());
    new.assert_fails(
        "SELECT * FROM st3d_intersects_join('unlogged', 'few')",
        "0A000",
        "during recovery",
    );
    assert!(skips_rows(&mut new, SELF_JOIN));
    // It must not lock the index yet, or replay would wait for it.
    let before = new.sorted(SELF_JOIN);
    old.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    // Without its feedback the primary could remove rows, and so have the old snapshot cancelled.
    eventually("the replica is heard", || {
        db.text("SELECT count(backend_xmin) FROM pg_stat_replication") == "1"
    });
    db.run("DELETE FROM t WHERE id % 2 = 0");
    db.run("REINDEX INDEX CONCURRENTLY t_mesh_idx");
    let written = db.text("SELECT pg_current_wal_lsn()");
    eventually("it is replayed", || {
        new.text(&format!("SELECT pg_last_wal_replay_lsn() >= '{written}'")) == "t"
    });
    assert_eq!(old.sorted(SELF_JOIN), before);
    replica.stop();
    primary.stop();
}
