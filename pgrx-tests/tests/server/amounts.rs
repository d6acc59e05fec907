//! Overlap and contact through SQL.

use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use fastrand::Rng;
use st3d_geometry::{Mesh, vec3};
use st3d_scenes::shapes::{cube, cuboid, merged, sphere, tube};
use st3d_scenes::tissue::nucleus;
use st3d_scenes::{awkward, mesh_of, moved, random_point, random_rotation};
use st3d_server_tests::*;

#[test]
fn overlap_volumes_of_curved_meshes_agree_with_manifold3d() {
    let (rng, db) = (&mut Rng::with_seed(1), &mut session());
    let mut shape = |number: usize| {
        let (center, turn) = (random_point(rng) * 5.0, random_rotation(rng));
        let coil = |i: i32| {
            (
                vec3(
                    (f64::from(i) * 0.4).cos() * 5.0,
                    (f64::from(i) * 0.4).sin() * 5.0,
                    f64::from(i - 20) * 0.3,
                ),
                1.5,
            )
        };
        match number % 4 {
            0 => nucleus(rng, center),
            1 => moved(&tube(&(0..40).map(coil).collect::<Vec<_>>(), 9), |p| center + turn(p)),
            2 => merged(&[
                nucleus(rng, center),
                nucleus(rng, center * 0.5 + turn(vec3(7.0, 0.0, 0.0))),
            ]),
            _ => moved(&sphere(30, 40), |p| center + turn(p) * 6.0),
        }
    };
    db.load("t", &(0..12).map(&mut shape).collect::<Vec<_>>());
    let (pairs, file) = ("FROM t a JOIN t b ON a.id <= b.id", scratch_folder().join("pairs.json"));
    let texts = "json_build_array(st3d_as_off(a.mesh), st3d_as_off(b.mesh))";
    std::fs::write(
        &file,
        db.text(&format!("SELECT json_agg({texts} ORDER BY a.id, b.id) {pairs}")),
    )
    .unwrap();
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("overlap_by_manifold.py");
    let expected = run(Command::new("python").arg(script).arg(file));
    let found =
        db.rows(&format!("SELECT st3d_overlap_volume(a.mesh, b.mesh) {pairs} ORDER BY a.id, b.id"));
    assert!(
        found.len() == expected.lines().count()
            && found.iter().filter(|it| *it != "0").count() > 60
    );
    for (found, expected) in found.iter().zip(expected.lines()) {
        let difference = found.parse::<f64>().unwrap() - expected.parse::<f64>().unwrap();
        assert!(difference.abs() < 1e-8, "{found} for {expected}");
    }
}

#[test]
fn the_contact_join_gives_the_scalars_pairs_and_areas_under_every_setting() {
    for seed in 0..4 {
        let (db, meshes) = (&mut session(), awkward::scene(&mut Rng::with_seed(seed), 40, 200));
        let (size, offset) =
            (meshes[0].bounds().size().length(), meshes[0].bounds().center().max_abs());
        let rounding = size * (1e-8 * size + 1e-12 * offset);
        db.load("t", &meshes);
        db.run(
            "INSERT INTO t VALUES (41, NULL), (42, 'TIN EMPTY');
             CREATE TABLE other AS SELECT id, st3d_prepare(mesh, 8, '{0.5}') AS mesh FROM t",
        );
        let limit = [0.0, 0.05 * size, size, f64::INFINITY][seed as usize];
        db.run(&format!(
            "CREATE TABLE scalar AS SELECT a.id AS left_id, b.id AS right_id, st3d_area(contact) AS expected
             FROM t a, t b, st3d_contact(a.mesh, b.mesh, '{limit}') contact WHERE st3d_num_facets(contact) > 0"
        ));
        assert!(db.number("SELECT count(*) FROM scalar WHERE left_id <> right_id") > 0.0);
        for setting in
            ["threads = 1", "threads = 3", "work_mem = '1MB'", "lod = on", "enable_wide_simd = off"]
        {
            for (sides, options, wanted) in [
                ("'t', 't'", "", "true"),
                ("'TABLE other', 't'", ", NULL::bigint", "true"),
                ("'TABLE other', 'TABLE other'", ", exclude_self => true", "left_id <> right_id"),
            ] {
                let differing = db.text(&format!(
                    "SET LOCAL st3d.{setting};
                     SELECT * FROM st3d_contact_join({sides}, '{limit}'::float8{options})
                     FULL JOIN (SELECT * FROM scalar WHERE {wanted}) scalar USING (left_id, right_id)
                     WHERE (abs(area - expected) <= {rounding}) IS NOT TRUE"
                ));
                assert_eq!(differing, "", "seed {seed}: {setting}, {sides}");
            }
        }
    }
}

#[test]
fn nulls_empty_meshes_srids_and_limits_follow_the_rules() {
    let db = &mut session();
    let lidless = mesh_of(cube(0.0, 1.0).facets().take(10));
    db.load(
        "t",
        &[
            cube(0.0, 1.0),
            cuboid([1.0, 0.0, 0.0], [2.0, 1.0, 1.0]),
            cube(0.5, 9.0),
            lidless,
            Mesh::default(),
        ],
    );
    db.run("UPDATE t SET mesh = st3d_set_srid(mesh, 7415)");
    let rows = "SELECT st3d_overlap_volume(a.mesh, b.mesh), st3d_area(contact), st3d_srid(contact)
        FROM t a, t b, st3d_contact(a.mesh, b.mesh, 0.01) contact WHERE a.id = 1 ORDER BY b.id";
    assert_eq!(
        db.rows(rows),
        ["1 6 7415", "0 1 7415", "0.125 0 7415", "NULL 5 7415", "NULL 0 7415"]
    );
    assert_eq!(db.text("SELECT * FROM st3d_contact_join('t', 't', NULL, NULL::text)"), "");
    for limit in ["-1", "'NaN'"] {
        db.assert_fails(
            &format!("SELECT st3d_contact(mesh, mesh, {limit}) FROM t"),
            "22023",
            "0 or more",
        );
        db.assert_fails(
            &format!("SELECT st3d_contact_join('t', 't', {limit})"),
            "22023",
            "0 or more",
        );
    }
    for call in [
        "st3d_overlap_volume(mesh, st3d_set_srid(mesh, 0)) FROM t",
        "st3d_contact(mesh, st3d_set_srid(mesh, 0), 1) FROM t",
        "st3d_contact_join('t', 'SELECT 1, st3d_point(0, 0, 0)', 1)",
    ] {
        db.assert_fails(&format!("SELECT {call}"), "22023", "mixed SRIDs");
    }
}

#[test]
fn values_of_format_version_1_overlap_and_touch() {
    let db = &mut crate::durability::with_raw_casts();
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../crates/prepared/tests/version_1/ball.p3d");
    db.run("CREATE TABLE old (mesh polyhedron3d)");
    db.client
        .execute(
            "INSERT INTO old VALUES ($1::bytea::polyhedron3d)",
            &[&std::fs::read(path).unwrap()],
        )
        .unwrap();
    let shares = "SELECT round(1e6 * st3d_overlap_volume(mesh, mesh) / st3d_volume(mesh)),
        round(1e6 * st3d_area(st3d_contact(mesh, mesh, 0)) / st3d_area(mesh)) FROM old";
    assert_eq!(db.text(shares), "1000000 1000000");
}

/// The limit is a promise about responsiveness, and not a measure of speed.
#[test]
fn they_can_be_cancelled_within_a_second() {
    let (rng, db) = (&mut Rng::with_seed(2), &mut session());
    // Every part of each crosses most of the others.
    let tangle = tube(&[(); 3000].map(|()| (random_point(rng), 0.5)), 8);
    let needles = mesh_of((0..30_000).map(|_| {
        let [from, to] = [random_point(rng), random_point(rng)];
        [from, to, to + random_point(rng) * 1e-4]
    }));
    db.load("t", &[tangle, needles, cube(-1.0, 1.0)]);
    for call in [
        "st3d_overlap_volume(mesh, mesh) FROM t WHERE id = 1",
        "st3d_contact(a.mesh, b.mesh, 9) FROM t a, t b WHERE a.id = 3 AND b.id = 2",
        "st3d_contact_join('t', 't', 'Infinity')",
    ] {
        let start = Instant::now();
        db.assert_fails(
            &format!("SET LOCAL statement_timeout = 500; SELECT {call}"),
            "57014",
            "timeout",
        );
        assert!(start.elapsed() < Duration::from_millis(1500), "{call}");
    }
}
