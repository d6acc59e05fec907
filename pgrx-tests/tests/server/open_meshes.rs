//! `st3d_why_open`, `st3d_close` and `st3d_collect`.

use fastrand::Rng;
use st3d_geometry::{Facet, Mesh};
use st3d_scenes::shapes::{cube, cuboid, merged, point, terrain, triangle};
use st3d_scenes::{mesh_of, moved, random_point, random_rotation};
use st3d_server_tests::*;

/// Without the faces that lie in these planes, each an axis and a place on it.
fn without(mesh: &Mesh, planes: &[(usize, f64)]) -> Mesh {
    let is_gone = |facet: &Facet| {
        planes.iter().any(|&(axis, at)| facet.iter().all(|corner| corner[axis] == at))
    };
    mesh_of(mesh.facets().filter(|facet| !is_gone(facet)))
}

/// The mesh, and then copies that are turned, and every other one also shifted by about 1e6.
fn poses(mesh: &Mesh) -> Vec<Mesh> {
    let rng = &mut Rng::with_seed(3);
    let copies = [0.0, 1e6].into_iter().cycle().take(40).map(|far| {
        let (turn, shift) = (random_rotation(rng), random_point(rng) * far);
        moved(mesh, |at| turn(at) + shift)
    });
    [mesh.clone()].into_iter().chain(copies).collect()
}

fn courtyard() -> Mesh {
    let cells = (0..9).filter(|&cell| cell != 4).map(|cell| [cell % 3, cell / 3].map(f64::from));
    let faces = cells.map(|[x, y]| {
        let is_built = |x: f64, y: f64| {
            (0.0..3.0).contains(&x) && (0.0..3.0).contains(&y) && (x, y) != (1.0, 1.0)
        };
        let sides = [(-1.0, 0.0, (0, x)), (1.0, 0.0, (0, x + 1.0))]
            .into_iter()
            .chain([(0.0, -1.0, (1, y)), (0.0, 1.0, (1, y + 1.0))]);
        let shared = sides.filter(|(dx, dy, _)| is_built(x + dx, y + dy)).map(|(.., plane)| plane);
        let planes: Vec<_> = shared.chain([(2, 0.0)]).collect();
        without(&cuboid([x, y, 0.0], [x + 1.0, y + 1.0, 1.0]), &planes)
    });
    merged(&faces.collect::<Vec<_>>())
}

#[test]
fn missing_floors_and_walls_are_found_and_closed_in_any_pose() {
    let db = &mut session();
    for (table, mesh, problems, volume, area) in [
        ("no_floor", without(&cube(0.0, 1.0), &[(2, 0.0)]), "{hole}", 1, 6),
        ("no_wall", without(&cube(0.0, 1.0), &[(2, 0.0), (0, 1.0)]), "{hole}", 1, 6),
        ("courtyard", courtyard(), "{hole,hole}", 8, 32),
    ] {
        db.load(table, &poses(&mesh));
        let sql = format!(
            "SELECT DISTINCT st3d_is_closed(mesh), ARRAY(SELECT problem FROM st3d_why_open(mesh)),
                    round(st3d_volume(closed)::numeric, 6), round(st3d_area(closed)::numeric, 6),
                    (SELECT count(*) FROM st3d_why_open(closed)), st3d_close(closed) = closed
             FROM {table}, st3d_close(mesh) closed"
        );
        assert_eq!(db.text(&sql), format!("f {problems} {volume}.000000 {area}.000000 0 t"));
    }
}

#[test]
fn sheets_and_closed_meshes_come_back_as_they_are() {
    let db = &mut session();
    let sheet = triangle([[0.0; 3], [4.0, 0.0, 0.0], [0.0, 4.0, 0.0]]);
    let hills = terrain(8, |x, y| 0.2 * (3.0 * x + y).sin());
    let meshes = [sheet, hills, cube(0.0, 1.0), point([1.0; 3]), Mesh::default()];
    db.load("t", &meshes.iter().flat_map(poses).collect::<Vec<_>>());
    let sql =
        "SELECT DISTINCT (id - 1) / 41, st3d_close(mesh) = mesh, st3d_is_closed(st3d_close(mesh)),
                      ARRAY(SELECT problem FROM st3d_why_open(mesh)) FROM t";
    assert_eq!(
        db.sorted(sql),
        ["0 t f {flap}", "1 t f {flap}", "2 t t {}", "3 t f {\"no surface\"}", "4 t f {}"]
    );
}

#[test]
fn places_have_the_srid_and_the_tolerance_is_checked() {
    let db = &mut session();
    let mut facets: Vec<Facet> = without(&cube(0.0, 2.0), &[(2, 0.0)]).facets().collect();
    let [a, b, c] = facets.pop().unwrap();
    facets.extend([[a, b, (b + c) * 0.5], [a, (b + c) * 0.5, c], [a, b, b * 2.0]]);
    db.load("t", &[mesh_of(facets).with_srid(7415).unwrap()]);
    assert_eq!(
        db.rows("SELECT problem, st3d_srid(place), st3d_num_facets(place), st3d_centroid(place) FROM t, st3d_why_open(mesh) LIMIT 2"),
        ["hole 7415 4 {1,1,0}", "T-junction 7415 1 {1,2,2}"]
    );
    assert_eq!(db.text("SELECT st3d_srid(c), st3d_volume(c) FROM t, st3d_close(mesh) c"), "7415 8");
    assert_eq!(db.text("SELECT st3d_close(NULL), st3d_close(mesh, NULL) FROM t"), "NULL NULL");
    assert_eq!(db.text("SELECT count(*) FROM st3d_why_open(NULL)"), "0");
    for bad in ["-1e-9", "'NaN'", "'Infinity'"] {
        db.assert_fails(&format!("SELECT st3d_close(mesh, {bad}) FROM t"), "22023", "tolerance");
    }
}

#[test]
fn collecting_keeps_the_order_and_skips_nulls_and_empty_meshes() {
    let db = &mut session();
    let faces: Vec<Mesh> = cube(0.0, 1.0).facets().map(|facet| mesh_of([facet])).collect();
    db.load("t", &faces);
    db.run("UPDATE t SET mesh = st3d_set_srid(mesh, 7415)");
    db.run("INSERT INTO t VALUES (-1, NULL), (0, 'SRID=9999;MESH Z EMPTY'), (13, 'MESH Z EMPTY')");
    let whole = literal(&cube(0.0, 1.0).with_srid(7415).unwrap());
    assert_eq!(db.text(&format!("SELECT st3d_collect(mesh ORDER BY id) = {whole} FROM t")), "t");
    for (rows, collected) in
        [("false", "NULL"), ("id < 0", "NULL"), ("id IN (0, 13)", "SRID=9999;MESH Z EMPTY")]
    {
        assert_eq!(db.text(&format!("SELECT st3d_collect(mesh) FROM t WHERE {rows}")), collected);
    }
    for (frame, counts) in [("", "NULL 0 1 2 3"), ("ROWS 1 PRECEDING", "NULL 0 1 2 2")] {
        let sql = format!(
            "SELECT st3d_num_facets(st3d_collect(mesh) OVER (ORDER BY id {frame})) FROM t ORDER BY id LIMIT 5"
        );
        assert_eq!(db.rows(&sql).join(" "), counts);
    }
    db.run("INSERT INTO t VALUES (14, 'POINT Z (1 2 3)')");
    db.assert_fails("SELECT st3d_collect(mesh) FROM t", "22023", "mixed SRIDs");
}

#[test]
fn collecting_stops_at_the_facet_limit() {
    let db = &mut session();
    db.load("t", &[mesh_of(vec![point([0.0; 3]).facets().next().unwrap(); 50_001])]);
    let sql = "SELECT st3d_collect(mesh) FROM t, generate_series(1, 500)";
    db.assert_fails(sql, "54000", "at most 25000000 facets");
}

#[test]
fn workers_collect_the_same_facets() {
    let db = &mut session();
    let cubes: Vec<Mesh> = (0..600).map(|at| cube(f64::from(at), f64::from(at) + 0.5)).collect();
    db.load("t", &cubes);
    db.run(
        "UPDATE t SET mesh = CASE WHEN id % 4 <> 0 THEN st3d_set_srid(mesh, 2056) END; ANALYZE t;
         SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0;
         SET parallel_leader_participation = off; CREATE STATISTICS groups ON (id % 4) FROM t; ANALYZE t",
    );
    let groups = "SELECT id % 4, st3d_collect(mesh) FROM t GROUP BY 1";
    let sql = format!(
        "SELECT n, st3d_num_facets(m), st3d_volume(m), st3d_srid(m) FROM ({groups}) g (n, m) ORDER BY 1"
    );
    assert!(db.plans(&sql, "PARTIAL st3d_collect"));
    let filled = (1..4).map(|group| format!("{group} 1800 18.75 2056"));
    assert_eq!(
        db.rows(&sql),
        ["0 NULL NULL NULL".into()].into_iter().chain(filled).collect::<Vec<_>>()
    );
    db.run("UPDATE t SET mesh = st3d_set_srid(mesh, 1) WHERE id = 599");
    db.assert_fails(&sql, "22023", "mixed SRIDs");
}
