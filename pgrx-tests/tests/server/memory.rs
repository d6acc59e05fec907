//! What a statement is done with, it gives back: copies of values, finished joins and buffer pins.

use st3d_geometry::vec3;
use st3d_scenes::moved;
use st3d_scenes::shapes::sphere;
use st3d_server_tests::*;

use crate::random_plans::{NODE, WITH_NODE};
use crate::resilience::status;

/// A table `t` of 1,000 balls in a row, each near the next, which take 7 MB.
fn balls() -> Db {
    let (mut db, ball) = (session(), sphere(8, 12));
    let at = |step: i32| moved(&ball, |p| p + vec3(f64::from(step * 7 % 1000) * 3.0, 0.0, 0.0));
    db.load("t", &(0..1000).map(at).collect::<Vec<_>>());
    db
}

/// The answer, and by how many MB a new connection's private memory has grown while its cursor is open.
fn with_growth(db: &Db, sql: &str) -> (f64, u64) {
    let db = &mut db.another();
    let pid = db.text(&format!("SET jit = off; {WITH_NODE}; SELECT pg_backend_pid()"));
    let before = status(&pid, "RssAnon");
    let answer = db.number(&format!("BEGIN; DECLARE c CURSOR FOR {sql}; FETCH c"));
    (answer, status(&pid, "RssAnon").saturating_sub(before) / 1024)
}

#[test]
fn sorting_compressed_meshes_keeps_no_copies() {
    let db = &mut balls();
    db.run(
        "CREATE TABLE packed (mesh polyhedron3d); ALTER TABLE packed ALTER mesh SET STORAGE extended;
         INSERT INTO packed SELECT st3d_prepare(mesh, 8) FROM t, generate_series(1, 2)",
    );
    assert_eq!(db.number("SELECT count(pg_column_compression(mesh)) FROM packed"), 2000.0);
    for table in ["packed", "t"] {
        let sorted = format!("SELECT mesh FROM {table}, generate_series(1, 3) ORDER BY 1");
        let sql = format!("SELECT st3d_num_facets(mesh) FROM ({sorted} OFFSET 0) sorted");
        let (facets, growth) = with_growth(db, &sql);
        assert!(facets == 192.0 && growth < 16, "{table} took {growth} MB");
    }
    assert_eq!(
        db.number("SELECT count(DISTINCT mesh) FROM (TABLE packed UNION ALL SELECT mesh FROM t) x"),
        1000.0
    );
}

#[test]
fn a_finished_node_frees_its_meshes() {
    let db = &mut balls();
    let join = "SELECT 1 FROM t a JOIN t b ON st3d_dwithin(a.mesh, st3d_set_srid(b.mesh, 0), 1.5)";
    assert!(db.plans(join, NODE));
    let sql = format!("SELECT count(*) FROM ({}) joins", [join; 12].join(" UNION ALL "));
    let (pairs, growth) = with_growth(db, &sql);
    assert!(pairs == 12.0 * 2998.0 && growth < 35, "{pairs} pairs took {growth} MB");
}

#[test]
fn a_computed_mesh_is_used_in_place_and_never_taken_for_the_next() {
    let db = &mut session();
    db.load("t", &[sphere(40, 60)]);
    let each_size = "SELECT round((SELECT sum(st3d_distance(st3d_point(0, 0, i), (SELECT st3d_scale(mesh, size) FROM t)))
                                   FROM generate_series(11, 13) i)) FROM generate_series(1, 4) size";
    assert_eq!(db.rows(each_size), ["33", "30", "27", "24"]);
}

#[test]
fn many_partitions_do_not_use_up_the_buffers() {
    let db = &mut balls();
    db.run("SET temp_buffers = '800kB'; CREATE TEMP TABLE parts (id bigint, part int, mesh polyhedron3d) PARTITION BY LIST (part)");
    for part in 0..20 {
        db.run(&format!(
            "CREATE TEMP TABLE part_{part} PARTITION OF parts FOR VALUES IN ({part});
             INSERT INTO parts SELECT id, {part}, mesh FROM t WHERE id <= 100 ORDER BY id"
        ));
    }
    let join = "SELECT count(*) FROM parts JOIN t ON st3d_intersects(parts.mesh, t.mesh) WHERE parts.id <= 40";
    assert_eq!(db.number(&format!("ANALYZE parts; {WITH_NODE}; {join}")), 800.0);
}
