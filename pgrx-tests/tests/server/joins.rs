//! The join functions against the scalar ones and against brute force, under every setting.

use fastrand::Rng;
use st3d_scenes::shapes::cube;
use st3d_scenes::{awkward, brute_force_distance};
use st3d_server_tests::*;

#[test]
fn joins_return_what_the_scalar_function_accepts() {
    for seed in 0..12 {
        let (rng, db) = (&mut Rng::with_seed(seed), &mut session());
        let meshes = awkward::scene(rng, 30, 150);
        db.load("t", &meshes);
        db.run("INSERT INTO t VALUES (100, NULL), (101, 'TIN Z EMPTY')");
        for (i, mesh) in meshes.iter().enumerate().skip(1).take(10) {
            let sql = format!(
                "SELECT st3d_distance(a.mesh, b.mesh) FROM t a, t b WHERE a.id = 1 AND b.id = {}",
                i + 1
            );
            assert_eq!(Some(db.number(&sql)), brute_force_distance(&meshes[0], mesh));
        }
        for _ in 0..8 {
            let mut pick = |choices: &[&'static str]| choices[rng.usize(..choices.len())];
            db.run(&format!(
                "SET st3d.lod = {}; SET st3d.threads = {}; SET st3d.work_mem = '{}'; SET st3d.enable_wide_simd = {}",
                pick(&["on", "off", "auto"]),
                pick(&["1", "4"]),
                pick(&["64kB", "1GB"]),
                pick(&["on", "off"]),
            ));
            let left = pick(&[
                "t",
                "SELECT id, mesh FROM t",
                "SELECT id::int, st3d_prepare(mesh, 8, ''{0.5}'') FROM t",
            ]);
            let (exclude, solid) = (rng.bool(), rng.bool());
            db.run(&format!(
                "DROP TABLE IF EXISTS truth; CREATE TABLE truth AS
                 SELECT l, r, rank() OVER (PARTITION BY l ORDER BY d, r), d
                 FROM (SELECT a.id l, b.id r, st3d_distance(a.mesh, b.mesh, {solid}) d FROM t a, t b) pairs
                 WHERE d IS NOT NULL AND NOT ({exclude} AND l = r)"
            ));
            let limit = db.text(&format!(
                "SELECT d FROM truth ORDER BY d OFFSET {} LIMIT 1",
                rng.usize(..600)
            ));
            let (k, options) =
                (rng.usize(1..40), format!("exclude_self => {exclude}, solid => {solid}"));
            for (join, truth) in [
                (
                    format!("intersects_join('{left}', 't', {options})"),
                    "l, r FROM truth WHERE d = 0".into(),
                ),
                (
                    format!("within_join('{left}', 't', {limit}, {options})"),
                    format!("l, r FROM truth WHERE d <= {limit}"),
                ),
                (
                    format!("distance_join('{left}', 't', {limit}, {options})"),
                    format!("l, r, d FROM truth WHERE d <= {limit}"),
                ),
                (
                    format!("knn_join('{left}', 't', {k}, {options})"),
                    format!("* FROM truth WHERE rank <= {k}"),
                ),
                (
                    format!("knn_join('{left}', 't', {k}, {options}, ranked => false)"),
                    format!("l, r, NULL, NULL FROM truth WHERE rank <= {k}"),
                ),
            ] {
                assert_eq!(
                    db.sorted(&format!("SELECT * FROM st3d_{join}")),
                    db.sorted(&format!("SELECT {truth}")),
                    "seed {seed}: {join}"
                );
            }
        }
    }
}

#[test]
fn every_kind_of_storage_gives_the_same_rows() {
    let db = &mut session();
    db.load_tissue(1);
    let join = |right: &str| format!("SELECT * FROM st3d_knn_join('nuclei', '{right}', 1)");
    let expected = db.sorted(&join("vessels"));
    db.run(
        "CREATE TABLE packed (LIKE vessels INCLUDING ALL);
         ALTER TABLE packed ALTER mesh SET STORAGE extended, ALTER mesh SET COMPRESSION pglz;
         CREATE TEMPORARY TABLE passing (LIKE vessels INCLUDING ALL);
         INSERT INTO passing TABLE vessels;
         CREATE TABLE squeezed (LIKE packed INCLUDING ALL);
         INSERT INTO packed SELECT id, st3d_prepare(mesh, 8) FROM vessels;
         INSERT INTO squeezed SELECT 1, st3d_from_arrays('{0,0,0, 1,0,0, 0,1,0}', array_agg(i % 3 + 1)) FROM generate_series(0, 29999) i",
    );
    assert_eq!(db.text("SELECT pg_column_compression(mesh) FROM squeezed"), "pglz");
    assert_eq!(db.text("SELECT distance FROM st3d_knn_join('squeezed', $$SELECT 1, 'POINT(0 0 2)'::polyhedron3d$$, 1)"), "2");
    for memory in ["1GB", "1MB"] {
        db.run(&format!("SET st3d.work_mem = '{memory}'"));
        for right in
            ["vessels", "packed", "passing", "SELECT id, st3d_set_srid(mesh, 0) FROM vessels"]
        {
            assert_eq!(db.sorted(&join(right)), expected, "{right} in {memory}");
        }
    }
    let by_scalar = "SELECT n.id, v.id, 1, st3d_distance(n.mesh, v.mesh) FROM nuclei n, vessels v";
    assert_eq!(db.sorted(by_scalar), expected);
}

/// Values are read ahead while they come in the order of their TOAST table.
#[test]
fn the_history_of_a_table_changes_no_row_and_leaks_no_buffer() {
    let db = &mut session();
    db.load_tissue(3);
    let fresh = "SELECT id, st3d_set_srid(mesh, 0), st3d_translate(mesh, 9, 0, 0) FROM nuclei";
    for (kind, table) in [("", "churned"), ("TEMPORARY", "passing")] {
        for statement in [
            format!(
                "CREATE {kind} TABLE {table} (id bigint, mesh polyhedron3d, other polyhedron3d)"
            ),
            format!("INSERT INTO {table} {fresh}"),
            format!("BEGIN; INSERT INTO {table} {fresh} LIMIT 50; ROLLBACK"),
            format!("DELETE FROM {table} WHERE id % 7 = 0 OR id BETWEEN 100 AND 200"),
            format!("VACUUM (INDEX_CLEANUP off) {table}"),
            format!("INSERT INTO {table} {fresh} WHERE id % 7 = 0 OR id BETWEEN 100 AND 200"),
            format!("UPDATE {table} SET mesh = st3d_set_srid(mesh, 0) WHERE id % 5 = 0"),
            format!("VACUUM (TRUNCATE on) {table}"),
        ] {
            db.run(&statement);
        }
    }
    db.notices.try_iter().for_each(drop);
    let rows = |db: &mut Db, side: &str| {
        db.sorted(&format!("SELECT * FROM st3d_distance_join('{side}', '{side}', 60)"))
    };
    for condition in ["true", "id % 3 = 0", "id < 300 OR id > 590"] {
        let side = |from: &str| format!("SELECT id, mesh FROM {from} WHERE {condition}");
        let expected = rows(db, &side("(SELECT id, st3d_set_srid(mesh, 0) mesh FROM nuclei) t"));
        assert!(expected.len() > 300);
        for from in [
            "nuclei",
            "churned",
            "passing",
            "(SELECT * FROM churned ORDER BY id DESC) t",
            "(SELECT id, CASE id % 2 WHEN 0 THEN a.mesh ELSE b.mesh END mesh FROM nuclei a JOIN churned b USING (id)) t",
        ] {
            assert_eq!(rows(db, &side(from)), expected, "{from}, {condition}");
        }
    }
    let failing = "SELECT count(*) FROM st3d_knn_join('nuclei', 'SELECT id / (300 - id), mesh FROM nuclei', 1)";
    db.run(&format!(
        "DO $$BEGIN EXECUTE $q${failing}$q$; EXCEPTION WHEN division_by_zero THEN END$$"
    ));
    db.run("SET enable_nestloop = off");
    let node = "SELECT 1 FROM nuclei a JOIN churned b ON st3d_dwithin(a.mesh, b.mesh, 60) LIMIT 1";
    assert!(db.plans(node, "St3dJoin"));
    assert_eq!(db.text(node), "1");
    assert_eq!(db.notices.try_iter().collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn the_last_join_accounts_for_every_pair() {
    let db = &mut session();
    assert_eq!(db.text("SELECT * FROM st3d_last_join()"), "");
    db.load_tissue(2);
    for (lod, stages) in [
        ("off", "gather,filter,voxels,facets"),
        ("on", "gather,filter,voxels,level 1,level 2,facets"),
    ] {
        let rows = db.number(&format!(
            "SET st3d.lod = {lod}; SELECT count(*) FROM st3d_within_join('nuclei', 'vessels', 30)"
        ));
        assert_eq!(db.text("SELECT string_agg(stage, ',') FROM st3d_last_join()"), stages);
        let totals = "SELECT max(pairs_in), sum(confirmed + removed), sum(confirmed), min(device), sum(bytes_read) > 2e5, min(time_ms) > 0";
        assert_eq!(
            db.text(&format!("{totals} FROM st3d_last_join()")),
            format!("800 800 {rows} cpu t t")
        );
    }
    assert!(
        db.number(
            "SELECT sum(confirmed + removed) FROM st3d_last_join() WHERE stage LIKE 'level%'"
        ) > 0.0
    );
}

#[test]
fn null_and_empty_match_nothing() {
    let db = &mut session();
    db.load("t", &[cube(0.0, 1.0)]);
    let with_empty = "SELECT st3d_distance(mesh, e), st3d_dwithin(mesh, e, 'Infinity'), st3d_intersects(e, e), st3d_distance(mesh, NULL)";
    assert_eq!(
        db.text(&format!("{with_empty} FROM t, CAST('TIN Z EMPTY' AS polyhedron3d) e")),
        "NULL f f NULL"
    );
    for join in [
        "knn_join('t', 'TABLE t LIMIT 0', 3)",
        "knn_join('t', NULL, 3, NULL::text)",
        "within_join('t', 't', NULL)",
    ] {
        assert_eq!(db.text(&format!("SELECT * FROM st3d_{join}")), "");
    }
}

#[test]
fn impossible_arguments_are_errors() {
    let db = &mut session();
    db.load("t", &[cube(0.0, 1.0)]);
    db.assert_fails("SELECT * FROM st3d_within_join('t', 't', -1)", "22023", "0 or more, not -1");
    db.assert_fails("SELECT * FROM st3d_distance_join('t', 't', 'NaN')", "22023", "not NaN");
    db.assert_fails("SELECT st3d_dwithin(mesh, mesh, -0.5) FROM t", "22023", "not -0.5");
    db.assert_fails("SELECT * FROM st3d_knn_join('t', 't', 0)", "22023", "k must be 1 or more");
    db.assert_fails(
        "SELECT st3d_distance(mesh, 'SRID=7415;POINT(0 0 0)') FROM t",
        "22023",
        "mixed SRIDs: 0 and 7415",
    );
    db.run("INSERT INTO t VALUES (2, 'SRID=7415;POINT(1e9 0 0)')");
    db.assert_fails("SELECT * FROM st3d_intersects_join('t', 't')", "22023", "mixed SRIDs");
    db.assert_fails(
        "SELECT * FROM st3d_intersects_join('t', 'TABLE t LIMIT 1')",
        "22023",
        "mixed SRIDs",
    );
    db.assert_fails("SET st3d.lods = on", "42602", "st3d.lods");
}
