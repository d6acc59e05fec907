//! The SQL readers and writers. trimesh is the independent reader.

use std::path::Path;
use std::process::Command;

use st3d_scenes::moved;
use st3d_scenes::shapes::{cube, sphere};
use st3d_server_tests::*;

/// A line for each geometry of each file: its facets, area, least x and y, and colour.
pub fn read_by_trimesh(files: &[&Path]) -> Vec<String> {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("describe_meshes.py");
    run(Command::new("python").arg(script).args(files)).lines().map(String::from).collect()
}

/// What IfcOpenShell, bcf-client or laspy prints for a task of `other_tools.py`.
pub fn other_tool(task: &str, file: &Path) -> String {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("other_tools.py");
    run(Command::new("python").arg(script).arg(task).arg(file))
}

#[test]
fn trimesh_and_st3d_read_what_st3d_writes() {
    let (db, folder) = (&mut session(), scratch_folder());
    let ball = moved(&sphere(8, 10), |p| p + st3d_geometry::vec3(5_000_000.25, 7.0, 7.0));
    db.load("t", &[ball.clone(), cube(1.0, 3.0)]);
    for (id, expected) in [
        (1, format!("{} {:.4} {:.4}", ball.corners().len(), ball.area(), ball.bounds().low.x)),
        (2, "12 24.0000 1.0000".into()),
    ] {
        let files = ["off", "obj", "stl", "ply", "glb"].map(|format| {
            let content = format!("st3d_as_{format}(mesh)");
            let bytes = if ["off", "obj"].contains(&format) { format!("convert_to({content}, 'UTF8')") } else { content.clone() };
            let same = format!("SELECT st3d_from_{format}({content}) = st3d_from_file({bytes}), st3d_from_file({bytes}) = mesh FROM t WHERE id = {id}");
            assert_eq!(db.text(&same), if format == "glb" && id == 1 { "t f" } else { "t t" }, "{format}");
            let path = folder.join(format!("{id}.{format}"));
            std::fs::write(&path, db.client.query_one(&format!("SELECT {bytes} FROM t WHERE id = {id}"), &[]).unwrap().get::<_, &[u8]>(0)).unwrap();
            path
        });
        let lines = read_by_trimesh(&files.each_ref().map(|path| path.as_path()));
        assert!(
            lines.len() == 5 && lines.iter().all(|line| line.contains(&expected)),
            "{expected}: {lines:?}"
        );
    }
    assert_eq!(db.text("SELECT bool_and(st3d_as_wkt(mesh)::polyhedron3d = mesh AND st3d_from_wkb(st3d_as_ewkb(mesh)) = mesh) FROM t"), "t");
}

#[test]
fn a_coloured_scene_of_rows() {
    let (db, path) = (&mut session(), scratch_folder().join("scene.glb"));
    db.load("t", &[cube(1.0, 3.0), cube(5.0, 6.0), Default::default()]);
    db.run("INSERT INTO t VALUES (4, NULL)");
    let scene = "SELECT st3d_as_glb_scene(mesh, (ARRAY['#f00', '#0000ff'])[id], 'café ' || id ORDER BY id) FROM t";
    std::fs::write(&path, db.client.query_one(scene, &[]).unwrap().get::<_, &[u8]>(0)).unwrap();
    assert_eq!(
        read_by_trimesh(&[&path]),
        ["café 1 12 24.0000 1.0000 ff0000", "café 2 12 6.0000 5.0000 0000ff"]
    );
    assert_eq!(
        db.rows(&format!("SELECT name, st3d_box(mesh) FROM st3d_objects_from_glb(({scene}))")),
        ["café 1 (1,1,1,3,3,3)", "café 2 (5,5,5,6,6,6)"]
    );
    assert_eq!(db.text("SELECT st3d_as_glb_scene(mesh) FROM t WHERE id = 4"), "NULL");
    assert_eq!(
        db.rows(
            "SELECT st3d_area(st3d_from_glb(st3d_as_glb_scene(mesh) OVER (ORDER BY id))) FROM t"
        ),
        ["24", "30", "30", "30"]
    );
    db.assert_fails("SELECT st3d_as_glb_scene(mesh, 'red') FROM t", "22023", "not \"red\"");
}

#[test]
fn exported_rows_load_as_as_many_whatever_their_names() {
    let (db, folder) = (&mut session(), scratch_folder());
    let meshes: Vec<_> = (1..=12).map(|at| cube(at.into(), (2 * at).into())).collect();
    db.load("t", &meshes);
    let query = r"SELECT mesh, (ARRAY['bolt', 'bolt', NULL, 'row 3', '', '', ' ', 'a\', 'a_', E'a\n', '#'])[id] AS name
                  FROM t ORDER BY id";
    for format in ["obj", "glb"] {
        let path = folder.join(format!("rows.{format}"));
        run(db.command("st3d").args(["export", "--query", query]).arg(&path));
        run(db.command("st3d").args(["load", "--table", format]).arg(&path));
        let same = format!("SELECT t.mesh = u.mesh FROM t FULL JOIN {format} u USING (id)");
        assert_eq!(db.rows(&same), ["t"; 12], "{format}");
    }
}

#[test]
fn files_of_many_objects_in_any_server_encoding() {
    let (cluster, name) = (Cluster::main(), unique_name("latin"));
    cluster
        .connect("postgres")
        .unwrap()
        .run(&format!("CREATE DATABASE {name} TEMPLATE template0 ENCODING 'LATIN1'"));
    let mut latin = cluster.connect(&name).unwrap();
    latin.run("CREATE EXTENSION st3d");
    let obj = "E'v 0 0 0\\nv 2 0 0\\nv 0 2 0\\no tür\\nf 1 2 3\\no b\\np 1'";
    let city = r#"'{"type": "CityJSON", "metadata": {"referenceSystem": "EPSG:7415"}, "vertices": [[1,2,3], [4,5,6]], "CityObjects": {"é": {"geometry":
        [{"type": "MultiPoint", "lod": "1", "boundaries": [0]}, {"type": "MultiPoint", "lod": "2", "boundaries": [1]}]}}}'"#;
    for db in [&mut session(), &mut latin] {
        for reader in [
            format!("obj({obj})"),
            format!("file(convert_to({obj}, 'UTF8'))"),
            format!("obj(convert_to({obj}, 'LATIN1'))"),
        ] {
            assert_eq!(
                db.rows(&format!("SELECT name, st3d_area(mesh) FROM st3d_objects_from_{reader}")),
                ["tür 2", "b 0"]
            );
        }
        assert_eq!(
            db.text(&format!("SELECT * FROM st3d_objects_from_cityjson({city})")),
            "é SRID=7415;MESH Z ((4 5 6),(1 1 1))"
        );
        assert_eq!(
            db.text(&format!(
                "SELECT st3d_centroid(mesh) FROM st3d_objects_from_cityjson({city}, '1')"
            )),
            "{1,2,3}"
        );
        assert_eq!(db.text("SELECT * FROM st3d_objects_from_file(NULL)"), "");
        assert_eq!(
            db.text("SELECT st3d_from_obj('\\x76203120322033')"),
            "MESH Z ((1 2 3),(1 1 1))"
        );
        db.assert_fails("SELECT st3d_from_file('/etc/passwd')", "0A000", "it is not OFF, OBJ");
    }
}
