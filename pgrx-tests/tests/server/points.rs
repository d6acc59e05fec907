//! Points and segments in joins: their own path gives what the scalar functions give, in bounded memory.

use fastrand::Rng;
use st3d_geometry::vec3;
use st3d_scenes::shapes::{cuboid, sphere};
use st3d_scenes::{awkward, mesh_of, moved};
use st3d_server_tests::*;

use crate::random_plans::{NODE, WITH_NODE};
use crate::resilience::status;

/// Tables `solids`, `points`, `segments` and `mixed` on one small grid, so that much touches and ties.
fn grid_tables(seed: u64) -> Db {
    let (mut db, rng) = (session(), &mut Rng::with_seed(seed));
    let mut solids = Vec::new();
    for _ in 0..12 {
        let (low, at) = (awkward::grid_point(rng, 2), awkward::grid_point(rng, 2));
        solids.push(cuboid(low.to_array(), (low + vec3(1.0, 2.0, 2.0)).to_array()));
        solids.push(moved(&sphere(6, 8), |p| p + at));
    }
    let mut probes = |count: usize, is_segment: bool| {
        let probe = |_| {
            let start = awkward::grid_point(rng, 6) * 0.5;
            let end = if is_segment { start + awkward::grid_point(rng, 2) * 0.5 } else { start };
            mesh_of([[start, end, end]])
        };
        (0..count).map(probe).collect::<Vec<_>>()
    };
    let (points, segments) = (probes(300, false), probes(100, true));
    let mut mixed = [&solids[..6], &points[..40], &segments[..20]].concat();
    rng.shuffle(&mut mixed);
    for (table, meshes) in
        [("solids", solids), ("points", points), ("segments", segments), ("mixed", mixed)]
    {
        db.load(table, &meshes);
    }
    db.run("INSERT INTO mixed VALUES (0, NULL), (-1, 'TIN Z EMPTY'); SET extra_float_digits = 3");
    db
}

const SIDES: [(&str, &str); 6] = [
    ("points", "solids"),
    ("solids", "points"),
    ("segments", "solids"),
    ("mixed", "mixed"),
    ("points", "mixed"),
    ("mixed", "segments"),
];

const BY_SCALARS: &str = "SET st3d.enable_join = off";

#[test]
fn the_join_functions_give_the_scalars_rows() {
    let db = &mut grid_tables(1);
    db.run(BY_SCALARS);
    for (left, right) in SIDES {
        let (sides, pairs) = (format!("'{left}', '{right}'"), format!("{left} a, {right} b"));
        let ranked = |solid: bool, condition: &str| {
            format!(
                "SELECT * FROM (SELECT l, r, row_number() OVER (PARTITION BY l ORDER BY d, r) rank, d
                 FROM (SELECT a.id l, b.id r, st3d_distance(a.mesh, b.mesh, {solid}) d FROM {pairs} WHERE {condition}) p
                 WHERE d IS NOT NULL) x WHERE rank <= 3"
            )
        };
        let those = |condition: &str| format!("SELECT a.id, b.id FROM {pairs} WHERE {condition}");
        let cases = [
            (format!("st3d_intersects_join({sides})"), those("st3d_intersects(a.mesh, b.mesh)")),
            (format!("st3d_contains_join({sides})"), those("st3d_contains(a.mesh, b.mesh)")),
            (
                format!("st3d_within_join({sides}, 0.5, solid => true, exclude_self => true)"),
                those("st3d_dwithin(a.mesh, b.mesh, 0.5, true) AND a.id <> b.id"),
            ),
            (
                format!("st3d_distance_join({sides}, 1)"),
                format!(
                    "SELECT a.id, b.id, a.mesh <-> b.mesh FROM {pairs} WHERE a.mesh <-> b.mesh <= 1"
                ),
            ),
            (format!("st3d_knn_join({sides}, 3, solid => true)"), ranked(true, "true")),
            (
                format!("st3d_knn_join({sides}, 3, NULL::numeric, exclude_self => true)"),
                ranked(false, "a.id <> b.id"),
            ),
        ];
        for (function, scalars) in cases {
            let expected = db.sorted(&scalars);
            for settings in ["RESET st3d.work_mem", "SET st3d.work_mem = '64kB'"] {
                assert_eq!(
                    db.sorted(&format!("{settings}; SELECT * FROM {function}")),
                    expected,
                    "{function}"
                );
            }
        }
    }
}

#[test]
fn the_node_gives_the_scalars_rows() {
    let db = &mut grid_tables(2);
    let conditions = [
        "st3d_intersects(a.mesh, b.mesh, true)",
        "st3d_dwithin(a.mesh, b.mesh, 0.5) AND (a.id + b.id) % 3 = 0",
        "st3d_contains(a.mesh, b.mesh)",
        "st3d_contains(b.mesh, a.mesh)",
    ];
    for ((left, right), condition) in
        SIDES.into_iter().flat_map(|sides| conditions.map(|it| (sides, it)))
    {
        for sql in [
            format!("SELECT a.id, b.id FROM {left} a LEFT JOIN {right} b ON {condition}"),
            format!(
                "SELECT id FROM {left} a WHERE EXISTS (SELECT FROM {right} b WHERE {condition})"
            ),
            format!(
                "SELECT id FROM {left} a WHERE NOT EXISTS (SELECT FROM {right} b WHERE {condition})"
            ),
        ] {
            let expected = db.sorted(&format!("{BY_SCALARS}; {sql}"));
            db.run(&format!("RESET st3d.enable_join; {WITH_NODE}"));
            assert!(db.plans(&sql, NODE), "{sql}");
            assert_eq!(db.sorted(&sql), expected, "{sql}");
        }
    }
}

#[test]
fn the_path_is_chosen_from_the_data() {
    let db = &mut grid_tables(3);
    let mut stages = |sides: &str| {
        db.run(&format!("SELECT count(*) FROM st3d_within_join({sides}, 1)"));
        db.rows("SELECT stage FROM st3d_last_join() WHERE pairs_in > 0 AND stage IN ('filter', 'points')")
    };
    assert_eq!(stages("'points', 'solids'"), ["points"]);
    assert_eq!(stages("'solids', 'points'"), ["points"]);
    assert_eq!(stages("'solids', 'solids'"), ["filter"]);
    assert_eq!(stages("'mixed', 'solids'"), ["filter", "points"]);
    db.run("SET st3d.enable_point_path = off; SELECT count(*) FROM st3d_within_join('points', 'solids', 1)");
    assert_eq!(db.number("SELECT count(*) FROM st3d_last_join() WHERE stage = 'points'"), 0.0);
}

#[test]
fn memory_does_not_grow_with_the_left_rows() {
    let db = &mut grid_tables(4);
    let pid = db.text("SET jit = off; SET st3d.work_mem = '16MB'; SELECT pg_backend_pid()");
    let mut peak_after = |count: usize| {
        let left = format!(
            "SELECT 'point ' || i, st3d_point(i % 7, i % 11, i % 13 - 6) FROM (SELECT generate_series(1, {count}) i) s"
        );
        let right = "SELECT id::text, mesh FROM solids";
        let join =
            format!("st3d_knn_join($${left}$$, '{right}', 1, NULL::text, exclude_self => true)");
        let sums =
            db.text(&format!("SELECT count(*), sum(substr(left_id, 7)::bigint) FROM {join}"));
        assert_eq!(sums, format!("{count} {}", count * (count + 1) / 2));
        status(&pid, "VmHWM") / 1024
    };
    let (few, many) = (peak_after(200_000), peak_after(1_500_000));
    assert!(many < few + 12, "{few} MB, and then {many} MB");
}

#[test]
fn an_error_in_a_later_run_leaves_the_connection_usable() {
    let db = &mut grid_tables(5);
    let join = |last: &str| {
        let left =
            format!("SELECT i, CASE WHEN i < 90000 THEN st3d_point(i % 7, 0, 0) ELSE {last} END");
        format!(
            "SELECT count(*) FROM st3d_knn_join('{left} FROM generate_series(1, 90000) i', 'solids', 1)"
        )
    };
    db.run("SET st3d.work_mem = '16MB'; SET st3d.threads = 3");
    db.assert_fails(&join("st3d_point(0, 0, 0, 4326)"), "22023", "SRID");
    db.assert_fails(&join("st3d_point(0, 0, 1 / (i - 90000))"), "22012", "division by zero");
    assert_eq!(db.number(&join("NULL")), 89_999.0);
}
