//! Clashes through SQL: one answer from the functions, the join and every plan.

use fastrand::Rng;
use st3d_scenes::shapes::{cube, cuboid, sphere};
use st3d_scenes::{awkward, moved};
use st3d_server_tests::*;

use crate::random_plans::{NODE, RESET, WITH_INDEX, WITH_NEITHER, WITH_NODE};

#[test]
fn the_join_and_every_plan_give_the_scalar_functions_rows() {
    for seed in 0..3 {
        let db = &mut session();
        db.load("t", &awkward::scene(&mut Rng::with_seed(seed), 50, 120));
        db.run(
            "INSERT INTO t VALUES (51, NULL), (52, 'TIN EMPTY');
             UPDATE t SET mesh = st3d_set_srid(mesh, 7415);
             CREATE TABLE fine AS SELECT id, st3d_prepare(mesh, 8) AS mesh FROM t;
             ALTER TABLE fine ADD PRIMARY KEY (id);
             CREATE INDEX ON t USING gist (mesh);
             CREATE TABLE depths AS SELECT a.id AS a, b.id AS b, depth, location
                 FROM t a, t b, st3d_clash(a.mesh, b.mesh)",
        );
        let median =
            "SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY depth) FROM depths WHERE depth > 0";
        for tolerance in ["0".to_owned(), db.text(median)] {
            let deeper = format!("FROM depths WHERE depth > {tolerance}");
            let expected = db.sorted(&format!("SELECT * {deeper}"));
            assert!(expected.len() > 20 && expected.iter().all(|row| row.contains("7415")));
            for settings in ["SET st3d.threads = 1", "SET st3d.threads = 3; SET st3d.lod = on"] {
                for arguments in ["'t', 't', {}", "'fine', 't', {}", "'t', 'fine', {}, NULL::text"]
                {
                    let arguments = arguments.replace("{}", &tolerance);
                    let join = format!("{settings}; SELECT * FROM st3d_clash_join({arguments})");
                    assert_eq!(db.sorted(&join), expected, "seed {seed}: {join}");
                }
            }
            assert_eq!(
                db.sorted(&format!(
                    "SELECT * FROM st3d_clash_join('t', 't', {tolerance}, exclude_self => true)"
                )),
                db.sorted(&format!("SELECT * {deeper} AND a <> b"))
            );
            let pairs = db.sorted(&format!("SELECT a, b {deeper}"));
            let plain = format!(
                "SELECT a.id, b.id FROM fine a JOIN t b ON st3d_clashes(a.mesh, b.mesh, {tolerance})"
            );
            for (plan, step) in
                [(WITH_NEITHER, "Join Filter"), (WITH_INDEX, "Index Cond"), (WITH_NODE, NODE)]
            {
                assert_eq!(db.sorted(&format!("{RESET}; {plan}; {plain}")), pairs, "{plan}");
                assert!(db.plans(&plain, step), "{plan}");
            }
        }
    }
}

#[test]
fn contact_nulls_and_bad_arguments() {
    let db = &mut session();
    db.load("t", &[cube(0.0, 1.0), cuboid([1.0, 0.0, 0.0], [2.0, 1.0, 1.0]), cube(0.75, 3.0)]);
    let of = |columns: &str, other: &str| {
        format!("SELECT {columns} FROM (SELECT mesh AS a, {other} AS b FROM t WHERE id = 1) pair")
    };
    let mesh = |id: u8| format!("(SELECT mesh FROM t WHERE id = {id})");
    let all = "st3d_clashes(a, b, 0)::text || st3d_clash(a, b) || st3d_hausdorff_distance(a, b)";
    assert_eq!(db.text(&of(all, &mesh(2))), "false(0,)1");
    let deep = "st3d_clashes(a, b, 0.24) AND NOT st3d_clashes(a, b, 0.25)
        AND NOT st3d_clashes(a, b, 'Infinity')
        AND st3d_contains(a, (st3d_clash(a, b)).location) AND st3d_contains(b, (st3d_clash(a, b)).location)";
    assert_eq!(db.text(&of(deep, &mesh(3))), "t");
    let nothing = "NOT st3d_clashes(a, b, 0) AND st3d_clash(a, b) IS NULL AND st3d_hausdorff_distance(a, b) IS NULL";
    assert_eq!(db.text(&of(nothing, "'TIN EMPTY'::polyhedron3d")), "t");
    assert_eq!(db.text("SELECT count(*) FROM st3d_clash_join('t', 't', NULL, NULL::text)"), "0");
    for tolerance in ["-1", "'NaN'"] {
        for sql in [
            of(&format!("st3d_clashes(a, b, {tolerance})"), &mesh(2)),
            format!("SELECT * FROM st3d_clash_join('t', 't', {tolerance})"),
            format!(
                "{WITH_NODE}; SELECT * FROM t a JOIN t b ON st3d_clashes(a.mesh, b.mesh, {tolerance})"
            ),
        ] {
            db.assert_fails(&sql, "22023", "0 or more");
        }
    }
    for call in ["st3d_clashes(a, b, 0)", "st3d_clash(a, b)", "st3d_hausdorff_distance(a, b)"] {
        db.assert_fails(&of(call, "st3d_set_srid(mesh, 7415)"), "22023", "SRID");
    }
}

#[test]
fn long_searches_can_be_cancelled() {
    let (db, ball) = (&mut session(), sphere(150, 150));
    db.load("t", &[moved(&ball, |p| p * 1.001), ball]);
    db.run("SET statement_timeout = 20");
    for sql in [
        "SELECT st3d_hausdorff_distance(a.mesh, b.mesh) FROM t a, t b",
        "SELECT st3d_clash(a.mesh, b.mesh) FROM t a, t b, generate_series(1, 1000)",
    ] {
        db.assert_fails(sql, "57014", "timeout");
    }
}
