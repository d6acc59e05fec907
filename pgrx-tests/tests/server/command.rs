//! `st3d load` and `st3d export`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use st3d_formats::{obj, off, stl};
use st3d_scenes::mesh_of;
use st3d_scenes::shapes::{cube, point};
use st3d_server_tests::*;

use crate::files::read_by_trimesh;

fn folder_of_meshes() -> PathBuf {
    let folder = scratch_folder();
    fs::create_dir(folder.join("more")).unwrap();
    fs::write(folder.join("a\tb's.OFF"), off::write(&cube(0.0, 1.0))).unwrap();
    fs::write(
        folder.join("more/pair.obj"),
        obj::write([(Some("x"), &cube(0.0, 2.0)), (Some("y"), &cube(3.0, 6.0))]),
    )
    .unwrap();
    fs::write(folder.join("more/solid.stl"), stl::write(&cube(0.0, 4.0))).unwrap();
    fs::write(folder.join("notes.txt"), "not a mesh").unwrap();
    fs::write(folder.join("._a.off"), "\0\u{5}").unwrap();
    folder
}

pub fn st3d(db: &Db, arguments: &[&str], path: &Path) -> Command {
    let mut command = db.command("st3d");
    command.args(arguments).arg(path);
    command
}

#[track_caller]
pub fn assert_stops(mut command: Command, words: &str) {
    let output = command.output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && message.contains(words), "{message}");
}

#[test]
fn a_folder_becomes_a_table() {
    let (db, folder) = (&mut session(), folder_of_meshes());
    let odd = "My \"parts\"; DROP";
    assert!(
        run(&mut st3d(db, &["load", "--table", odd, "--srid", "7415"], &folder))
            .starts_with("Loaded 4 rows with 48 facets from 3 files")
    );
    assert_stops(st3d(db, &["load", "--table", odd], &folder), "--append adds to it");
    run(&mut st3d(
        db,
        &["load", "--table", odd, "--append", "--merge"],
        &folder.join("more/pair.obj"),
    ));
    let rows = db.rows("SELECT id, name, st3d_volume(mesh), st3d_srid(mesh) FROM \"My \"\"parts\"\"; DROP\" ORDER BY id");
    assert_eq!(
        rows,
        [
            "1 a\tb's 1 7415",
            "2 more/pair/x 8 7415",
            "3 more/pair/y 27 7415",
            "4 more/solid 64 7415",
            "5 pair 35 7415"
        ]
    );

    db.run("CREATE TABLE own (id int PRIMARY KEY, name text CHECK (name <> 'solid'), mesh polyhedron3d); INSERT INTO own VALUES (7)");
    let own = format!("{}.OWN", db.schema);
    assert_stops(
        st3d(db, &["load", "--table", &own, "--append"], &folder.join("more")),
        "solid.stl: new row for relation",
    );
    run(&mut st3d(db, &["load", "--table", &own, "--append"], &folder));
    assert_eq!(db.text("SELECT string_agg(id::text, ',' ORDER BY id) FROM own"), "7,8,9,10,11");
}

#[test]
fn a_bad_file_is_named_and_loads_nothing_unless_skipped() {
    let (db, folder) = (&mut session(), folder_of_meshes());
    fs::write(folder.join("z.obj"), "o good\nv 0 0 0\np 1\no bad\nf 1 2 3").unwrap();
    assert_stops(st3d(db, &["load", "--table", "t"], &folder), "z.obj: invalid OBJ at line 5");
    assert_stops(
        st3d(db, &["load", "--table", "t"], &folder.join("missing.off")),
        "missing.off: No such file",
    );
    assert_stops(
        st3d(db, &["load", "--table", "t", "--skip-bad"], &folder.join("z.obj")),
        "nothing was loaded",
    );
    assert_eq!(db.text("SELECT to_regclass('t')"), "NULL");
    assert!(
        run(&mut st3d(db, &["load", "--table", "t", "--skip-bad"], &folder))
            .contains("Skipped 1 bad files")
    );
    assert_eq!(db.text("SELECT count(*) FROM t"), "4");
    fs::write(folder.join("placed.wkt"), "SRID=2056;POINT(1 2 3)").unwrap();
    assert_stops(
        st3d(db, &["load", "--table", "u", "--srid", "7415"], &folder),
        "placed.wkt: it has SRID 2056",
    );
    assert_stops(
        st3d(&Cluster::main().new_database(), &["load", "--table", "t"], &folder),
        "run CREATE EXTENSION st3d",
    );
}

/// A closed cube, one without its top, one whose facets miss each other, a sheet and a point.
fn folder_of_open_meshes() -> PathBuf {
    let (folder, whole) = (scratch_folder(), cube(0.0, 2.0));
    let shifts = (0..).map(|step| st3d_geometry::Point::splat(f64::from(step) / 128.0));
    let apart = mesh_of(whole.facets().zip(shifts).map(|(facet, by)| facet.map(|at| at + by)));
    let [topless, sheet] = [10, 2].map(|count| mesh_of(whole.facets().take(count)));
    for (mesh, name) in [whole, topless, apart, sheet, point([0.0; 3])].iter().zip('a'..) {
        fs::write(folder.join(format!("{name}.off")), off::write(mesh)).unwrap();
    }
    folder
}

/// What it printed, and its notices.
#[track_caller]
pub fn printed(mut command: Command) -> [String; 2] {
    let output = command.output().unwrap();
    let both = [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    assert!(output.status.success(), "{both:?}");
    both
}

#[test]
fn open_rows_are_counted_and_closed_on_request() {
    let (db, folder) = (&mut session(), folder_of_open_meshes());
    let [output, notice] = printed(st3d(db, &["load", "--table", "t"], &folder));
    assert_eq!(output, "Loaded 5 rows with 37 facets from 5 files into t.\n");
    assert!(notice.contains("3 of 5 rows are open") && notice.contains("--close"), "{notice}");
    for (option, closed, open) in [("--close", 1, 2), ("--close=0.2", 2, 1)] {
        let [output, notice] =
            printed(st3d(db, &["load", "--table", "t", "--append", option], &folder));
        assert!(output.contains(&format!("Closed {closed} open rows")), "{output}");
        assert!(notice.contains(&format!("{open} of 5 rows are open")), "{notice}");
    }
    let same = "SELECT count(*) FROM t a JOIN t b ON a.id <= 5 AND b.id IN (a.id + 5, a.id + 10)
                WHERE b.mesh = st3d_close(a.mesh, CASE WHEN b.id > 10 THEN 0.2 ELSE 0 END)";
    assert_eq!(db.text(same), "10");
    assert_eq!(printed(st3d(db, &["load", "--table", "u"], &folder.join("a.off")))[1], "");
    for bad in ["--close=-1", "--close=NaN", "--close=inf", "--close=wide"] {
        let output = st3d(db, &["load", "--table", "v", bad], &folder).output().unwrap();
        assert!(String::from_utf8_lossy(&output.stderr).contains("0 or more"), "{output:?}");
    }
}

#[test]
fn a_database_that_is_not_updated_takes_a_load_but_not_close() {
    let (db, folder) = (&mut Cluster::main().new_database(), folder_of_open_meshes());
    db.run("CREATE EXTENSION st3d VERSION '0.1.0'");
    assert!(printed(st3d(db, &["load", "--table", "t"], &folder))[1].contains("3 of 5 rows"));
    let close = ["load", "--table", "u", "--close"];
    assert_stops(st3d(db, &close, &folder), "run ALTER EXTENSION st3d UPDATE");
    db.run("ALTER EXTENSION st3d UPDATE");
    run(&mut st3d(db, &close, &folder));
    assert_eq!(db.text("SELECT count(*) FROM u WHERE st3d_is_closed(mesh)"), "2");
}

#[test]
fn a_query_becomes_a_file() {
    let (db, folder) = (&mut session(), scratch_folder());
    db.load("t", &[cube(0.0, 1.0), cube(2.0, 4.0)]);
    let [scene, objects, merged] = ["t.glb", "t.obj", "t.ply"].map(|name| folder.join(name));
    run(&mut st3d(
        db,
        &["export", "--query", "SELECT mesh, 'cube ' || id AS name, '#0f0' AS color FROM t"],
        &scene,
    ));
    run(&mut st3d(db, &["export", "--table", "t"], &objects));
    run(&mut st3d(db, &["export", "--table", "t"], &merged));
    let lines = read_by_trimesh(&[&scene, &objects, &merged]);
    assert_eq!(lines[1], "cube 2 12 24.0000 2.0000 00ff00");
    assert_eq!(
        lines[2..],
        ["1 12 6.0000 0.0000 -", "2 12 24.0000 2.0000 -", "t.ply 24 30.0000 0.0000 -"]
    );
    assert_stops(st3d(db, &["export", "--table", "t"], &merged), "--force replaces it");
    assert_stops(
        st3d(db, &["export", "--force", "--query", "DELETE FROM t RETURNING mesh"], &merged),
        "read-only",
    );
    assert_stops(
        st3d(db, &["export", "--force", "--query", "SELECT 1"], &merged),
        "one polyhedron3d column, not 0",
    );
    assert_eq!(read_by_trimesh(&[&merged]), lines[4..]);
}

#[test]
fn it_connects_by_url_with_a_password_file_over_tls() {
    let (cluster, folder) = (Cluster::create(&[], &[]), folder_of_meshes());
    cluster.session().run("ALTER ROLE postgres PASSWORD 'open:sesame'");
    cluster.stop();
    let setup = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=127.0.0.1 -keyout server.key -out server.crt &&
                 chown --reference=. server.* && echo 'hostssl all all 127.0.0.1/32 scram-sha-256' > pg_hba.conf &&
                 umask 077 && echo '127.0.0.1:*:st3d:postgres:open\\:sesame' > passwords";
    run(Command::new("sh").args(["-c", setup]).current_dir(cluster.folder()));
    let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    cluster.start(&["ssl=on", "listen_addresses=127.0.0.1", &format!("port={port}")], &[]);
    let url = format!(
        "postgresql://postgres@127.0.0.1:{port}/st3d?sslmode=verify-full&sslrootcert={}/server.crt",
        cluster.folder().display()
    );
    let load = |passwords: &str| {
        let mut command = Command::new("st3d");
        command
            .args(["load", "-w", "-d", &url, "--table", "t"])
            .arg(&folder)
            .env("PGPASSFILE", cluster.folder().join(passwords));
        command
    };
    assert_stops(load("none"), "no password supplied");
    assert!(run(&mut load("passwords")).starts_with("Loaded 4 rows"));
    cluster.stop();
}
