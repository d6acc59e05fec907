//! Plain SQL joins give the same rows with the node, with the index alone, and with neither.

use fastrand::Rng;
use st3d_scenes::awkward;
use st3d_server_tests::*;

const NODE: &str = "Custom Scan (St3dJoin)";

const WITH_NODE: &str = "SET st3d.enable_join = on; SET enable_nestloop = off; SET enable_hashjoin = off; SET enable_mergejoin = off";
const WITH_INDEX: &str =
    "SET st3d.enable_join = off; SET enable_nestloop = on; SET enable_seqscan = off";
const WITH_NEITHER: &str = "SET st3d.enable_join = off; SET enable_nestloop = on; SET enable_indexscan = off; SET enable_bitmapscan = off";
const RESET: &str =
    "RESET enable_seqscan; RESET enable_indexscan; RESET enable_bitmapscan; SET jit = off";

/// Tables `a`, `b` and the partitioned `p`, and some distances between their meshes.
fn scene(rng: &mut Rng) -> (Db, Vec<String>) {
    let mut db = session();
    db.load("source", &awkward::scene(rng, 60, 150));
    db.run(
        "INSERT INTO source VALUES (61, NULL), (62, NULL), (63, 'TIN EMPTY'), (64, 'TIN EMPTY');
         CREATE TABLE a AS SELECT id, nullif(id % 4, 3) AS kind, repeat(id::text, (id % 5 * 400)::int) AS note, mesh FROM source WHERE id % 2 = 0;
         CREATE TABLE b AS SELECT mesh, 'b' || id AS name, id % 3 AS kind, id FROM source WHERE id % 3 > 0;
         CREATE TABLE p (LIKE a) PARTITION BY HASH (id);
         CREATE TABLE p0 PARTITION OF p FOR VALUES WITH (MODULUS 2, REMAINDER 0);
         CREATE TABLE p1 (mesh polyhedron3d, note text, kind bigint, id bigint);
         ALTER TABLE p ATTACH PARTITION p1 FOR VALUES WITH (MODULUS 2, REMAINDER 1);
         INSERT INTO p SELECT id, id % 4, id, mesh FROM source;
         CREATE INDEX ON a USING gist (mesh); CREATE INDEX ON b USING gist (mesh); CREATE INDEX ON p USING gist (mesh);
         ANALYZE a, b, p",
    );
    let limits = db.rows("SELECT a.mesh <-> b.mesh FROM a, b ORDER BY 1 LIMIT 300");
    (db, limits)
}

fn any_query(rng: &mut Rng, limits: &[String]) -> String {
    let limit = &limits[rng.usize(..limits.len())];
    let mut pick = |choices: &[&str]| choices[rng.usize(..choices.len())].to_owned();
    let mut source = || {
        pick(&[
            "a",
            "a",
            "b",
            "b",
            "p",
            "(SELECT * FROM a WHERE id > 20 ORDER BY id DESC LIMIT 15)",
            "(SELECT id, 7 AS kind, st3d_prepare(mesh, 8) AS mesh FROM b)",
            "(SELECT id, kind, mesh FROM a UNION ALL SELECT id, kind, mesh FROM b)",
            "(SELECT a.id, coalesce(b.kind, 9) AS kind, b.mesh FROM a LEFT JOIN b USING (id))",
            "(SELECT * FROM a WHERE id % 100 = 99)",
        ])
    };
    let (x, y) = (source(), source());
    let near = pick(&[
        "st3d_intersects(x.mesh, y.mesh)",
        "st3d_intersects(y.mesh, x.mesh, solid => true)",
        &format!("st3d_dwithin(x.mesh, y.mesh, {limit})"),
        &format!("st3d_dwithin(y.mesh, st3d_set_srid(x.mesh, 0), (SELECT {limit}::float8), true)"),
        "st3d_dwithin(x.mesh, y.mesh, (SELECT NULL::float8))",
    ]);
    let on = near
        + &pick(&[
            "",
            "",
            " AND x.id <> y.id",
            " AND x.kind = y.kind",
            " AND x.kind > 0",
            " AND y.id > (SELECT min(id) FROM a WHERE a.kind = x.kind)",
            " AND st3d_intersects(x.mesh, y.mesh, true)",
        ]);
    let columns = pick(&[
        "x.id, y.id",
        "count(*)",
        "md5(x::text), md5(y::text)",
        "y.kind, st3d_num_facets(x.mesh), x.mesh <-> y.mesh",
        "x.kind + y.kind",
    ]);
    let afterwards = pick(&[
        "",
        "",
        "WHERE y.id IS NULL",
        "WHERE coalesce(y.kind, 1) <> x.kind",
        "WHERE now() > '2000-01-01'",
    ]);
    pick(&[
        &format!("SELECT {columns} FROM {x} x JOIN {y} y ON {on}"),
        &format!("SELECT {columns} FROM {x} x LEFT JOIN {y} y ON {on} {afterwards}"),
        &format!("SELECT {columns} FROM {y} y RIGHT JOIN {x} x ON {on} {afterwards}"),
        &format!("SELECT md5(x::text) FROM {x} x WHERE EXISTS (SELECT FROM {y} y WHERE {on})"),
        &format!("SELECT x.id FROM {x} x WHERE NOT EXISTS (SELECT FROM {y} y WHERE {on})"),
        &format!(
            "SELECT x.id, y.id, z.name FROM {x} x LEFT JOIN {y} y ON {on} LEFT JOIN b z ON st3d_intersects(y.mesh, z.mesh)"
        ),
        &format!(
            "SELECT i, (SELECT sum(x.id * 100 + y.id) FROM {x} x JOIN {y} y ON {on} WHERE x.id % 3 = i) FROM generate_series(0, 2) i"
        ),
        &format!(
            "SELECT i, (SELECT sum(x.id * 100 + y.id) FROM {x} x LEFT JOIN {y} y ON {on} AND y.id % 3 = i) FROM generate_series(0, 2) i"
        ),
        &format!(
            "SELECT i, n FROM generate_series(0, 2) i, LATERAL (SELECT count(*) n FROM {x} x, {y} y WHERE st3d_dwithin(x.mesh, y.mesh, i * {limit})) j"
        ),
    ])
}

#[track_caller]
fn compare(db: &mut Db, sql: &str) -> bool {
    let expected = db.sorted(&format!("{RESET}; {WITH_NEITHER}; {sql}"));
    assert!(!db.plans(sql, NODE));
    assert_eq!(
        db.sorted(&format!("{RESET}; {WITH_INDEX}; {sql}")),
        expected,
        "with the index: {sql}"
    );
    assert_eq!(
        db.sorted(&format!("{RESET}; {WITH_NODE}; {sql}")),
        expected,
        "with the node: {sql}"
    );
    db.plans(sql, NODE)
}

#[test]
fn random_queries() {
    let mut with_node = 0;
    for seed in 0..8 {
        let rng = &mut Rng::with_seed(seed);
        let (mut db, limits) = scene(rng);
        db.run(&format!("SET st3d.work_mem = '{}'", ["64kB", "1GB"][seed as usize % 2]));
        if seed % 4 >= 2 {
            let role = unique_name("role");
            db.run(&format!(
                "CREATE ROLE {role}; GRANT USAGE ON SCHEMA {} TO {role}; GRANT SELECT ON a, b, p TO {role};
                 ALTER TABLE a ENABLE ROW LEVEL SECURITY; CREATE POLICY most ON a USING (id % 5 > 0);
                 ALTER TABLE p ENABLE ROW LEVEL SECURITY; CREATE POLICY most ON p USING (id NOT IN (SELECT id FROM b WHERE kind = 1));
                 SET ROLE {role}",
                db.schema
            ));
        }
        with_node += (0..50).filter(|_| compare(&mut db, &any_query(rng, &limits))).count();
    }
    assert!(with_node > 330, "the node ran {with_node} of 400 queries");
}

const PLAIN: &str = "SELECT a.id, b.name FROM a JOIN b ON st3d_intersects(a.mesh, b.mesh)";

#[test]
fn privileges_hold() {
    let ((mut db, _), role) = (scene(&mut Rng::with_seed(1)), unique_name("role"));
    db.run(&format!("CREATE ROLE {role}; GRANT USAGE ON SCHEMA {} TO {role}; GRANT SELECT (id, mesh) ON a TO {role}", db.schema));
    db.run(&format!("GRANT SELECT (name) ON b TO {role}; SET ROLE {role}; {WITH_NODE}"));
    db.assert_fails(PLAIN, "42501", "permission denied for table b");
    db.run(&format!("RESET ROLE; GRANT SELECT (mesh) ON b TO {role}; SET ROLE {role}"));
    assert!(compare(&mut db, PLAIN));
    db.assert_fails(&format!("{PLAIN} AND a.kind = 1"), "42501", "permission denied for table a");
    db.assert_fails(&format!("RESET ROLE; REVOKE EXECUTE ON FUNCTION st3d_intersects FROM public; SET ROLE {role}; {PLAIN}"), "42501", "function st3d_intersects");
}

#[test]
fn it_steps_aside_where_it_cannot_be_right() {
    let (mut db, _) = scene(&mut Rng::with_seed(2));
    for sql in [
        &format!("{PLAIN} FOR UPDATE OF a"),
        "SELECT a.id, b.id FROM a JOIN b ON st3d_dwithin(a.mesh, b.mesh, a.id)",
        "SELECT a.id, b.id FROM a JOIN b ON st3d_dwithin(a.mesh, b.mesh, random() * 0)",
        "SELECT a.id, b.id FROM a JOIN b ON st3d_intersects(a.mesh, b.mesh) OR a.id = b.id",
        "SELECT a.id, b.id FROM a LEFT JOIN b ON a.id = b.id WHERE st3d_intersects(a.mesh, coalesce(b.mesh, a.mesh))",
        "UPDATE a SET kind = a.kind FROM b WHERE st3d_intersects(a.mesh, b.mesh) RETURNING a.id",
    ] {
        assert!(!compare(&mut db, sql), "{sql}");
    }
    assert!(compare(
        &mut db,
        "INSERT INTO b (name) SELECT a.id FROM a JOIN b ON st3d_intersects(a.mesh, b.mesh) RETURNING name"
    ));
}

#[test]
fn srids_may_differ_where_another_condition_keeps_them_apart() {
    let (mut db, _) = scene(&mut Rng::with_seed(3));
    db.run("DROP INDEX a_mesh_idx, b_mesh_idx; UPDATE a SET mesh = st3d_set_srid(mesh, id::int % 3); UPDATE b SET mesh = st3d_set_srid(mesh, id::int % 3)");
    assert!(compare(&mut db, &format!("{PLAIN} AND a.id % 3 = b.id % 3")));
    db.assert_fails(PLAIN, "22023", "mixed SRIDs");
}

#[test]
fn prepared_statements_and_cursors() {
    let (mut db, limits) = scene(&mut Rng::with_seed(4));
    let query = |limit: &str| {
        format!(
            "SELECT a.id, a.note, b.name FROM a JOIN b ON st3d_dwithin(a.mesh, b.mesh, {limit})"
        )
    };
    db.run(&format!(
        "{WITH_NODE}; SET plan_cache_mode = force_generic_plan; PREPARE near (float8) AS {}",
        query("$1")
    ));
    assert!(db.plans("EXECUTE near (1)", NODE));
    for limit in [&limits[0], &limits[299], "NULL"] {
        assert_eq!(db.sorted(&format!("EXECUTE near ({limit})")), db.sorted(&query(limit)));
    }
    db.assert_fails("EXECUTE near (-1)", "22023", "0 or more");

    let all = db.sorted(&query(&limits[299]));
    db.run(&format!("SET st3d.work_mem = '64kB'; BEGIN; DECLARE one CURSOR FOR {0}; DECLARE two SCROLL CURSOR WITH HOLD FOR {0}", query(&limits[299])));
    let (mut one, mut two) = (Vec::new(), db.rows("FETCH 3 FROM two"));
    assert_eq!(db.text("FETCH PRIOR FROM two; MOVE NEXT FROM two"), two[1]);
    for _ in 0..all.len().div_ceil(7) {
        one.extend(db.rows("SAVEPOINT s; FETCH 7 FROM one; ROLLBACK TO s; DELETE FROM b"));
    }
    two.extend(db.rows("COMMIT; FETCH ALL FROM two"));
    one.sort();
    two.sort();
    assert!(one == all && two == all);
    assert_eq!(db.notices.try_iter().collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn it_is_chosen_unaided_explains_itself_and_stops_at_a_limit() {
    let first = &mut session();
    first.load_tissue(4);
    first
        .run("CREATE INDEX ON nuclei USING gist (mesh); CREATE INDEX ON vessels USING gist (mesh)");
    let sql = "SELECT n.*, v.id FROM nuclei n JOIN vessels v ON st3d_dwithin(n.mesh, v.mesh, 50) WHERE n.id > 5";
    // A new connection has not loaded the library yet.
    let db = &mut first.another();
    let plan = db.text(&format!("EXPLAIN ANALYZE {sql}"));
    for words in [
        NODE,
        "Join Type: Inner",
        "Join Cond: st3d_dwithin(n.mesh, v.mesh, '50'",
        "Stage filter: device=cpu pairs=3180 ",
        "Stage facets",
    ] {
        assert!(plan.contains(words), "{plan}");
    }
    assert_eq!(db.text("SELECT max(pairs_in) FROM st3d_last_join()"), "3180");
    let json = db.text(&format!("EXPLAIN (ANALYZE, FORMAT json) {sql}"));
    assert_eq!(
        db.text(&format!("SELECT $j${json}$j$::json #>> '{{0,Plan,Stages,1,Pairs In}}'")),
        "3180"
    );
    db.run(&format!("{WITH_NODE}; {sql} LIMIT 3"));
    assert_eq!(db.text("SELECT max(pairs_in) FROM st3d_last_join()"), "256");
}
