//! The GiST index, and row estimates.

use fastrand::Rng;
use st3d_scenes::awkward;
use st3d_server_tests::*;

const INDEX_ONLY: &str =
    "SET enable_seqscan = off; SET enable_indexscan = on; SET enable_bitmapscan = on";
const NO_INDEX: &str =
    "SET enable_seqscan = on; SET enable_indexscan = off; SET enable_bitmapscan = off";

#[test]
fn searches_find_what_a_scan_finds() {
    for seed in 0..6 {
        let (rng, db) = (&mut Rng::with_seed(seed), &mut session());
        let meshes = awkward::scene(rng, 900, 30);
        db.load("source", &meshes);
        db.run("INSERT INTO source SELECT -i, CASE WHEN i % 2 = 0 THEN 'TIN EMPTY'::polyhedron3d END FROM generate_series(1, 400) i");
        let [fill, index] = [
            "INSERT INTO t TABLE source ORDER BY md5(id::text)",
            "CREATE INDEX ON t USING gist (mesh)",
        ];
        // Even seeds have a sorted build, and odd ones page splits.
        let steps = if seed % 2 == 0 { [fill, index] } else { [index, fill] };
        db.run(&format!(
            "CREATE TABLE t (LIKE source); {}; DELETE FROM t WHERE id % 7 = 0",
            steps.join("; ")
        ));
        db.run("VACUUM ANALYZE t");
        for _ in 0..12 {
            let at = rng.usize(..meshes.len());
            let query =
                [literal(&meshes[at]), format!("(SELECT mesh FROM source WHERE id = {})", at + 1)]
                    [rng.usize(..2)]
                .clone();
            let limit = db.text(&format!(
                "{NO_INDEX}; SELECT mesh <-> {query} FROM t ORDER BY 1 OFFSET {} LIMIT 1",
                rng.usize(..60)
            ));
            for sql in [
                format!("SELECT id FROM t WHERE mesh &&& {query}"),
                format!("SELECT id FROM t WHERE st3d_intersects({query}, mesh, {})", rng.bool()),
                format!("SELECT id FROM t WHERE st3d_dwithin(mesh, {query}, {limit})"),
                format!("SELECT id FROM t WHERE st3d_contains({query}, mesh)"),
                format!(
                    "SELECT {query} <-> mesh FROM t ORDER BY mesh <-> {query} LIMIT {}",
                    [5, 30, 2000][rng.usize(..3)]
                ),
            ] {
                let expected = db.sorted(&format!("{NO_INDEX}; {sql}"));
                assert_eq!(
                    db.sorted(&format!("{INDEX_ONLY}; {sql}")),
                    expected,
                    "seed {seed}: {sql:.200}"
                );
                assert!(db.plans(&sql, "t_mesh_idx"), "{sql:.200}");
            }
        }
    }
}

#[test]
fn odd_queries_behave_as_in_a_scan() {
    let db = &mut session();
    db.run("CREATE TABLE t AS SELECT i, st3d_point(i, 0, 0) AS mesh FROM generate_series(1, 500) i; CREATE INDEX ON t USING gist (mesh)");
    for mode in [INDEX_ONLY, NO_INDEX] {
        db.run(mode);
        assert_eq!(
            db.text("SELECT count(*) FROM t WHERE st3d_dwithin(mesh, 'POINT(0 0 0)', 'Infinity')"),
            "500"
        );
        assert_eq!(db.text("SELECT count(*) FROM t WHERE st3d_dwithin(mesh, 'TIN EMPTY', 'Infinity') OR mesh &&& 'TIN EMPTY'"), "0");
        assert_eq!(
            db.text("SELECT count(*) FROM t WHERE st3d_dwithin(mesh, 'POINT(0 0 0)', i % 7 * 2)"),
            "6"
        );
        assert_eq!(db.text("SELECT mesh <-> 'TIN EMPTY' FROM t ORDER BY 1 LIMIT 1"), "NULL");
        db.assert_fails(
            "SELECT i FROM t WHERE st3d_dwithin(mesh, 'POINT(0 9 0)', -1)",
            "22023",
            "0 or more",
        );
        for clause in
            ["WHERE st3d_intersects(mesh, q)", "WHERE mesh &&& q", "ORDER BY mesh <-> q LIMIT 1"]
        {
            db.assert_fails(
                &format!("SELECT i FROM t, st3d_point(0, 9, 0, 7415) q {clause}"),
                "22023",
                "mixed SRIDs",
            );
        }
        db.assert_fails("SELECT i FROM t WHERE mesh <@> 'x'", "22023", "polyhedron3d_reach");
    }
}

#[test]
fn a_search_reads_few_pages_and_a_build_reads_only_headers() {
    let db = &mut session();
    let pages = |db: &mut Db, sql: &str| {
        let plan = db.rows(&format!("EXPLAIN (ANALYZE, BUFFERS) {sql}"));
        let counts = plan
            .iter()
            .find(|line| line.contains("Buffers"))
            .unwrap()
            .split([' ', '='])
            .filter_map(|word| word.parse::<u32>().ok());
        counts.sum::<u32>()
    };
    // A flat city on a national grid, whose heights vary more in their bits than its positions do.
    db.run(
        "CREATE TABLE t AS SELECT st3d_point(85000 + i % 200 * 10, 447000 + i / 200 * 10, i * 7919 % 2000 / 100.0) AS mesh FROM generate_series(0, 39999) i;
         CREATE INDEX ON t USING gist (mesh); ANALYZE t",
    );
    for clause in [
        "WHERE st3d_dwithin(mesh, 'POINT(86000 448000 5)', 25)",
        "ORDER BY mesh <-> 'POINT(86000 448000 5)' LIMIT 5",
    ] {
        let read = pages(db, &format!("SELECT * FROM t {clause}"));
        assert!(read < 40, "{read} pages for {clause}");
    }
    db.load_tissue(2);
    let fetched = "SELECT pg_stat_get_xact_blocks_fetched(reltoastrelid) FROM pg_class WHERE oid = 'vessels'::regclass";
    let before = db.number(&format!("BEGIN; {fetched}"));
    db.run("CREATE INDEX ON vessels USING gist (mesh); SELECT st3d_distance(mesh, 'POINT(0 0 0)') FROM vessels");
    let read = db.number(fetched) - before;
    assert!(
        read < db.number("SELECT sum(pg_column_size(mesh)) / 8192 / 4 FROM vessels"),
        "{read} pages"
    );
}

#[test]
fn estimates_are_within_a_factor_of_ten() {
    let db = &mut session();
    db.load_tissue(8);
    let nucleus = db.text("SELECT mesh FROM nuclei WHERE id = 1");
    for sql in [
        "nuclei n JOIN vessels v ON st3d_intersects(n.mesh, v.mesh)",
        "nuclei n JOIN vessels v ON st3d_dwithin(n.mesh, v.mesh, 50)",
        "nuclei n JOIN vessels v ON st3d_dwithin(v.mesh, n.mesh, 400)",
        "nuclei n JOIN vessels v ON n.mesh &&& v.mesh",
        "nuclei a JOIN nuclei b ON st3d_intersects(a.mesh, b.mesh)",
        "nuclei a JOIN nuclei b ON st3d_dwithin(a.mesh, b.mesh, 80)",
        "nuclei n WHERE EXISTS (SELECT FROM vessels v WHERE st3d_dwithin(n.mesh, v.mesh, 10))",
        &format!("nuclei WHERE st3d_dwithin(mesh, '{nucleus}', 150)"),
        "nuclei n JOIN vessels v ON st3d_distance(n.mesh, v.mesh) <= 20",
        "nuclei a JOIN nuclei b ON a.mesh <-> b.mesh BETWEEN 40 AND 80",
        "nuclei n WHERE EXISTS (SELECT FROM vessels v WHERE 10 > n.mesh <-> v.mesh)",
        &format!("nuclei WHERE mesh <-> '{nucleus}' < 150"),
    ] {
        let plan = db.text(&format!("EXPLAIN SELECT FROM {sql}"));
        let estimate: f64 =
            plan.split("rows=").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
        let actual = db.number(&format!("SELECT count(*) FROM {sql}"));
        assert!(
            (0.1..10.0).contains(&(estimate / actual)),
            "{estimate} for {actual} rows of {sql:.100}"
        );
    }
}
