//! A good citizen: it stops when told, survives failures, keeps to its memory and shares the server.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use fastrand::Rng;
use st3d_scenes::shapes::{sphere, terrain};
use st3d_scenes::{moved, random_point};
use st3d_server_tests::*;

/// A line of the backend's /proc status, such as `Threads`, or `RssAnon` in kB.
pub fn status(pid: &str, field: &str) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(field)?.strip_prefix(':')).unwrap();
    line.split_whitespace().next().unwrap().parse().unwrap()
}

/// Statements that each spend many seconds in one stage.
fn slow_statements(db: &mut Db) -> Vec<String> {
    let ball = sphere(150, 300);
    let rng = &mut Rng::with_seed(1);
    db.load("rough", &[0.001, 0.02].map(|by| moved(&ball, |p| p + random_point(rng) * by)));
    db.run(
        "CREATE TABLE twins AS SELECT a.mesh a, b.mesh b FROM rough a, rough b WHERE a.id < b.id",
    );
    let twins = "'SELECT generate_series(1, 999), a FROM twins', 'SELECT 1, b FROM twins'";
    let of_twins = |call: &str| format!("SELECT count({call}) FROM twins, generate_series(1, 999)");
    // The speck is below double precision, so that all its facets tie against a ring of the ball's.
    db.load("balls", &[moved(&ball, |p| p * 1e-16), ball]);
    db.load("sheet", &[terrain(500, |x, y| (x * y * 9.0).sin())]);
    let points = "'SELECT i, ''POINT(0 0 0)''::polyhedron3d FROM generate_series(1, 300000) i'";
    let pair = "'SELECT 1, mesh FROM balls WHERE id = 1', 'SELECT 2, mesh FROM balls WHERE id = 2'";
    let again = "FROM sheet, generate_series(8, 256) i";
    db.run(
        "CREATE TABLE star AS
         SELECT 'POLYGON Z ((' || string_agg(format('%s %s 0', r * cosd(a), r * sind(a)), ',' ORDER BY i) || '))' AS wkt
         FROM generate_series(0, 90000) i, float8(i % 90000 / 250.0) a, float8(1 + i % 90000 * 7919 % 100) r",
    );
    vec![
        "SELECT count((wkt || repeat(' ', i))::polyhedron3d) FROM star, generate_series(1, 999) i".into(),
        "SELECT * FROM st3d_intersects_join('SELECT generate_series(1, 1e9), mesh FROM sheet', 'sheet')".into(),
        format!("SELECT * FROM st3d_knn_join({points}, 'balls', 1)"),
        format!("SELECT * FROM st3d_within_join({points}, {points}, 0)"),
        format!("SELECT * FROM st3d_knn_join({pair}, 1)"),
        format!("SET LOCAL st3d.lod = on; SELECT * FROM st3d_knn_join({pair}, 1)"),
        format!("SET LOCAL st3d.work_mem = '1MB'; SELECT * FROM st3d_knn_join({pair}, 1)"),
        "SELECT * FROM st3d_knn_join('balls', 'balls', 2, solid => false)".into(),
        format!("SELECT * FROM st3d_clash_join({twins}, 0)"),
        format!("SELECT * FROM st3d_contact_join({twins}, 'Infinity')"),
        of_twins("st3d_hausdorff_distance(a, b)"),
        of_twins("st3d_overlap_volume(a, b)"),
        of_twins("st3d_contact(a, b, 'Infinity')"),
        of_twins("st3d_volume(b)"),
        "SET LOCAL enable_nestloop = off; SELECT FROM (SELECT mesh, generate_series(1, 20000) FROM balls) a
         JOIN balls b ON st3d_dwithin(a.mesh, b.mesh, 0.9998)".into(),
        "SELECT a.mesh <-> b.mesh FROM balls a, balls b".into(),
        format!("SELECT count(st3d_prepare(mesh, i)) {again}"),
        format!("SELECT count(st3d_from_off(st3d_as_off(mesh) || repeat(' ', i))) {again}"),
    ]
}

/// The limit is a promise about responsiveness, and not a measure of speed.
#[test]
fn cancel_timeout_and_termination_act_within_a_second() {
    let watcher = &mut session();
    for statement in slow_statements(watcher) {
        for (signal, state) in [
            ("timeout", "57014"),
            ("pg_cancel_backend", "57014"),
            ("pg_terminate_backend", "57P01"),
        ] {
            let mut db = watcher.another();
            let pid = db.text(&format!(
                "SET st3d.threads = 3; SET statement_timeout = {}; SELECT pg_backend_pid()",
                if signal == "timeout" { 500 } else { 0 }
            ));
            let (outcome, delay) = std::thread::scope(|scope| {
                let running = scope.spawn(|| db.try_rows(&statement));
                let is_active = format!(
                    "SELECT state = 'active' AND clock_timestamp() - query_start > '0.4 s' FROM pg_stat_activity WHERE pid = {pid}"
                );
                eventually("it has run a while", || {
                    running.is_finished() || watcher.text(&is_active) == "t"
                });
                let told = Instant::now();
                if signal != "timeout" {
                    watcher.run(&format!("SELECT {signal}({pid})"));
                }
                (running.join().unwrap(), told.elapsed())
            });
            let error = outcome.expect_err(&statement);
            assert!(
                error.code().is_none_or(|code| code.code() == state)
                    && delay < Duration::from_secs(1),
                "{signal} took {delay:?}: {statement}: {error:?}"
            );
            if state == "57014" {
                assert_eq!(
                    db.text(
                        "SELECT count(*) FROM st3d_join_progress() WHERE pid = pg_backend_pid()"
                    ),
                    "0",
                    "{signal}: {statement}"
                );
            }
        }
    }
    assert_eq!(watcher.text("SELECT 'the server is up'"), "the server is up");
}

#[test]
fn progress_shows_to_those_who_may_see_it() {
    let (watcher, role) = (&mut session(), unique_name("role"));
    watcher.load_tissue(4);
    let mut db = watcher.another();
    let pid = db.text("SET st3d.work_mem = '8MB'; SELECT pg_backend_pid()");
    std::thread::scope(|scope| {
        let running = scope
            .spawn(|| db.try_rows("SELECT count(*) FROM st3d_knn_join('nuclei', 'nuclei', 800)"));
        let progress = format!(
            "SELECT phase, rows_total, rows_done * 800 = pairs_found FROM st3d_join_progress() WHERE pid = {pid} AND rows_done > 0"
        );
        eventually("it shows", || watcher.text(&progress) == "joining 800 t");
        assert_eq!(
            watcher.text(&format!("CREATE ROLE {role}; SET LOCAL ROLE {role}; {progress}")),
            ""
        );
        watcher.run(&format!("SELECT pg_cancel_backend({pid})"));
        assert!(running.join().unwrap().is_err());
    });
}

const JOIN: &str = "SELECT count(*) FROM st3d_within_join('nuclei', 'vessels', 30)";

#[test]
fn a_workers_panic_is_an_error() {
    let db = &mut session();
    db.load_tissue(1);
    let expected = db.text(&format!("SET st3d.threads = 3; {JOIN}"));
    db.assert_fails(
        &format!("SET LOCAL st3d.debug_worker_panics = on; {JOIN}"),
        "XX000",
        "told to panic",
    );
    assert_eq!(db.text(JOIN), expected);
}

#[test]
fn a_failed_allocation_is_an_error() {
    let cluster = Cluster::create(&["jit=off"], &[]);
    let first = &mut cluster.session();
    first.load_tissue(10);
    first.load("ball", &[sphere(250, 400)]);
    first.run(
        "CREATE TABLE files AS SELECT st3d_as_obj(mesh) AS obj, st3d_as_glb(mesh) AS glb FROM ball",
    );
    let points = "'SELECT i, st3d_point(i, 0, 0) FROM generate_series(1, 70000) i'";
    for statement in [
        "SELECT count(*) FROM st3d_within_join('nuclei', 'vessels', 200, solid => true)",
        &format!("SELECT count(*) FROM st3d_knn_join({points}, {points}, 2, NULL::text)"),
        "SELECT st3d_num_facets(st3d_from_obj(obj)), st3d_num_facets(st3d_from_glb(glb)) FROM files",
        "SELECT st3d_volume(mesh), length(st3d_as_wkt(mesh)), length(mesh::text), length(st3d_as_glb(mesh)) FROM ball",
    ] {
        let (expected, mut failures) = (first.text(statement), 0);
        for megabytes in [2, 10, 17, 19, 22, 26, 32, 40, 50, 64, 80, 100] {
            let db = &mut first.another();
            let pid =
                db.text("SET st3d.threads = 2; SELECT pg_backend_pid() FROM st3d_point(0, 0, 0)");
            let limit = |db: &mut Db, bytes: &str| {
                db.run(&format!(
                    "COPY (SELECT WHERE false) TO PROGRAM 'prlimit --pid {pid} --as={bytes}:'"
                ))
            };
            limit(db, &((status(&pid, "VmSize") + megabytes * 1024) * 1024).to_string());
            match db.try_rows(statement) {
                Ok(rows) => assert_eq!(rows.concat(), expected),
                Err(error) => {
                    assert_eq!(
                        error.code().map(|code| code.code()),
                        Some("53200"),
                        "{megabytes} MB for {statement}: {error:?}"
                    );
                    failures += 1;
                }
            }
            limit(db, "unlimited");
            assert_eq!(db.text("SELECT count(*) FROM st3d_knn_join('ball', 'ball', 1)"), "1");
        }
        assert!(failures > 0, "{statement}");
    }
    cluster.stop();
}

#[test]
fn a_thousand_joins_leave_memory_threads_and_files_flat() {
    let db = &mut session();
    db.load_tissue(1);
    let pid = db.text("DELETE FROM nuclei WHERE id > 40; SET st3d.threads = 3; SET jit = off; SELECT pg_backend_pid()");
    let statements = [
        (JOIN, true),
        (
            "SELECT * FROM st3d_knn_join('SELECT id::text, mesh FROM nuclei', 'nuclei', 2, NULL::text)",
            true,
        ),
        (
            "SET LOCAL st3d.work_mem = '64kB'; SELECT * FROM st3d_intersects_join('SELECT id, st3d_set_srid(mesh, 0) FROM nuclei', 'vessels')",
            true,
        ),
        (
            "SET LOCAL enable_nestloop = off; SELECT n.id FROM nuclei n JOIN vessels v ON st3d_dwithin(n.mesh, v.mesh, 30) LIMIT 2",
            true,
        ),
        ("SELECT n.mesh <-> v.mesh FROM nuclei n, vessels v", true),
        (
            "SET LOCAL st3d.work_mem = '64kB'; SELECT * FROM st3d_knn_join('SELECT 1 / (id - 30), st3d_set_srid(mesh, 0) FROM nuclei', 'vessels', 1)",
            false,
        ),
        (
            "SET LOCAL enable_nestloop = off; SELECT 1 / (n.id - n.id) FROM nuclei n JOIN vessels v ON st3d_dwithin(n.mesh, v.mesh, 30)",
            false,
        ),
        ("SELECT 1 / (n.id - 30), n.mesh <-> v.mesh FROM nuclei n, vessels v", false),
        (&format!("SET LOCAL st3d.debug_worker_panics = on; {JOIN}"), false),
        (&format!("SET LOCAL st3d.threads = 2; {JOIN}"), true),
    ];
    let mut usage_after = |rounds: usize| {
        for (statement, succeeds) in statements.iter().cycle().take(rounds * statements.len()) {
            assert_eq!(db.try_rows(statement).is_ok(), *succeeds, "{statement}");
        }
        eventually("the last pool has ended", || status(&pid, "Threads") == 2);
        (status(&pid, "RssAnon"), db.number("SELECT count(*) FROM pg_ls_dir('/proc/self/fd')"))
    };
    let (before, after) = (usage_after(20), usage_after(100));
    // Other sessions' DDL makes PostgreSQL close and reopen some files. A leak would be of a hundred.
    assert!(after.0 < before.0 + 2048 && after.1 < before.1 + 50.0, "{before:?} grew to {after:?}");
    assert_eq!(db.notices.try_iter().collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn a_join_keeps_to_its_memory_and_spills() {
    let first = &mut session();
    first.load_tissue(24);
    let computed = "SELECT id, st3d_set_srid(mesh, 0) FROM";
    for join in [
        "knn_join('nuclei', 'vessels', 3)".into(),
        format!("within_join('{computed} nuclei', '{computed} vessels', 60)"),
    ] {
        let (db, sql) = (
            &mut first.another(),
            format!("SELECT count(*), sum(hashtext(j::text)) FROM st3d_{join} j"),
        );
        let pid = db.text("SET st3d.work_mem = '8MB'; SET st3d.threads = 2; SET jit = off; SELECT pg_backend_pid() FROM st3d_point(0, 0, 0)");
        let (before, mut peak) = (status(&pid, "RssAnon"), 0);
        let rows = std::thread::scope(|scope| {
            let running = scope.spawn(|| db.text(&sql));
            eventually("it ends", || {
                peak = peak.max(status(&pid, "RssAnon"));
                running.is_finished()
            });
            running.join().unwrap()
        });
        assert_eq!(rows, first.text(&sql));
        // The meshes take 55 MB. PostgreSQL's own work_mem, for the rows, is 4 MB.
        assert!(peak < before + 20 * 1024, "{before} kB grew to {peak} kB in {join}");
    }
    let spilling = format!(
        "SET LOCAL st3d.work_mem = '8MB'; SET LOCAL temp_file_limit = '1MB'; SELECT st3d_knn_join('{computed} nuclei', 'vessels', 1)"
    );
    first.assert_fails(&spilling, "53400", "temp_file_limit");
}

#[test]
fn sixteen_clients_see_their_snapshots_while_others_write_and_vacuum() {
    let first = &mut session();
    first.load("t", &vec![sphere(10, 15); 30]);
    let (connections, is_done): (Vec<Db>, _) =
        ((0..19).map(|_| first.another()).collect(), &AtomicBool::new(false));
    std::thread::scope(|scope| {
        let mut connections = connections.into_iter();
        let shuffle = |parity| {
            format!(
                "UPDATE t SET mesh = st3d_translate(mesh, random() * 9 - (st3d_box(mesh)).min_x, 0, 0) WHERE id % 2 = {parity}"
            )
        };
        for (statement, mut db) in
            [shuffle(0), shuffle(1), "VACUUM t".into()].into_iter().zip(connections.by_ref())
        {
            scope.spawn(move || {
                while !is_done.load(Ordering::Relaxed) {
                    db.run(&statement);
                }
            });
        }
        let reader = |mut db: Db| {
            db.run("SET st3d.work_mem = '128kB'; SET st3d.enable_join = off");
            // The pause lets vacuum remove whatever the snapshot does not protect, before the meshes are read.
            let joined = "SELECT * FROM st3d_within_join('SELECT id, mesh FROM t, pg_sleep(0.05)', 't', 0.5)";
            let direct = "SELECT a.id, b.id FROM t a, t b WHERE st3d_dwithin(a.mesh, b.mesh, 0.5)";
            let sql = format!(
                "WITH j AS ({joined}), d AS ({direct}) SELECT (SELECT count(*) FROM j), count(*) FROM ((TABLE j EXCEPT ALL TABLE d) UNION ALL (TABLE d EXCEPT ALL TABLE j)) x"
            );
            (0..6).map(|_| db.text(&sql)).collect::<Vec<_>>()
        };
        let readers: Vec<_> = connections.map(|db| scope.spawn(move || reader(db))).collect();
        let outcomes: Vec<_> = readers.into_iter().map(|reader| reader.join()).collect();
        is_done.store(true, Ordering::Relaxed);
        let answers: std::collections::HashSet<String> =
            outcomes.into_iter().flat_map(Result::unwrap).collect();
        assert!(
            answers.len() > 2 && answers.iter().all(|answer| answer.ends_with(" 0")),
            "{answers:?}"
        );
    });
}
