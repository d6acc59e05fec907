//! First hits through SQL: known cases, and one answer from the function, the join and brute force.

use fastrand::Rng;
use st3d_geometry::{Mesh, Point, first_hit_on_facet};
use st3d_scenes::shapes::{cube, cuboid, octahedron, point, triangle};
use st3d_scenes::{awkward, mesh_of};
use st3d_server_tests::*;

fn segment(start: [f64; 3], end: [f64; 3]) -> Mesh {
    triangle([start, end, end])
}

/// Of the tables `rays` and `meshes`, by the scalar function.
fn by_scalar(skip: f64, condition: &str) -> String {
    format!(
        "SELECT DISTINCT ON (r.id) r.id, m.id, distance, location
         FROM rays r, meshes m, st3d_first_hit(r.mesh, m.mesh, {skip})
         WHERE distance IS NOT NULL AND {condition} ORDER BY r.id, distance, m.id"
    )
}

#[test]
fn known_cases() {
    let (unit, diamond) = (cube(0.0, 1.0), octahedron(2.0));
    let line = triangle([[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [2.0, 0.0, 0.0]]);
    let cases = [
        ("forth", &unit, [-1.0, 0.5, 0.5], [3.0, 0.5, 0.5], 0.0, Some((1.0, [0.0, 0.5, 0.5]))),
        ("back", &unit, [3.0, 0.5, 0.5], [-1.0, 0.5, 0.5], 0.0, Some((2.0, [1.0, 0.5, 0.5]))),
        ("from a face", &unit, [0.5, 0.5, 1.0], [0.5, 0.5, 9.0], 0.0, Some((0.0, [0.5, 0.5, 1.0]))),
        ("skipping it", &unit, [0.5, 0.5, 1.0], [0.5, 0.5, 9.0], 0.001, None),
        (
            "along a face",
            &unit,
            [-1.0, 0.5, 1.0],
            [2.0, 0.5, 1.0],
            0.0,
            Some((1.0, [0.0, 0.5, 1.0])),
        ),
        (
            "within it",
            &unit,
            [-1.0, 0.5, 1.0],
            [2.0, 0.5, 1.0],
            1.25,
            Some((1.25, [0.25, 0.5, 1.0])),
        ),
        (
            "at the skip",
            &unit,
            [-1.0, 0.5, 0.5],
            [3.0, 0.5, 0.5],
            2.0,
            Some((2.0, [1.0, 0.5, 0.5])),
        ),
        (
            "at the end",
            &unit,
            [-3.0, -3.5, 0.5],
            [0.0, 0.5, 0.5],
            0.0,
            Some((5.0, [0.0, 0.5, 0.5])),
        ),
        ("inside", &unit, [0.25; 3], [0.75; 3], 0.0, None),
        ("no length", &unit, [1.0; 3], [1.0; 3], 0.0, Some((0.0, [1.0; 3]))),
        (
            "a vertex",
            &diamond,
            [2.0, -3.0, 4.0],
            [2.0, 3.0, -4.0],
            0.0,
            Some((5.0, [2.0, 0.0, 0.0])),
        ),
        ("a line", &line, [9.0, 0.0, 0.0], [-9.0, 0.0, 0.0], 0.0, Some((7.0, [2.0, 0.0, 0.0]))),
    ];
    let db = &mut session();
    for (name, mesh, start, end, skip, hit) in cases {
        db.run("DROP TABLE IF EXISTS rays, meshes");
        db.load("rays", &[segment(start, end)]);
        db.load("meshes", std::slice::from_ref(mesh));
        let expected = Vec::from_iter(hit.map(|(distance, at)| {
            db.text(&format!("SELECT 1, 1, {distance}::float8, {}", literal(&point(at))))
        }));
        assert_eq!(db.rows(&by_scalar(skip, "true")), expected, "{name}");
        let join = format!("SELECT * FROM st3d_first_hit_join('rays', 'meshes', {skip})");
        assert_eq!(db.rows(&join), expected, "{name}");
    }
}

#[test]
fn the_join_gives_the_first_of_the_scalar_functions_hits_and_of_the_facets() {
    for seed in 0..4 {
        let (db, rng) = (&mut session(), &mut Rng::with_seed(seed));
        let meshes = awkward::scene(rng, 30, 120);
        let mut vertex = || {
            let mesh = rng.choice(&meshes).unwrap();
            *rng.choice(mesh.vertices()).unwrap()
        };
        let segments: Vec<[Point; 2]> = (0..300)
            .map(|at| {
                let (p, q) = (vertex(), vertex());
                [[p, q], [p + p - q, q + q - p], [(p + q) * 0.5, vertex()], [p, p]][at % 7 % 4]
            })
            .collect();
        db.load("rays", &Vec::from_iter(segments.iter().map(|&[p, q]| mesh_of([[p, q, q]]))));
        db.load("meshes", &meshes);
        db.run(
            "INSERT INTO rays VALUES (-1, NULL), (-2, 'TIN EMPTY');
             INSERT INTO meshes VALUES (-1, NULL), (-2, 'TIN EMPTY');
             UPDATE rays SET mesh = st3d_set_srid(mesh, 7415);
             UPDATE meshes SET mesh = st3d_set_srid(st3d_prepare(mesh, 8), 7415)",
        );
        for skip in [0.0, meshes[0].bounds().size().max_abs() / 8.0] {
            let by_facets = segments.iter().zip(1..).filter_map(|(&segment, left)| {
                let facets =
                    meshes.iter().zip(1..).flat_map(|(m, id)| m.facets().map(move |f| (f, id)));
                let hits = facets.filter_map(|(facet, id)| {
                    Some((first_hit_on_facet(segment, &facet, skip)?.distance.to_bits(), id))
                });
                hits.min().map(|(bits, right)| format!("{left} {right} {bits:016x}"))
            });
            let bits = format!(
                "SELECT left_id, right_id, encode(float8send(distance), 'hex')
                 FROM st3d_first_hit_join('rays', 'meshes', {skip}) ORDER BY left_id"
            );
            assert_eq!(db.rows(&bits), Vec::from_iter(by_facets), "seed {seed}");
            for (option, condition) in [("", "true"), (", exclude_self => true", "r.id <> m.id")] {
                let expected = db.sorted(&by_scalar(skip, condition));
                assert!(expected.len() > 100 && expected.iter().all(|row| row.contains("7415")));
                for (threads, key_type) in [(1, ""), (3, "key_type => NULL::bigint,")] {
                    let join = format!(
                        "SET st3d.threads = {threads}; SELECT * FROM st3d_first_hit_join(
                             'rays', 'meshes', {key_type} skip => {skip}{option})"
                    );
                    assert_eq!(db.sorted(&join), expected, "seed {seed}: {join}");
                }
            }
        }
    }
}

#[test]
fn ties_go_to_the_lower_key() {
    let db = &mut session();
    let walls = [0.7, 1.3, 11.9, 3.1].map(|size| cuboid([0.1, -size, -size], [size, size, 0.9]));
    db.load("walls", &walls);
    db.load("rays", &[segment([-1.7, 0.3, 0.2], [2.3, -0.1, 0.6])]);
    for lowest in 1..=4 {
        let first = format!(
            "SELECT left_id, right_id FROM st3d_first_hit_join('SELECT ''ray'', mesh FROM rays',
                 'SELECT ''wall '' || (id + 4 - {lowest}) % 4, mesh FROM walls', NULL::text)"
        );
        assert_eq!(db.rows(&first), ["ray wall 0"]);
    }
    // Each segment hits itself at its start, unless that is excluded.
    db.load(
        "pair",
        &[segment([0.0; 3], [2.0, 0.0, 0.0]), segment([1.0, 3.0, 0.0], [1.0, -1.0, 0.0])],
    );
    let own = "SELECT left_id, right_id, distance FROM st3d_first_hit_join('pair', 'pair'";
    assert_eq!(db.sorted(&format!("{own})")), ["1 1 0", "2 2 0"]);
    assert_eq!(db.sorted(&format!("{own}, exclude_self => true)")), ["1 2 1", "2 1 3"]);
}

#[test]
fn nulls_empties_and_bad_arguments() {
    let db = &mut session();
    db.load("rays", &[segment([-1.0, 0.5, 0.5], [3.0, 0.5, 0.5])]);
    db.load("meshes", &[cube(0.0, 1.0)]);
    let scalar = |arguments: &str| {
        format!("SELECT hit.* FROM rays r, meshes m, st3d_first_hit({arguments}) hit")
    };
    let join = |more: &str| format!("SELECT * FROM st3d_first_hit_join('rays', 'meshes', {more})");
    for arguments in [
        "NULL, m.mesh",
        "r.mesh, NULL",
        "r.mesh, m.mesh, NULL",
        "'TIN EMPTY', m.mesh",
        "r.mesh, 'TIN EMPTY'",
        "r.mesh, m.mesh, 2.5",
        "r.mesh, m.mesh, 'Infinity'",
    ] {
        assert_eq!(db.text(&scalar(arguments)), "NULL NULL", "{arguments}");
    }
    for more in ["skip => NULL", "NULL::text, NULL", "3", "skip => 'Infinity'"] {
        assert!(db.rows(&join(more)).is_empty(), "{more}");
    }
    for skip in ["-1", "'NaN'"] {
        db.assert_fails(&scalar(&format!("r.mesh, m.mesh, {skip}")), "22023", "skip must be 0 or");
        db.assert_fails(&join(&format!("skip => {skip}")), "22023", "skip must be 0 or");
    }
    let far_triangle = literal(&triangle([[7.0, 7.0, 7.0], [8.0, 7.0, 7.0], [9.0, 7.0, 7.0]]));
    for (left, words) in [("m.mesh", "12 facets"), (&far_triangle, "three distinct corners")] {
        for right in ["r.mesh", "'TIN EMPTY'"] {
            db.assert_fails(&scalar(&format!("{left}, {right}")), "22023", words);
        }
    }
    db.run("UPDATE meshes SET mesh = st3d_set_srid(mesh, 7415)");
    db.assert_fails(&scalar("r.mesh, m.mesh"), "22023", "SRID");
    db.assert_fails(&join("0"), "22023", "SRID");
}

#[test]
fn the_join_refuses_any_left_mesh_that_is_no_segment_however_far_away() {
    let db = &mut session();
    let far_triangle = triangle([[7.0, 7.0, 7.0], [8.0, 7.0, 7.0], [7.0, 8.0, 7.0]]);
    db.load("meshes", &[cube(0.0, 1.0)]);
    for (other, words) in [(cube(7.0, 8.0), "12 facets"), (far_triangle, "three distinct corners")]
    {
        db.run("DROP TABLE IF EXISTS mixed");
        db.load("mixed", &[segment([-1.0; 3], [2.0; 3]), other]);
        for right in ["meshes", "mixed", "SELECT id, mesh FROM meshes WHERE false"] {
            let join = format!("SELECT * FROM st3d_first_hit_join('mixed', '{right}')");
            db.assert_fails(&join, "22023", words);
        }
    }
}

#[test]
fn values_of_format_version_1_are_hit() {
    let db = &mut crate::durability::with_raw_casts();
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../crates/prepared/tests/version_1/cube.p3d");
    db.run("CREATE TABLE meshes (id int PRIMARY KEY, mesh polyhedron3d)");
    let insert = "INSERT INTO meshes VALUES (1, $1::bytea::polyhedron3d)";
    db.client.execute(insert, &[&std::fs::read(path).unwrap()]).unwrap();
    let down = segment([85000.0, 447000.5, 10.0], [85000.0, 447000.5, 0.0]);
    db.load("rays", &[down.with_srid(7415).unwrap()]);
    let expected =
        db.text("SELECT 1, 1, 6.5, st3d_set_srid(st3d_point(85000, 447000.5, 3.5), 7415)");
    assert_eq!(db.text(&by_scalar(0.0, "true")), expected);
    assert_eq!(db.text("SELECT * FROM st3d_first_hit_join('rays', 'meshes')"), expected);
}
