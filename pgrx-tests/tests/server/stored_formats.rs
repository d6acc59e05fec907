//! Values as each release has stored them give the answers of new ones. Their files must never be made anew.

use std::fs;

use crate::durability::with_raw_casts;

/// Of a table with one row. `probes` has points about the origin, where the meshes are.
const QUESTIONS: [&str; 6] = [
    "SELECT mesh::text, st3d_srid(mesh), st3d_box(mesh), st3d_is_closed(mesh), st3d_volume(mesh)::float4 FROM TABLE",
    "SELECT p.mesh <-> t.mesh, st3d_contains(t.mesh, p.mesh) FROM TABLE t, probes p ORDER BY p.id",
    "SELECT * FROM st3d_knn_join('probes', 'TABLE', 1, solid => true) ORDER BY 1",
    "SET LOCAL st3d.lod = on; SET LOCAL st3d.enable_point_path = off; SELECT * FROM st3d_knn_join('probes', 'TABLE', 1) ORDER BY 1",
    "SELECT st3d_distance(t.mesh, st3d_translate(n.mesh, 0.3, 0.2, 4)) FROM TABLE t, new n",
    "SELECT t.mesh = n.mesh FROM TABLE t, new n",
];

#[test]
fn values_of_every_format_version_open() {
    let db = &mut with_raw_casts();
    for (version, count) in [(1, 3), (2, 11)] {
        let folder =
            format!("{}/../crates/prepared/tests/version_{version}", env!("CARGO_MANIFEST_DIR"));
        let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
        let paths: Vec<_> = paths.filter(|path| path.extension().unwrap() == "p3d").collect();
        assert_eq!(paths.len(), count);
        for path in paths {
            let (bytes, text) =
                (fs::read(&path).unwrap(), fs::read_to_string(path.with_extension("txt")).unwrap());
            assert_eq!(bytes[0], version);
            db.run("CREATE TABLE old (id int PRIMARY KEY, mesh polyhedron3d); CREATE TABLE new (LIKE old INCLUDING ALL)");
            db.client
                .execute("INSERT INTO old VALUES (1, $1::bytea::polyhedron3d)", &[&bytes])
                .unwrap();
            db.client
                .execute("INSERT INTO new VALUES (1, $1::text::polyhedron3d)", &[&text])
                .unwrap();
            assert_eq!(db.text("SELECT mesh FROM old"), text.trim_end());
            db.run(
                "CREATE TABLE probes AS SELECT id, st3d_point(sin(id) * 1.5, sin(id * 2.1) * 1.5, cos(id * 3.7), st3d_srid(mesh)) AS mesh
                 FROM (SELECT mesh FROM new) n, generate_series(1, 200) id;
                 ALTER TABLE probes ADD PRIMARY KEY (id)",
            );
            for question in QUESTIONS {
                let [old, new] =
                    ["old", "new"].map(|table| db.rows(&question.replace("TABLE", table)));
                assert_eq!(old, new, "{path:?}: {question}");
            }
            db.run("DROP TABLE old, new, probes");
        }
    }
}
