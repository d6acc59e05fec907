//! `st3d load` with more than one batch, with points and with attributes.

use std::fs;
use std::io::Write;
use std::path::PathBuf;

use st3d_formats::{obj, off};
use st3d_geometry::{Mesh, vec3};
use st3d_scenes::moved;
use st3d_scenes::shapes::{cube, sphere};
use st3d_server_tests::*;

use crate::command::{assert_stops, printed, st3d};
use crate::files::other_tool;

#[test]
fn laser_points_equal_laspys() {
    for name in ["scan.las", "scan.laz"] {
        let (db, path) = (&mut session(), scratch_folder().join(name));
        db.run("CREATE TABLE theirs (id serial, x float8, y float8, z float8, fields jsonb)");
        let lines = other_tool("write-scan", &path);
        let mut copy = db.client.copy_in("COPY theirs (x, y, z, fields) FROM STDIN").unwrap();
        copy.write_all(lines.as_bytes()).unwrap();
        copy.finish().unwrap();
        run(&mut st3d(db, &["load", "-t", "t", "--attributes", "--srid", "7415"], &path));
        let same = "SELECT count(*), bool_and(mesh = st3d_point(x, y, z, 7415)), bool_and(attributes @> fields) FROM t FULL JOIN theirs USING (id)";
        assert_eq!(db.text(same), "60000 t t", "{name}");
        // Into a table that exists, they go as text.
        run(&mut st3d(db, &["load", "-t", "t", "--attributes", "--append"], &path));
        let again = "SELECT count(*) FROM t a JOIN t b ON b.id = a.id + 60000
                     WHERE (a.name, a.mesh, a.kind, a.attributes) IS NOT DISTINCT FROM (b.name, b.mesh, b.kind, b.attributes)";
        assert_eq!(db.text(again), "60000");
    }
}

#[test]
fn a_file_that_turns_bad_late_leaves_no_row() {
    let (db, folder) = (&mut session(), scratch_folder());
    // Each of these is more than a batch.
    let rows = |x: u8| String::from_iter((0..70_000).map(|at| format!("{x}.5 {at} 0\n")));
    for (name, content) in [
        ("a.off", off::write(&cube(0.0, 1.0))),
        ("b.xyz", rows(1) + "1 2 three\n"),
        ("c.xyz", "2.5 0 0\n".into()),
        ("d.xyz", "9.5 0 0\n1 2\n".into()),
        ("e.xyz", rows(3)),
        ("f.xyz", rows(4) + "1 2 three\n"),
        ("g.off", off::write(&cube(5.0, 6.0))),
    ] {
        fs::write(folder.join(name), content).unwrap();
    }
    assert_stops(
        st3d(db, &["load", "-t", "t", "--ext", "off,xyz"], &folder),
        "b.xyz: invalid table of points at line 70001",
    );
    let output = run(&mut st3d(
        db,
        &["load", "-t", "t", "--ext", "off,xyz", "--skip-bad", "--index"],
        &folder,
    ));
    assert_eq!(
        output,
        "Loaded 70003 rows with 70025 facets from 4 files into t.\nSkipped 3 bad files.\n"
    );
    assert_eq!(
        db.rows(
            "SELECT name, min(id), max(id), max(min_x) FROM t, st3d_box(mesh) GROUP BY 1 ORDER BY 2"
        ),
        ["a 1 1 0", "c 2 2 2.5", "e 3 70002 3.5", "g 70003 70003 5"]
    );
    run(&mut st3d(
        db,
        &["load", "-t", "t", "--append", "--index", "--merge"],
        &folder.join("e.xyz"),
    ));
    assert_eq!(
        db.text("SELECT id, st3d_num_facets(mesh) FROM t ORDER BY id DESC LIMIT 1"),
        "70004 70000"
    );
    assert_eq!(
        db.sorted("SELECT indexrelid::regclass FROM pg_index WHERE indrelid = 't'::regclass"),
        ["t_mesh_idx", "t_pkey"]
    );
    db.run("CREATE TABLE own (id serial, name text, mesh polyhedron3d, CHECK (id <> 69000))");
    let mut into_own = st3d(db, &["load", "-t", "own", "--append"], &folder.join("c.xyz"));
    into_own.arg(folder.join("e.xyz")).arg(folder.join("g.off"));
    assert_stops(into_own, "e.xyz: new row for relation");
}

/// Enough facets to be shared out, in meshes of many sizes, with names that need quoting.
fn file_of_balls() -> (PathBuf, Vec<Mesh>) {
    let ball =
        |at: usize| moved(&sphere(4 + at % 7 * 6, 30), |point| point + vec3(at as f64, 0.0, 0.0));
    let (path, meshes) =
        (scratch_folder().join("a \"{b}\", \\'.obj"), Vec::from_iter((0..40).map(ball)));
    fs::write(&path, obj::write(meshes.iter().map(|mesh| (Some("NULL"), mesh)))).unwrap();
    (path, meshes)
}

#[test]
fn meshes_are_prepared_by_several_processes_and_keep_their_order() {
    let settings = [
        "shared_preload_libraries=auto_explain",
        "auto_explain.log_min_duration=0",
        "auto_explain.log_analyze=on",
        "auto_explain.log_nested_statements=on",
        "auto_explain.log_level=notice",
    ];
    let cluster = Cluster::create(&settings, &[]);
    let (db, (path, meshes)) = (&mut cluster.session(), file_of_balls());
    db.load("given", &meshes);
    let [_, plans] = printed(st3d(db, &["load", "-t", "t", "--jobs", "3", "--attributes"], &path));
    assert!(
        plans.contains("Workers Launched: 3") && plans.contains("Insert on t"),
        "{plans:.3000}"
    );
    run(&mut st3d(db, &["load", "-t", "u", "--jobs", "1", "--attributes"], &path));
    assert_eq!(db.text("SELECT count(*) FROM t JOIN u ON t = u JOIN given ON (given.id, given.mesh) = (t.id, t.mesh)"), "40");
    assert_eq!(db.text("SELECT DISTINCT name FROM t"), "a \"{b}\", \\'/NULL");

    // Without the right to make a temporary function, COPY does it all.
    db.run(&format!("CREATE ROLE clerk LOGIN; REVOKE TEMP ON DATABASE st3d FROM PUBLIC; GRANT USAGE ON SCHEMA {} TO clerk; GRANT INSERT ON t TO clerk", db.schema));
    run(&mut st3d(db, &["load", "-t", "t", "--jobs", "3", "--append", "-U", "clerk"], &path));
    assert_eq!(
        db.text(
            "SELECT count(*) FROM t JOIN given ON (given.id + 40, given.mesh) = (t.id, t.mesh)"
        ),
        "40"
    );
    db.run("ALTER TABLE u ADD CHECK (st3d_num_facets(mesh) < 2000) NOT VALID");
    assert_stops(
        st3d(db, &["load", "-t", "u", "--jobs", "3", "--append"], &path),
        "'.obj: new row for relation",
    );
    cluster.stop();
}

#[test]
fn attributes_are_loaded_or_said_to_be_left() {
    let (db, path) = (&mut session(), scratch_folder().join("town.json"));
    let town = r#"{"type": "CityJSON", "metadata": {"referenceSystem": "urn:ogc:def:crs,crs:EPSG::25832,crs:EPSG::5783"},
        "vertices": [[0,0,0], [1,0,0], [0,1,0]], "CityObjects": {
        "a": {"type": "Building", "attributes": {"note": "tab\t, NUL\u0000, \\u0000",
              "year": 1930}},
        "b": {"type": "BuildingPart", "parents": ["a"], "geometry": [{"type": "MultiSurface", "lod": "2", "boundaries": [[[0,1,2]]]}]}}}"#;
    fs::write(&path, town).unwrap();
    let [_, notice] = printed(st3d(db, &["load", "-t", "t"], &path));
    assert!(
        notice.contains("town.json were left behind. --attributes")
            && notice.contains("EPSG::5783\", is no single EPSG code"),
        "{notice}"
    );
    let [_, notice] = printed(st3d(
        db,
        &["load", "-t", "t", "--append", "--attributes", "--srid", "25832"],
        &path,
    ));
    assert!(!notice.contains("left behind"), "{notice}");
    run(&mut st3d(db, &["load", "-t", "t", "--append", "--attributes", "--rows", "wholes"], &path));
    assert_eq!(
        db.rows("SELECT name, kind, parent, attributes->'year', st3d_area(mesh) FROM t WHERE id > 1 ORDER BY id"),
        ["b NULL NULL NULL 0.5", "a Building NULL 1930 0", "b BuildingPart a NULL 0.5", "a Building NULL 1930 0.5"]
    );
    assert_eq!(
        db.text("SELECT attributes->>'note' FROM t WHERE id = 3"),
        "tab\t, NUL\u{FFFD}, \\u0000"
    );
}

#[test]
fn other_columns_go_into_gltf_as_extras() {
    let (db, path) = (&mut session(), scratch_folder().join("scene.glb"));
    db.load("t", &[cube(0.0, 1.0), cube(2.0, 4.0)]);
    let query = r#"SELECT id, 'cube' AS name, mesh, '#f00' AS color, id = 1 AS first, 0.25::float8 AS depth, 'NaN'::float8 AS odd,
                   '007' AS code, NULL AS none, '{"a": [1]}'::jsonb AS more, ARRAY[1.5, NULL] AS list FROM t"#;
    run(&mut st3d(db, &["export", "-q", query], &path));
    run(&mut st3d(db, &["load", "-t", "u", "--attributes"], &path));
    let expected = r#"{"id": 2, "first": false, "depth": 0.25, "odd": "NaN", "code": "007", "more": {"a": [1]}, "list": [1.5, null]}"#;
    assert_eq!(db.text(&format!("SELECT attributes = '{expected}' FROM u WHERE id = 2")), "t");
    assert!(
        printed(st3d(db, &["export", "-q", query], &path.with_extension("obj")))[1]
            .contains("A .glb file keeps them")
    );
}
