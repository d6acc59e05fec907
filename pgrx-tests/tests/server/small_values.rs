//! Values in a small form, against the same meshes in the prepared form.

use fastrand::Rng;
use st3d_formats::native::write_text;
use st3d_geometry::{Mesh, Point, vec3};
use st3d_prepared::{Options, prepare};
use st3d_scenes::mesh_of;
use st3d_scenes::shapes::{cube, cuboid, merged};
use st3d_server_tests::*;

use crate::durability::with_raw_casts;

/// On a small grid, so that they repeat and touch, and with zeros of either sign.
fn small_meshes(rng: &mut Rng, count: usize) -> Vec<Mesh> {
    let corner = |rng: &mut Rng| -> Point {
        vec3(0, 0, 0).map(|_| rng.choice([-0.0, 0.0, 1.0, 2.5]).unwrap())
    };
    let mesh = |number: usize| {
        let (p, q, r) = (corner(rng), corner(rng), corner(rng));
        match number % 7 {
            0 | 1 => mesh_of([[p; 3]]),
            2 => mesh_of([[p, q, q]]),
            3 => mesh_of([[p, q, r]]),
            4 => cuboid((p - Point::splat(0.5)).to_array(), (p + q + Point::splat(0.5)).to_array()),
            5 => mesh_of([if rng.bool() { [p, p, q] } else { [p, q, p] }]),
            _ => merged([&cube(-1.0, 3.0), &cube(-0.5, 0.5), &mesh_of([[p, q, q]])]),
        }
    };
    (0..count).map(mesh).collect()
}

/// The same meshes in the tables `small`, `prepared`, `outside` (out of line) and `squeezed` (compressed).
fn in_every_form(meshes: &[Mesh]) -> Db {
    let mut db = with_raw_casts();
    db.load("small", meshes);
    db.run("CREATE TABLE prepared (LIKE small INCLUDING ALL)");
    for (mesh, id) in meshes.iter().zip(1i64..) {
        let bytes = prepare(mesh, &Options::default()).unwrap();
        let insert = "INSERT INTO prepared VALUES ($1, $2::bytea::polyhedron3d)";
        db.client.execute(insert, &[&id, &bytes]).unwrap();
    }
    db.run(
        "CREATE TABLE outside (LIKE small, filler text); CREATE TABLE squeezed (LIKE outside);
         ALTER TABLE outside ALTER filler SET STORAGE plain;
         ALTER TABLE squeezed ALTER filler SET STORAGE plain, ALTER mesh SET STORAGE extended;
         INSERT INTO outside SELECT *, repeat('x', 2500) FROM small;
         INSERT INTO squeezed SELECT *, repeat('x', 1975) FROM small WHERE id % 2 = 0;
         INSERT INTO squeezed SELECT *, repeat('x', 1600) FROM prepared WHERE id % 2 = 1",
    );
    let is_as_meant = "SELECT pg_relation_size(reltoastrelid) > 0, (SELECT count(DISTINCT id % 2) FROM squeezed
                       WHERE pg_column_compression(mesh) IS NOT NULL) FROM pg_class WHERE relname = 'outside'";
    assert_eq!(db.text(is_as_meant), "t 2");
    db
}

#[test]
fn a_point_takes_40_bytes_and_a_segment_64_whichever_way_it_is_made() {
    let db = &mut session();
    let points = [
        "st3d_point(1, 2, 3)",
        "st3d_segment(1, 2, 3, 1, 2, 3, 7415)",
        "'SRID=7415;POINT(1 2 3)'",
        "'MULTIPOINT(1 2 3)'",
        "st3d_prepare(st3d_point(1, 2, 3), 8, '{}')",
        "st3d_translate(st3d_point(1, 2, 3), 1, 1, 1)",
        "st3d_point(1, 2, 3)::polyhedron3d(7415)",
        "st3d_close(st3d_point(1, 2, 3))",
        "st3d_collect(st3d_point(1, 2, 3))",
    ];
    let segments = [
        "st3d_segment(1, 2, 3, 4, 5, 6)",
        "'LINESTRING(1 2 3, 4 5 6)'",
        "'MESH Z ((1 2 3,4 5 6),(1 2 1))'",
        "st3d_set_srid(st3d_segment(0, 0, 0, '-0', 0, 0), 7415)",
    ];
    for (values, size) in [(&points[..], 40.0), (&segments[..], 64.0)] {
        for value in values {
            let sql = format!("SELECT pg_column_size({value}::polyhedron3d)");
            assert_eq!(db.number(&sql), size, "{value}");
        }
    }
    db.run("CREATE TABLE t AS SELECT st3d_point(1, 2, 3) AS p, st3d_segment(1, 2, 3, 4, 5, 6, 7415) AS s");
    assert_eq!(
        db.text("SELECT pg_column_size(p), pg_column_size(s), s, s = 'SRID=7415;LINESTRING(1 2 3,4 5 6)' FROM t"),
        "37 61 SRID=7415;MESH Z ((1 2 3,4 5 6),(1 2 2)) t"
    );
    db.assert_fails("SELECT st3d_segment(0, 0, 0, 0, 'NaN', 0)", "22023", "not a finite number");
    db.assert_fails("SELECT st3d_point(0, 1e200, 0)", "22023", "beyond the limit");
    db.assert_fails("SELECT st3d_segment(0, 0, 0, 1, 1, 1, -1)", "22023", "SRID -1");
}

#[test]
fn every_form_gives_the_same_answers() {
    let meshes = small_meshes(&mut Rng::with_seed(1), 80);
    let db = &mut in_every_form(&meshes);
    let texts: Vec<_> = meshes.iter().map(write_text).collect();
    assert_eq!(db.rows("SELECT mesh FROM small ORDER BY id"), texts);
    let questions = [
        "SELECT id, mesh, polyhedron3d_send(mesh), st3d_as_ewkb(mesh), polyhedron3d_hash_extended(mesh, 7), st3d_box(mesh),
                st3d_num_vertices(mesh), st3d_num_levels(mesh), st3d_is_closed(mesh), st3d_volume(mesh), st3d_area(mesh),
                st3d_centroid(mesh), regexp_replace(st3d_summary(mesh), '[0-9]+ bytes', ''), st3d_set_srid(mesh, 7415),
                mesh::polyhedron3d(4978), st3d_close(mesh), st3d_level(mesh, 2), st3d_num_levels(st3d_prepare(mesh, 8, '{0.5}'))
         FROM @ ORDER BY id",
        "SELECT id, v.* FROM @, st3d_voxels(mesh) v ORDER BY 1, 2",
        "SELECT id FROM @ ORDER BY mesh, id",
        "SELECT st3d_collect(mesh) OVER (ORDER BY id) FROM @ ORDER BY id",
        "SELECT * FROM st3d_intersects_join('SELECT id, mesh FROM @', 'prepared', solid => true) ORDER BY 1, 2",
        "SELECT a.id, b.id, polyhedron3d_cmp(a.mesh, b.mesh), a.mesh &&& b.mesh, a.mesh <-> b.mesh, st3d_closest_points(a.mesh, b.mesh),
                st3d_intersects(b.mesh, a.mesh, solid => true), st3d_contains(b.mesh, a.mesh), st3d_contains(a.mesh, b.mesh), st3d_overlap_volume(a.mesh, b.mesh)
         FROM @ a, prepared b ORDER BY 1, 2",
        "SELECT * FROM st3d_distance_join('SELECT id, mesh FROM @', 'prepared', 1) ORDER BY 1, 2",
        "SELECT * FROM st3d_knn_join('SELECT id, mesh FROM @', 'SELECT id, mesh FROM @', 3) ORDER BY 1, 2",
        "SET st3d.lod = on; SELECT * FROM st3d_within_join('prepared', 'SELECT id, mesh FROM @', 1) ORDER BY 1, 2; RESET st3d.lod",
        "CREATE INDEX ON @ USING gist (mesh); SET enable_seqscan = off; SET st3d.enable_join = off;
         SELECT id, ARRAY(SELECT id FROM @ a WHERE st3d_dwithin(a.mesh, b.mesh, 1) ORDER BY 1) FROM prepared b ORDER BY 1; RESET ALL",
    ];
    for question in questions {
        let expected = db.rows(&question.replace('@', "prepared"));
        assert!(expected.len() >= meshes.len());
        for table in ["small", "outside", "squeezed"] {
            assert!(db.rows(&question.replace('@', table)) == expected, "{table}: {question}");
        }
    }
}

#[test]
fn damage_to_any_byte_is_reported() {
    let db = &mut with_raw_casts();
    db.load("sound", &small_meshes(&mut Rng::with_seed(2), 5));
    db.run("CREATE TABLE t (LIKE sound INCLUDING ALL)");
    let uses = [
        "mesh::text FROM t",
        "polyhedron3d_hash(mesh) FROM t",
        "st3d_set_srid(mesh, 1) IS NULL FROM t",
        "mesh <-> 'POINT(0 0 0.5)' FROM t",
        "* FROM st3d_knn_join('t', 'sound', 1)",
        "* FROM st3d_knn_join('sound', 't', 1)",
    ];
    for id in 2..=5 {
        let from = format!("FROM sound, CAST(mesh AS bytea) b WHERE id = {id}");
        for at in 0..db.number(&format!("SELECT length(b) {from}")) as usize {
            db.run(&format!(
                "DELETE FROM t; INSERT INTO t SELECT id, set_byte(b, {at}, get_byte(b, {at}) # 16)::polyhedron3d {from}"
            ));
            let (state, words) = if at < 2 { ("0A000", "version") } else { ("XX001", "damaged") };
            uses.iter().for_each(|sql| db.assert_fails(&format!("SELECT {sql}"), state, words));
        }
    }
}

#[test]
fn points_are_collected_in_their_order() {
    let (db, meshes) = (&mut session(), small_meshes(&mut Rng::with_seed(3), 200));
    db.load("t", &meshes);
    assert_eq!(
        db.text("SELECT st3d_collect(mesh ORDER BY id) FROM t"),
        write_text(&merged(&meshes))
    );
}

#[test]
fn reading_a_column_of_points_is_planned_as_cheap() {
    let db = &mut session();
    db.run(
        "CREATE TABLE t AS SELECT polyhedron3d_send(st3d_point(i, 0, 0)) AS point,
                st3d_as_ewkb(st3d_point(i, 0, 0)) || repeat('x', 100)::bytea AS longer FROM generate_series(1, 1000) i;
         ANALYZE t",
    );
    let [point, longer] = ["point", "longer"].map(|column| {
        let plan = db.text(&format!("EXPLAIN SELECT st3d_from_wkb({column}) FROM t"));
        plan.split_once("..").unwrap().1.split(' ').next().unwrap().parse::<f64>().unwrap()
    });
    assert!(point < 100.0 && longer > 10_000.0, "{point}, {longer}");
}
