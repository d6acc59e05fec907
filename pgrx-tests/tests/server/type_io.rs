//! Input and output of `polyhedron3d`.

use std::io::{Read, Write};

use fastrand::Rng;
use st3d_formats::native::{write_binary_within, write_text, write_text_within};
use st3d_scenes::awkward;
use st3d_server_tests::*;

const TRIANGLE: &str = "MESH Z ((0 0 0,4 0 0,0 4 0),(1 2 3))";

#[test]
fn text_and_binary_keep_every_bit() {
    let db = &mut session();
    let meshes: Vec<_> = awkward::scene(&mut Rng::with_seed(1), 40, 500)
        .into_iter()
        .map(|mesh| mesh.with_srid(7415).unwrap())
        .collect();
    db.load("t", &meshes);
    let mut binary = Vec::new();
    db.client
        .copy_out("COPY t TO STDOUT (FORMAT binary)")
        .unwrap()
        .read_to_end(&mut binary)
        .unwrap();
    db.run("CREATE TABLE u (LIKE t); SET extra_float_digits = -5");
    let mut copy = db.client.copy_in("COPY u FROM STDIN (FORMAT binary)").unwrap();
    copy.write_all(&binary).unwrap();
    copy.finish().unwrap();
    let expected: Vec<_> = meshes.iter().map(write_text).collect();
    for mesh in ["mesh FROM t", "mesh FROM u", "st3d_prepare(mesh, 256, '{}') FROM t"] {
        assert_eq!(db.rows(&format!("SELECT {mesh} ORDER BY id")), expected);
    }
}

/// The forms that only the largest meshes are given, here for want of any room at all.
#[test]
fn packed_output_is_read_back_without_escapes() {
    let db = &mut session();
    db.run("CREATE TABLE t (mesh polyhedron3d)");
    for mesh in awkward::scene(&mut Rng::with_seed(2), 10, 500) {
        let mesh = mesh.with_srid(7415).unwrap();
        let (text, binary) = (write_text_within(&mesh, 0), write_binary_within(&mesh, 0));
        let length = (binary.len() as u32).to_be_bytes();
        let rows = [&b"PGCOPY\n\xFF\r\n\0"[..], &[0; 8], &[0, 1], &length, &binary, &[0xFF; 2]];
        db.run(&format!("TRUNCATE t; INSERT INTO t VALUES ('{text}')"));
        for (format, data) in [
            ("text", format!("{text}\n").into_bytes()),
            ("csv", format!("\"{text}\"\n").into_bytes()),
            ("binary", rows.concat()),
        ] {
            let mut copy =
                db.client.copy_in(&format!("COPY t FROM STDIN (FORMAT {format})")).unwrap();
            copy.write_all(&data).unwrap();
            copy.finish().unwrap();
        }
        assert_eq!(db.rows("TABLE t"), vec![write_text(&mesh); 4]);
    }
}

#[test]
fn polygons_in_degrees_with_heights_in_metres() {
    let db = &mut session();
    let roof =
        "'SRID=4979;POLYGON Z ((11 48 12,11.0003 48 12.001,11.0003 48.0001 12,11.0001 48.0001 12,
                                       11.0001 48.0003 12,11 48.0003 12,11 48 12))'::polyhedron3d";
    for (place, expected) in [("11.00015 48.00015", "f"), ("11.00015 48.00005", "t")] {
        let pole = format!("'SRID=4979;LINESTRING Z ({place} 0, {place} 50)'");
        assert_eq!(db.text(&format!("SELECT st3d_intersects({roof}, {pole})")), expected);
    }
    let shore = "SELECT st3d_num_facets(('POLYGON Z ((' || string_agg(format('%s %s %s',
                     11 + 1e-3 * cos(i % 600 * pi() / 300), 48 + 1e-3 * sin(i % 600 * pi() / 300),
                     400 + 0.2 * sin((i % 600) ^ 2)), ',' ORDER BY i) || '))')::polyhedron3d)
                 FROM generate_series(0, 600) i";
    assert_eq!(db.text(shore), "598");
}

#[test]
fn every_way_in_gives_the_same_mesh() {
    let db = &mut session();
    for input in [
        "'TIN Z (((0 0 0, 4 0 0, 0 4 0, 0 0 0)))'",
        "'triangle((0 0 0,4 0 0,0 4 0,0 0 0))'",
        "'POLYHEDRALSURFACE Z (((0 0 0, 4 0 0, 0 4 0, 0 0 0)))'",
        "st3d_from_off(E'OFF\\n3 1 0\\n0 0 0\\n4 0 0\\n0 4 0\\n3 0 1 2')",
        "st3d_from_arrays('{0,0,0, 4,0,0, 0,4,0}', '{1,2,3}')",
        "st3d_from_arrays('{{9,9,9}, {0,0,0}, {4,0,0}, {0,4,0}}', '{{2,3,4}}')",
    ] {
        assert_eq!(db.text(&format!("SELECT {input}::polyhedron3d")), TRIANGLE, "{input}");
    }
}

#[test]
fn bad_input_names_its_cause_and_place() {
    let db = &mut session();
    for (input, state, words) in [
        (
            "'TIN Z (((0 0 0, 4 0 0, 0 4 x, 0 0 0)))'",
            "22P02",
            "at character 28: expected a number, found \"x\"",
        ),
        ("'POLYGON((0 0, 4 0, 0 4, 0 0))'", "22023", "no Z coordinate"),
        ("'POINT(0 NaN 0)'", "22023", "NaN is not a finite number"),
        ("'SRID=-5;POINT(0 0 0)'", "22023", "SRID -5"),
        ("'CIRCULARSTRING(0 0 0, 1 1 0, 2 0 0)'", "0A000", "ST_CurveToLine"),
        ("'01110000800100'", "22P03", "at byte 5"),
        (
            "st3d_from_off(E'OFF\\n1 1 0\\n0 0 0\\n3 0 0 1')",
            "22023",
            "at line 4: vertex index 1 is out of range",
        ),
        ("st3d_from_off('OFF 3 1000000000 0')", "54000", "at most 25000000 facets"),
        ("st3d_from_arrays('{0,0,0}', '{1,1,1, 1,1,0}')", "22023", "in triangle 2: vertex index 0"),
        ("st3d_from_arrays('{0,0,Infinity}', '{1,1,1}')", "22023", "in vertex 1: coordinate inf"),
        ("st3d_from_arrays('{0,NULL,0}', '{1,1,1}')", "22004", "element 2 of vertices"),
        ("st3d_prepare('POINT(0 0 0)', 4)", "22023", "voxel_size must be from 8 to 256"),
        ("st3d_prepare('POINT(0 0 0)', levels => '{0.5,0.25}')", "22023", "coarse to fine"),
    ] {
        db.assert_fails(&format!("SELECT {input}::polyhedron3d"), state, words);
    }
}

#[test]
fn a_column_can_fix_its_srid() {
    let db = &mut session();
    db.run(&format!("CREATE TABLE t (mesh polyhedron3d(7415)); INSERT INTO t VALUES ('{TRIANGLE}'), ('SRID=7415;{TRIANGLE}')"));
    db.run(&format!("INSERT INTO t SELECT st3d_prepare('{TRIANGLE}')"));
    assert_eq!(db.text("SELECT DISTINCT mesh::text FROM t"), format!("SRID=7415;{TRIANGLE}"));
    assert_eq!(db.text("SELECT format_type(atttypid, atttypmod) FROM pg_attribute WHERE attrelid = 't'::regclass AND attnum = 1"), "polyhedron3d(7415)");
    db.assert_fails(
        &format!("INSERT INTO t VALUES ('SRID=4326;{TRIANGLE}')"),
        "22023",
        "has SRID 4326",
    );
    db.assert_fails("SELECT NULL::polyhedron3d(1, 2)", "22023", "one modifier");
    let mut copy = db.client.copy_in("COPY t FROM STDIN").unwrap();
    writeln!(copy, "SRID=4326;{TRIANGLE}").unwrap();
    assert_eq!(copy.finish().unwrap_err().code().unwrap().code(), "22023");
}
