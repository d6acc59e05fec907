//! The GPU device through SQL, on the emulator. With ST3D_REAL_GPU set, the comparisons use a card.

use std::path::PathBuf;

use fastrand::Rng;
use st3d_scenes::awkward;
use st3d_server_tests::*;

/// A server of its own that has a GPU.
struct GpuServer {
    cluster: Cluster,
    control: PathBuf,
}

impl GpuServer {
    fn start() -> Self {
        let control = Cluster::main().folder().with_file_name("");
        let emulator =
            std::env::var("ST3D_EMULATOR").expect("these tests run with `make server-test`");
        let emulated = [
            ("LD_LIBRARY_PATH", emulator.as_str()),
            ("ST3D_EMULATOR_CONTROL", control.to_str().unwrap()),
        ];
        let environment =
            if std::env::var_os("ST3D_REAL_GPU").is_some() { &[][..] } else { &emulated };
        Self { cluster: Cluster::create(&["st3d.gpu_mem=4MB"], environment), control }
    }

    fn instruct(&self, db: &mut Db, instructions: &str) {
        std::fs::write(
            self.control.join(db.text("SELECT pg_backend_pid() || '.do'")),
            instructions,
        )
        .unwrap();
    }

    fn live_objects(&self, pid: &str) -> String {
        std::fs::read_to_string(self.control.join(format!("{pid}.live"))).unwrap_or("0".into())
    }
}

impl Drop for GpuServer {
    fn drop(&mut self) {
        self.cluster.stop();
    }
}

/// The cache, and for each of two lanes a stream, two buffers and two events.
const KEPT_OBJECTS: &str = "11";

const FACETS_DEVICE: &str = "SELECT device FROM st3d_last_join() WHERE stage = 'facets'";

#[track_caller]
fn compare(db: &mut Db, query: &str) {
    compare_stage(db, query, "facets", "gpu");
}

#[track_caller]
fn compare_stage(db: &mut Db, query: &str, stage: &str, device: &str) {
    db.run(&format!("SET st3d.device = cpu; CREATE TABLE on_cpu AS {query}; SET st3d.device = gpu; CREATE TABLE on_gpu AS {query}"));
    assert_eq!(db.text(&FACETS_DEVICE.replace("facets", stage)), device, "{query}");
    assert_eq!(db.text("(TABLE on_cpu EXCEPT ALL TABLE on_gpu) UNION ALL (TABLE on_gpu EXCEPT ALL TABLE on_cpu)"), "", "{query}");
    assert!(db.number("SELECT count(*) FROM on_gpu") > 0.0, "{query}");
    db.run("DROP TABLE on_cpu, on_gpu");
}

fn all_joins(sides: &str, limit: &str, options: &str) -> [String; 5] {
    [
        format!("intersects_join({sides}{options})"),
        format!("within_join({sides}, {limit}{options})"),
        format!("distance_join({sides}, {limit}{options})"),
        format!("knn_join({sides}, 2{options})"),
        format!("knn_join({sides}, 1{options}, ranked => false)"),
    ]
    .map(|join| format!("SELECT * FROM st3d_{join}"))
}

#[test]
fn same_rows_on_awkward_scenes() {
    let server = GpuServer::start();
    for seed in 0..6 {
        let (rng, db) = (&mut Rng::with_seed(seed), &mut server.cluster.session());
        db.load("t", &awkward::scene(rng, 24, 200));
        server
            .instruct(db, &format!("seed {seed} mind_signals {}", ["", "fuse"][seed as usize / 3]));
        db.run(&format!(
            "SET st3d.lod = {}; SET st3d.gpu_mem = '{}'",
            rng.bool(),
            ["128kB", "8MB"][seed as usize % 2]
        ));
        db.run(&format!("SET st3d.work_mem = '{}'", ["64kB", "1GB", "1GB"][seed as usize % 3]));
        let limit = db.text(
            "SELECT st3d_distance(a.mesh, b.mesh) FROM t a, t b ORDER BY 1 OFFSET 200 LIMIT 1",
        );
        for join in all_joins("'t', 't'", &limit, &format!(", solid => {}", seed >= 4)) {
            compare(db, &join);
        }
    }
}

/// The points of each side then take turns at the GPU, and so do the meshes.
#[test]
fn same_rows_with_points_on_both_sides() {
    let server = GpuServer::start();
    let db = &mut server.cluster.session();
    db.run(
        "CREATE TABLE l (id int PRIMARY KEY, mesh polyhedron3d); CREATE TABLE r (LIKE l INCLUDING ALL);
         INSERT INTO l VALUES (1, 'TIN Z (((0 0 0, 2 0 0, 0 2 2, 0 0 0)))'), (2, st3d_point(1, 1, 1));
         INSERT INTO r VALUES (1, st3d_point(1, 1, 1)), (2, st3d_segment(-1, -1, -1, 4, 4, 4))",
    );
    let compare_all = |db: &mut Db| {
        for query in all_joins("'l', 'r'", "1", "") {
            let on_cpu = db.sorted(&format!("SET st3d.device = cpu; {query}"));
            assert!(!on_cpu.is_empty());
            assert_eq!(db.sorted(&format!("SET st3d.device = gpu; {query}")), on_cpu, "{query}");
        }
    };
    compare_all(db);
    for (table, seed) in [("l", 0.1), ("r", 0.2)] {
        db.run(&format!(
            "SELECT setseed({seed});
             INSERT INTO {table} SELECT id, st3d_translate(
                 CASE WHEN id % 5 = 0 THEN (SELECT mesh FROM l WHERE id = 1) ELSE st3d_point(0, 0, 0) END,
                 floor(random() * 20), floor(random() * 20), floor(random() * 3)) FROM generate_series(3, 900) id"
        ));
    }
    for (memory, threads) in [("1MB", 1), ("1GB", 3)] {
        db.run(&format!("SET st3d.work_mem = '{memory}'; SET st3d.threads = {threads}"));
        compare_all(db);
    }
}

#[test]
fn same_rows_whether_meshes_fit_or_not() {
    let server = GpuServer::start();
    let db = &mut server.cluster.session();
    db.load_tissue(2);
    db.run("DELETE FROM nuclei WHERE id % 5 > 0");
    for memory in ["128kB", "32MB"] {
        db.run(&format!("SET st3d.gpu_mem = '{memory}'"));
        all_joins("'nuclei', 'vessels'", "40", "").iter().for_each(|join| compare(db, join));
    }
    db.run(&format!("SET st3d.lod = on; {}", all_joins("'nuclei', 'vessels'", "40", "")[1]));
    let decided = "SELECT sum(confirmed + removed) FILTER (WHERE device = 'gpu'), sum(pairs_in) FILTER (WHERE stage = 'settle')";
    let counts = db.text(&format!("{decided} FROM st3d_last_join()"));
    assert!(
        counts.ends_with(" 0") && !counts.starts_with("0 "),
        "the GPU leaves only close calls: {counts}"
    );
}

#[test]
fn same_rows_for_points() {
    let server = GpuServer::start();
    let db = &mut server.cluster.session();
    db.load_tissue(1);
    db.run("CREATE TABLE points AS
        SELECT id, st3d_point(id % 7 * 30 - 90, id % 11 * 15 - 75, id * 2 - 700) AS mesh FROM generate_series(1, 700) id;
        ALTER TABLE points ADD PRIMARY KEY (id);
        SET st3d.gpu_mem = '64MB'; SET st3d.threads = 1");
    for (options, device) in [("", "gpu"), (", solid => true", "cpu")] {
        for sides in ["'points', 'nuclei'", "'points', 'vessels'"] {
            for join in &all_joins(sides, "30", options)[1..] {
                compare_stage(db, join, "points", device);
            }
        }
    }
    compare_stage(db, &all_joins("'nuclei', 'points'", "30", "")[2], "points", "gpu");
}

const SMALL_JOIN: &str = "SELECT * FROM st3d_knn_join('t', 't', 2, exclude_self => true)";

#[test]
fn any_call_may_fail() {
    let server = GpuServer::start();
    let first = &mut server.cluster.session();
    first.load("t", &awkward::scene(&mut Rng::with_seed(1), 6, 100));
    let expected = first.sorted(&format!("SET st3d.device = cpu; {SMALL_JOIN}"));
    first.run("ALTER DATABASE st3d SET st3d.gpu_max_backends = 100; ALTER DATABASE st3d SET st3d.gpu_min_pairs = 0");
    let (mut failures, rng) = (0, &mut Rng::with_seed(2));
    // From the first call of a new context, and then from the first of a join on a kept one.
    for (is_kept, calls) in
        [(false, (1..46).chain((46..400).step_by(61))), (true, (1..30).chain((30..80).step_by(7)))]
    {
        for call in calls {
            let (db, choice) = (&mut first.another(), if rng.bool() { "auto" } else { "gpu" });
            let pid = db.text(&format!(
                "SET st3d.device = {choice}; SET st3d.gpu_mem = '1MB'; SELECT pg_backend_pid()"
            ));
            if is_kept {
                db.run(SMALL_JOIN);
            }
            server.instruct(db, &format!("seed {call} fail any {call}"));
            match db.try_rows(SMALL_JOIN) {
                Ok(mut rows) => {
                    rows.sort();
                    assert_eq!(rows, expected);
                    let warned =
                        db.notices.try_iter().any(|notice| notice.contains("goes on with the CPU"));
                    assert_eq!(db.text(FACETS_DEVICE), if warned { "cpu" } else { "gpu" });
                    failures += usize::from(warned);
                    if !warned {
                        continue;
                    }
                }
                Err(error) => {
                    let error = error.as_db_error().unwrap();
                    assert_eq!((choice, error.code().code()), ("gpu", "58000"), "{error}");
                    assert!(
                        error.message().contains("the GPU cannot be used: could not"),
                        "{error}"
                    );
                    if error.message().contains("LAUNCH_FAILED") {
                        db.assert_fails(SMALL_JOIN, "58000", "reconnect to use it again");
                    } else {
                        assert_eq!(server.live_objects(&pid), "0", "call {call}");
                        assert_eq!(db.sorted(SMALL_JOIN), expected);
                    }
                    failures += 1;
                }
            }
            assert!(["0", KEPT_OBJECTS].contains(&&*server.live_objects(&pid)), "call {call}");
        }
    }
    assert!(failures > 60, "only {failures} calls failed");
}

#[test]
fn a_fault_lasts_until_the_connection_ends_and_a_lack_of_memory_does_not() {
    let server = GpuServer::start();
    let db = &mut server.cluster.session();
    db.load("t", &awkward::scene(&mut Rng::with_seed(1), 6, 100));
    db.run(&format!("SET st3d.gpu_min_pairs = 0; {SMALL_JOIN}; SET st3d.gpu_mem = '2MB'"));
    server.instruct(db, "fail cuMemAlloc_v2 2");
    db.run(SMALL_JOIN);
    assert!(db.notices.try_recv().unwrap().contains("goes on with the CPU in this join"));
    db.run(SMALL_JOIN);
    assert_eq!(db.text(FACETS_DEVICE), "gpu");

    server.instruct(db, "fail cuLaunchKernel 1");
    for _ in 0..2 {
        db.assert_fails(&format!("SET st3d.device = gpu; {SMALL_JOIN}"), "58000", "reconnect");
    }
    assert!(db.text("SELECT detail FROM st3d_devices() WHERE NOT usable").contains("reconnect"));
    db.run(&format!("SET st3d.device = auto; {SMALL_JOIN}"));
    assert_eq!((db.text(FACETS_DEVICE), db.notices.try_iter().count()), ("cpu".into(), 0));
    compare(&mut db.another(), SMALL_JOIN);
}

#[test]
fn a_join_that_waits_for_the_card_can_be_terminated() {
    let server = GpuServer::start();
    let (db, bystander) = (&mut server.cluster.session(), &mut server.cluster.session());
    db.load("t", &awkward::scene(&mut Rng::with_seed(1), 6, 100));
    let pid = db.text(&format!(
        "SET st3d.device = gpu; SELECT pg_backend_pid() FROM ({SMALL_JOIN}) j LIMIT 1"
    ));
    server.instruct(db, "stall");
    std::thread::scope(|scope| {
        scope.spawn(|| assert!(db.try_rows(SMALL_JOIN).is_err()));
        eventually("it has taken its orders", || {
            !server.control.join(format!("{pid}.do")).exists()
        });
        assert_eq!(bystander.text(&format!("SELECT pg_terminate_backend({pid}, 60000)")), "t");
    });
    assert_eq!(bystander.text("SELECT 1"), "1");
}

#[test]
fn a_device_that_miscalculates_is_refused() {
    let server = GpuServer::start();
    let db = &mut server.cluster.session();
    db.load("t", &awkward::scene(&mut Rng::with_seed(1), 6, 100));
    server.instruct(db, "miscalculate");
    db.assert_fails(
        &format!("SET st3d.device = gpu; {SMALL_JOIN}"),
        "58000",
        "differ from the CPU's",
    );
}

#[test]
fn auto_waits_for_a_large_join_and_a_free_slot() {
    let server = GpuServer::start();
    let db = &mut server.cluster.session();
    db.load("t", &awkward::scene(&mut Rng::with_seed(1), 6, 100));
    assert_eq!(
        db.rows("SELECT device, name, usable FROM st3d_devices()")[1],
        "gpu st3d emulator t"
    );
    let device_used = |db: &mut Db, setup: &str| {
        db.run(&format!("SET st3d.gpu_max_backends = 1; {setup}; {SMALL_JOIN}"));
        db.text(FACETS_DEVICE)
    };
    assert_eq!(device_used(db, ""), "cpu");
    let mut holder = db.another();
    assert_eq!(device_used(&mut holder, "SET st3d.gpu_min_pairs = 1"), "gpu");
    assert_eq!(device_used(db, "SET st3d.gpu_min_pairs = 1"), "cpu");
    db.assert_fails(
        &format!("SET st3d.device = gpu; {SMALL_JOIN}"),
        "53400",
        "st3d.gpu_max_backends",
    );
    drop(holder);
    eventually("the slot is free", || device_used(db, "") == "gpu");
    assert_eq!(db.notices.try_iter().count(), 0);
}

#[test]
fn cancelling_leaks_nothing() {
    let server = GpuServer::start();
    let db = &mut server.cluster.session();
    db.load_tissue(2);
    let pid = db.text("SET st3d.device = gpu; SET st3d.gpu_mem = '2MB'; SELECT pg_backend_pid()");
    db.run("SELECT * FROM st3d_knn_join('TABLE nuclei LIMIT 2', 'nuclei', 1)");
    for timeout in [150, 400, 900, 2000] {
        let endless =
            "SELECT count(*) FROM generate_series(2, 1000) k, st3d_knn_join('nuclei', 'nuclei', k)";
        db.assert_fails(
            &format!("SET LOCAL statement_timeout = {timeout}; {endless}"),
            "57014",
            "timeout",
        );
        assert_eq!(server.live_objects(&pid), KEPT_OBJECTS);
    }
    compare(db, "SELECT * FROM st3d_knn_join('TABLE nuclei LIMIT 50', 'nuclei', 3)");
}

#[test]
fn without_a_driver_gpu_says_why_and_auto_says_nothing() {
    let db = &mut session();
    db.load("t", &awkward::scene(&mut Rng::with_seed(1), 6, 100));
    // On a machine that has a driver there is nothing to test.
    if db
        .text("SELECT detail FROM st3d_devices() WHERE device = 'gpu'")
        .contains("no NVIDIA driver")
    {
        db.run(&format!("SET st3d.gpu_min_pairs = 0; {SMALL_JOIN}"));
        assert_eq!(db.notices.try_iter().count(), 0);
        db.assert_fails(
            &format!("SET st3d.device = gpu; {SMALL_JOIN}"),
            "58000",
            "no NVIDIA driver was found",
        );
    }
}
