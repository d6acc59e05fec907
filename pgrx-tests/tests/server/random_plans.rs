//! Seeded tables and queries, and the settings that make a plan use the node, the index or neither.

use fastrand::Rng;
use st3d_scenes::awkward;
use st3d_server_tests::*;

pub const NODE: &str = "Custom Scan (St3dJoin)";

pub const SEARCH: &str = "Custom Scan (St3dSearch)";
pub const LOOK_AHEAD: &str = "Custom Scan (St3dLookAhead)";

pub const WITH_NODE: &str = "SET st3d.enable_join = on; SET enable_nestloop = off; SET enable_hashjoin = off; SET enable_mergejoin = off";
pub const WITH_INDEX: &str =
    "SET st3d.enable_join = off; SET enable_nestloop = on; SET enable_seqscan = off";
pub const WITH_NEITHER: &str = "SET st3d.enable_join = off; SET enable_nestloop = on; SET enable_indexscan = off; SET enable_bitmapscan = off";
pub const RESET: &str =
    "RESET enable_seqscan; RESET enable_indexscan; RESET enable_bitmapscan; SET jit = off";

/// Tables `a`, `b`, the partitioned `p` and `dots`, which is mostly points, and some distances between their meshes.
pub fn scene(rng: &mut Rng) -> (Db, Vec<String>) {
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
         CREATE TABLE dots AS SELECT id, id % 3 AS kind, CASE WHEN id % 8 = 0 THEN s.mesh ELSE st3d_point(at[1], at[2], at[3]) END AS mesh
         FROM source s, LATERAL (SELECT (st3d_closest_points(s.mesh, o.mesh)).on_a AS at FROM source o WHERE o.id = s.id % 7 + 1) near;
         CREATE INDEX ON dots USING gist (mesh);
         ANALYZE a, b, p, dots",
    );
    let limits = db.rows("SELECT a.mesh <-> b.mesh FROM a, b ORDER BY 1 LIMIT 300");
    (db, limits)
}

pub fn pick(rng: &mut Rng, choices: &[&str]) -> String {
    choices[rng.usize(..choices.len())].to_owned()
}

/// Rows with the columns `id`, `kind` and `mesh`.
pub fn any_source(rng: &mut Rng) -> String {
    pick(
        rng,
        &[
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
            "dots",
        ],
    )
}

/// Hides some rows of `a` and of `p` from now on.
pub fn become_restricted(db: &mut Db) {
    let (role, schema) = (unique_name("role"), &db.schema);
    db.run(&format!(
        "CREATE ROLE {role}; GRANT USAGE ON SCHEMA {schema} TO {role}; GRANT ALL ON ALL TABLES IN SCHEMA {schema} TO {role};
         ALTER TABLE a ENABLE ROW LEVEL SECURITY; CREATE POLICY most ON a USING (id % 5 > 0);
         ALTER TABLE p ENABLE ROW LEVEL SECURITY; CREATE POLICY most ON p USING (id NOT IN (SELECT id FROM b WHERE kind = 1));
         SET ROLE {role}"
    ));
}

/// Of the distance between `x` and `y`, mostly with a limit that some pair is exactly at.
pub fn any_comparison(rng: &mut Rng, limit: &str) -> String {
    let mut pick = |choices: &[&str]| pick(rng, choices);
    let distance = pick(&[
        "st3d_distance(x.mesh, y.mesh)",
        "st3d_distance(y.mesh, x.mesh, true)",
        "(x.mesh <-> y.mesh)",
        "(y.mesh <-> x.mesh)",
    ]);
    let odd = pick(&["0", "-1", "'-0'", "'NaN'", "'Infinity'", "'-Infinity'", "NULL"]);
    let side = pick(&["x", "y"]);
    let bound = pick(&[
        limit,
        limit,
        &format!("(SELECT {limit}::float8)"),
        &format!("{limit}::float4"),
        &format!("ceil({limit})::int"),
        &format!("(SELECT {odd}::float8)"),
        &format!("(ARRAY[{limit}, {odd}, 0, {limit} * 2]::float8[])[{side}.id % 4 + 1]"),
        &format!("({side}.kind - 1) * {limit}::float8"),
    ]);
    pick(&[
        &format!("{distance} <= {bound}"),
        &format!("{distance} < {bound}"),
        &format!("{bound} >= {distance}"),
        &format!("{bound} > {distance}"),
        &format!("NOT {distance} > {bound}"),
        &format!("{distance} = {bound}"),
        &format!("{distance} BETWEEN {limit} / 2.0 AND {bound}"),
        &format!("coalesce({distance}, 'Infinity') < {limit}"),
    ])
}

/// On the sources `x` and `y`.
pub fn any_condition(rng: &mut Rng, limit: &str) -> String {
    let comparison = any_comparison(rng, limit);
    let mut pick = |choices: &[&str]| pick(rng, choices);
    let near = pick(&[
        "st3d_intersects(x.mesh, y.mesh)",
        "st3d_intersects(y.mesh, x.mesh, solid => true)",
        "st3d_contains(x.mesh, y.mesh)",
        "st3d_contains(y.mesh, x.mesh)",
        &format!("st3d_dwithin(x.mesh, y.mesh, {limit})"),
        &format!("st3d_dwithin(y.mesh, st3d_set_srid(x.mesh, 0), (SELECT {limit}::float8), true)"),
        "st3d_dwithin(x.mesh, y.mesh, (SELECT NULL::float8))",
        &format!("st3d_dwithin(x.mesh, y.mesh, x.kind * {limit}::float8)"),
        &format!("st3d_dwithin(x.mesh, y.mesh, y.kind * {limit}::float8, true)"),
        "x.mesh &&& y.mesh",
        "st3d_clashes(x.mesh, y.mesh, 0)",
        &format!("st3d_clashes(y.mesh, x.mesh, (SELECT {limit}::float8 / 4))"),
    ]);
    pick(&[&near, &comparison])
        + &pick(&[
            "",
            "",
            " AND x.id <> y.id",
            " AND x.kind = y.kind",
            " AND x.kind::text = y.kind::text AND x.id % 2 = (y.id / 2)::int % 2",
            " AND x.kind > 0",
            " AND y.id > (SELECT min(id) FROM a WHERE a.kind = x.kind)",
            " AND st3d_intersects(x.mesh, y.mesh, true)",
            " AND EXISTS (SELECT FROM b WHERE id = 2)",
        ])
}

pub fn any_query(rng: &mut Rng, limits: &[String]) -> String {
    let limit = &limits[rng.usize(..limits.len())];
    let (x, y, on) = (any_source(rng), any_source(rng), any_condition(rng, limit));
    let mut pick = |choices: &[&str]| pick(rng, choices);
    let columns = pick(&[
        "x.id, y.id",
        "count(*)",
        "md5(x::text), md5(y::text)",
        "y.kind, st3d_num_facets(x.mesh), x.mesh <-> y.mesh",
        "x.kind + y.kind",
        "x.id, st3d_distance(y.mesh, x.mesh), st3d_distance(x.mesh, y.mesh, true)",
        "max(x.mesh <-> y.mesh), min(st3d_distance(y.mesh, x.mesh, true) + x.id), count(y.mesh)",
        "y.id, (st3d_clash(x.mesh, y.mesh)).depth",
    ]);
    let join = pick(&["JOIN", "LEFT JOIN"]);
    let afterwards = pick(&[
        "",
        "",
        "WHERE y.id IS NULL",
        "WHERE coalesce(y.kind, 1) <> x.kind",
        "WHERE now() > '2000-01-01'",
        "WHERE current_user = 'nobody'",
    ]);
    pick(&[
        &format!("SELECT {columns} FROM {x} x JOIN {y} y ON {on}"),
        &format!("SELECT {columns} FROM {x} x LEFT JOIN {y} y ON {on} {afterwards}"),
        &format!("SELECT {columns} FROM {y} y RIGHT JOIN {x} x ON {on} {afterwards}"),
        &format!("SELECT {columns} FROM {x} x JOIN {y} y ON {on} {afterwards}"),
        &format!(
            "SELECT z.id, gap FROM b z LEFT JOIN (SELECT x.id, coalesce(st3d_distance(x.mesh, y.mesh), -1) AS gap
             FROM {x} x {join} {y} y ON {on}) near ON near.id = z.id"
        ),
        &format!(
            "SELECT x.kind, array_agg(y.id ORDER BY x.mesh <-> y.mesh, y.id) FROM {x} x {join} {y} y ON {on}
             GROUP BY 1 HAVING coalesce(max(st3d_distance(x.mesh, y.mesh)), 0) < 2 * {limit} + 1"
        ),
        &format!(
            "SELECT z.name, x.id, rank() OVER (ORDER BY y.mesh <-> x.mesh) FROM b z LEFT JOIN ({x} x {join} {y} y ON {on}) ON z.id = x.id"
        ),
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

/// Asserts that the rows are the same with nodes, with the index alone and with neither. Returns the plan with nodes.
#[track_caller]
pub fn compare(db: &mut Db, sql: &str) -> String {
    let expected = db.sorted(&format!("{RESET}; {WITH_NEITHER}; {sql}"));
    assert!(!db.plans(sql, "Custom Scan"));
    for (plan, name) in [(WITH_INDEX, "the index"), (WITH_NODE, "the node")] {
        assert_eq!(db.sorted(&format!("{RESET}; {plan}; {sql}")), expected, "with {name}: {sql}");
    }
    db.text(&format!("EXPLAIN (VERBOSE) {sql}"))
}
