//! Geometry survives dumps, crashes and replication bit for bit, and damage is an error.

use std::process::Command;

use fastrand::Rng;
use st3d_scenes::awkward;
use st3d_scenes::shapes::sphere;
use st3d_server_tests::*;

fn fill(db: &mut Db) {
    let mut meshes = awkward::scene(&mut Rng::with_seed(5), 40, 2000);
    meshes.push(Default::default());
    db.load("t", &meshes);
    db.run("ALTER TABLE t ALTER mesh TYPE polyhedron3d(7415); INSERT INTO t VALUES (50, NULL), (51, 'POINT(-0 5e-324 1e150)'); CREATE INDEX ON t USING gist (mesh)");
}

/// Every bit of every mesh, a join, and a search of the index.
fn fingerprint(db: &mut Db) -> Vec<String> {
    db.rows(
        "SELECT id, md5(polyhedron3d_send(mesh)) FROM t ORDER BY id;
         SELECT * FROM st3d_knn_join('t', 't', 3) ORDER BY 1, 3;
         SET LOCAL enable_seqscan = off; SELECT id FROM t WHERE mesh &&& (SELECT mesh FROM t WHERE id = 1) ORDER BY id",
    )
}

#[test]
fn dump_and_restore() {
    let (db, path) = (&mut Cluster::main().new_database(), scratch_folder().join("dump"));
    db.run("CREATE EXTENSION st3d");
    fill(db);
    for (format, restore) in [
        ("plain", &["psql", "-Xv", "ON_ERROR_STOP=1", "-f"][..]),
        ("custom", &["pg_restore", "--exit-on-error", "-d", ""]),
    ] {
        let copy = &mut Cluster::main().new_database();
        run(db.command("pg_dump").args(["--format", format, "--file"]).arg(&path));
        run(copy.command(restore[0]).args(&restore[1..]).arg(&path));
        assert_eq!(fingerprint(copy), fingerprint(db));
    }
}

#[test]
fn a_materialised_view_over_a_join_restores_if_its_sides_are_qualified() {
    let (db, path) = (&mut Cluster::main().new_database(), scratch_folder().join("dump"));
    db.run("CREATE EXTENSION st3d");
    fill(db);
    for (schema, restores) in [("public.", true), ("", false)] {
        let create = format!(
            "DROP MATERIALIZED VIEW IF EXISTS near; CREATE MATERIALIZED VIEW near AS
             SELECT * FROM st3d_knn_join('{schema}t', 'SELECT id, mesh FROM {schema}t', 2)"
        );
        // From version 17 on, the view is filled without a search path in the first place.
        if !restores
            && db.text("SELECT current_setting('server_version_num')::int >= 170000") == "t"
        {
            let error = db.try_rows(&create).unwrap_err();
            let hint = error.as_db_error().and_then(|error| error.hint());
            assert!(hint.is_some_and(|hint| hint.contains("as in public.t.")), "{error:?}");
            continue;
        }
        db.run(&create);
        let copy = &mut Cluster::main().new_database();
        run(db.command("pg_dump").arg("--file").arg(&path));
        let restore =
            copy.command("psql").args(["-Xv", "ON_ERROR_STOP=1", "-f"]).arg(&path).output();
        let complaints = String::from_utf8(restore.unwrap().stderr).unwrap();
        if restores {
            assert_eq!((&*complaints, copy.sorted("TABLE near")), ("", db.sorted("TABLE near")));
        } else {
            assert!(
                complaints.contains("Qualify it with its schema, as in public.t."),
                "{complaints}"
            );
        }
    }
}

#[test]
fn a_replica_and_a_crash() {
    let (primary, replica) = (Cluster::create(&[], &[]), Cluster(unique_name("replica")));
    run(Command::new("cluster").args(["replicate", &replica.0, &primary.0]));
    replica.start(&["shared_preload_libraries=st3d"], &[]);
    let db = &mut primary.connect("st3d").unwrap();
    fill(db);
    let (expected, position) = (fingerprint(db), db.text("SELECT pg_current_wal_flush_lsn()"));
    let standby = &mut replica.connect("st3d").unwrap();
    eventually("the replica has caught up", || {
        standby.text(&format!("SELECT pg_last_wal_replay_lsn() >= '{position}'")) == "t"
    });
    assert_eq!(fingerprint(standby), expected);
    replica.stop();
    primary.stop();
    primary.start(&[], &[]);
    assert_eq!(fingerprint(&mut primary.connect("st3d").unwrap()), expected);
    primary.stop();
}

/// A database where stored bytes can be got at.
pub fn with_raw_casts() -> Db {
    let mut db = Cluster::main().new_database();
    db.run("CREATE EXTENSION st3d; CREATE CAST (bytea AS polyhedron3d) WITHOUT FUNCTION; CREATE CAST (polyhedron3d AS bytea) WITHOUT FUNCTION");
    db
}

#[test]
fn damage_gives_an_error_or_the_right_answer() {
    let (db, rng) = (&mut with_raw_casts(), &mut Rng::with_seed(1));
    db.load("sound", &[sphere(3, 4), sphere(20, 30), sphere(90, 90)]);
    db.run("CREATE TABLE t (LIKE sound INCLUDING ALL); SET st3d.lod = on");
    let uses = [
        "md5(mesh::text) FROM t",
        "mesh <-> 'POINT(0 0 0.5)' FROM t",
        "st3d_volume(mesh) FROM t",
        "* FROM st3d_knn_join($$SELECT 1, st3d_point(0, 0, 0.5)$$, 't', 1)",
    ];
    for id in 1..=3 {
        let mut answers = |bytes: &str| {
            db.run(&format!("TRUNCATE t; INSERT INTO t SELECT id, ({bytes})::polyhedron3d FROM sound, CAST(mesh AS bytea) b WHERE id = {id}"));
            uses.map(|sql| {
                db.try_rows(&format!("SELECT {sql}"))
                    .map_err(|error| error.code().unwrap().code().to_owned())
            })
        };
        let expected = answers("b");
        assert_eq!(answers("set_byte(b, 0, 3)"), uses.map(|_| Err("0A000".into())));
        for _ in 0..25 {
            let at = format!("(2 + {} * (length(b) - 3))::int", rng.f64().powi(3));
            let damaged = answers(&if rng.u8(..4) == 0 {
                format!("substr(b, 1, {at})")
            } else {
                format!("set_byte(b, {at}, get_byte(b, {at}) # {})", rng.u8(1..))
            });
            assert!(
                damaged[0].is_err()
                    && damaged
                        .iter()
                        .zip(&expected)
                        .all(|(got, right)| got == right || *got == Err("XX001".into())),
                "{damaged:?}"
            );
        }
    }
}
