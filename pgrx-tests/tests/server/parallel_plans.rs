//! `St3dJoin` under a `Gather` gives the rows of a serial plan, on no more threads.

use fastrand::Rng;
use st3d_server_tests::*;

use crate::random_plans::*;

const EAGER: &str = "SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0;
    SET max_parallel_workers_per_gather = 2; SET cpu_tuple_cost = 100";

fn is_under_gather(db: &mut Db, sql: &str) -> bool {
    db.text(&format!("EXPLAIN {sql}"))
        .split_once("Gather")
        .is_some_and(|(_, below)| below.contains(NODE))
}

#[test]
fn random_queries_in_parallel() {
    let mut in_parallel = 0;
    for seed in 0..2 {
        let rng = &mut Rng::with_seed(100 + seed);
        let (mut db, limits) = scene(rng);
        for _ in 0..40 {
            let sql = any_query(rng, &limits);
            let expected =
                db.sorted(&format!("{WITH_NODE}; SET max_parallel_workers_per_gather = 0; {sql}"));
            db.run(EAGER);
            in_parallel += usize::from(is_under_gather(&mut db, &sql));
            assert_eq!(db.sorted(&sql), expected, "{sql}");
        }
    }
    assert!(in_parallel >= 15, "{in_parallel} of 80 queries ran in parallel");
}

#[test]
fn the_processes_share_the_threads() {
    let db = &mut session();
    db.load_tissue(2);
    let sql = "SELECT count(*) FROM nuclei n JOIN vessels v ON st3d_dwithin(n.mesh, v.mesh, 50)";
    db.run(&format!("{EAGER}; SET st3d.threads = 6; SET max_parallel_workers = 0; ALTER TABLE nuclei SET (parallel_workers = 2)"));
    assert!(is_under_gather(db, sql));
    db.run(sql);
    let tasks = format!("/proc/{}/task", db.text("SELECT pg_backend_pid()"));
    assert_eq!(std::fs::read_dir(tasks).unwrap().count(), 2);
}
