//! Threads that read TOAST pages themselves give the rows that the buffer manager's pages give.

use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicBool, Ordering};

use fastrand::Rng;
use st3d_geometry::Mesh;
use st3d_scenes::{awkward, moved, shapes};
use st3d_server_tests::*;

const JOINS: [&str; 4] = [
    "SELECT * FROM st3d_intersects_join('t', 't')",
    "SELECT * FROM st3d_distance_join('t', 'SELECT id, mesh FROM t WHERE id % 2 = 0', 1)",
    "SELECT * FROM st3d_knn_join('t', 't', 2, exclude_self => true)",
    "SELECT a.id, b.id FROM t a JOIN t b ON st3d_dwithin(a.mesh, b.mesh, 0.5)",
];

/// Of one chunk to dozens of pages. They are on a lattice, and so touch and repeat.
fn meshes(rng: &mut Rng, count: usize) -> Vec<Mesh> {
    let shapes = [(5, 6), (6, 8), (9, 14), (20, 30), (60, 70)]
        .map(|(rings, steps)| shapes::sphere(rings, steps));
    let one = |number: usize| {
        let at = awkward::grid_point(rng, 6);
        moved(&shapes[if number % 40 == 7 { 4 } else { rng.usize(..4) }], |p| p + at)
    };
    (0..count).map(one).collect()
}

fn answers(db: &mut Db) -> Vec<Vec<String>> {
    JOINS.map(|join| db.sorted(join)).into()
}

fn answers_through_buffers(db: &mut Db) -> Vec<Vec<String>> {
    db.run("SET st3d.enable_direct_reads = off");
    let answers = answers(db);
    db.run("RESET st3d.enable_direct_reads");
    answers
}

/// How many pages of the TOAST table the buffer manager gives out for all the joins.
fn pages_fetched(db: &mut Db) -> f64 {
    let count = "SELECT pg_stat_get_xact_blocks_fetched(reltoastrelid) FROM pg_class WHERE oid = 't'::regclass";
    let before = db.number(&format!("BEGIN; {count}"));
    answers(db);
    db.number(&format!("{count}; COMMIT")) - before
}

/// Leaves holes of all sizes, so that later values are in pieces and the index has dead entries.
fn churn(db: &mut Db, table: &str, round: usize) {
    db.run(&format!(
        "UPDATE {table} SET mesh = st3d_set_srid(mesh, 0) WHERE hashint8(id + {round}) % 3 = 0"
    ));
    db.run(&format!("VACUUM {table}"));
}

#[test]
fn values_in_pieces_from_buffers_and_from_files() {
    let cluster = Cluster::create(&["autovacuum=off"], &[]);
    let mut db = cluster.connect("st3d").unwrap();
    db.load("t", &meshes(&mut Rng::with_seed(1), 200));
    let expected = answers_through_buffers(&mut db);
    for round in 0..4 {
        assert_eq!(answers(&mut db), expected);
        assert_eq!(pages_fetched(&mut db), 0.0);
        churn(&mut db, "t", round);
    }
    db.run("CHECKPOINT");
    cluster.stop();
    cluster.start(&["autovacuum=off"], &[]);
    let mut db = cluster.connect("st3d").unwrap();
    assert_eq!(answers(&mut db), expected);
    assert_eq!(pages_fetched(&mut db), 0.0);
    // The files are now behind on some pages, and then are new ones that only this transaction knows.
    churn(&mut db, "t", 9);
    assert_eq!(answers(&mut db), expected);
    db.run(
        "BEGIN; CLUSTER t USING t_pkey; UPDATE t SET mesh = st3d_set_srid(mesh, 0) WHERE id < 50",
    );
    assert_eq!(answers(&mut db), expected);
    db.run("ROLLBACK; SET st3d.work_mem = '200kB'");
    assert_eq!(answers(&mut db), expected);
    db.run("SET st3d.enable_direct_reads = off");
    assert!(pages_fetched(&mut db) > 100.0);
    cluster.stop();
}

fn partition(db: &mut Db, parts: usize) {
    db.run("ALTER TABLE t RENAME TO original; CREATE TABLE t (LIKE original INCLUDING ALL) PARTITION BY HASH (id)");
    for part in 0..parts {
        db.run(&format!("CREATE TABLE part_{part} PARTITION OF t FOR VALUES WITH (MODULUS {parts}, REMAINDER {part})"));
    }
    db.run("INSERT INTO t TABLE original; ANALYZE t");
}

#[test]
fn temporary_and_partitioned_tables() {
    let db = &mut session();
    db.load("t", &meshes(&mut Rng::with_seed(2), 200));
    let expected = answers_through_buffers(db);
    partition(db, 12);
    assert_eq!(answers(db), expected);
    db.run("CREATE TEMPORARY TABLE t (LIKE original INCLUDING ALL); INSERT INTO t TABLE original; ANALYZE t");
    assert_eq!(answers(db), expected);
}

/// There are few buffers, so that pages are evicted, compacted and written while they are read.
#[test]
fn while_another_connection_rewrites_the_values() {
    let cluster = Cluster::create(&["shared_buffers=1MB", "max_connections=10"], &[]);
    let mut db = cluster.session();
    db.load("t", &meshes(&mut Rng::with_seed(3), 120));
    let (expected, mut writer, is_done) =
        (answers_through_buffers(&mut db), db.another(), AtomicBool::new(false));
    db.run("SET st3d.threads = 3");
    let found = std::thread::scope(|scope| {
        scope.spawn(|| {
            (0..8).for_each(|round| churn(&mut writer, "t", round));
            is_done.store(true, Ordering::Relaxed);
        });
        let mut found = vec![answers(&mut db)];
        while !is_done.load(Ordering::Relaxed) && found.len() < 200 {
            found.push(answers(&mut db));
        }
        found
    });
    assert!(found.iter().all(|found| *found == expected));
    cluster.stop();
}

#[test]
fn damage_in_a_file_is_an_error() {
    let cluster = Cluster::create(&[], &[]);
    let mut db = cluster.connect("st3d").unwrap();
    db.load("t", &vec![shapes::sphere(9, 14); 60]);
    let path = db
        .text("SELECT pg_relation_filepath(reltoastrelid) FROM pg_class WHERE oid = 't'::regclass");
    db.run("CHECKPOINT");
    cluster.stop();
    // In the first value's second chunk, where its vertices are.
    let file = std::fs::OpenOptions::new().write(true).open(cluster.folder().join(path)).unwrap();
    file.write_all_at(b"damage", 5000).unwrap();
    cluster.start(&[], &[]);
    let mut db = cluster.connect("st3d").unwrap();
    let join = "SELECT * FROM st3d_distance_join('t', 'SELECT 1, st3d_translate(mesh, 3, 0, 0) FROM t WHERE id = 2', 9)";
    let outcome = db.try_rows(join).unwrap_err();
    assert_eq!(outcome.code().map(|code| code.code()), Some("XX001"), "{outcome:?}");
    cluster.stop();
}

#[test]
fn more_partitions_than_descriptors() {
    let cluster = Cluster::create(&["max_files_per_process=80"], &[]);
    let mut db = cluster.connect("st3d").unwrap();
    db.load("t", &meshes(&mut Rng::with_seed(4), 200));
    let expected = answers_through_buffers(&mut db);
    partition(&mut db, 20);
    let pid = db.text("SELECT pg_backend_pid()");
    let open_files = || std::fs::read_dir(format!("/proc/{pid}/fd")).unwrap().count();
    for _ in 0..3 {
        // The cursor's node keeps its files open, and the others must still leave some.
        db.run(&format!("BEGIN; DECLARE c CURSOR FOR {}; FETCH 1 FROM c", JOINS[3]));
        assert_eq!(answers(&mut db), expected);
        db.assert_fails(
            "SELECT * FROM st3d_within_join('SELECT 1 / (id - 150), mesh FROM t', 't', 1)",
            "22012",
            "zero",
        );
        db.run("ROLLBACK");
        assert!(open_files() <= 80);
    }
    cluster.stop();
}
