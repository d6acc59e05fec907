//! Two tables with tiles, their twins without, and the queries and writes that must leave them alike.

use fastrand::Rng;
use st3d_geometry::{Mesh, vec3};
use st3d_scenes::awkward::grid_point;
use st3d_scenes::{moved, shapes};
use st3d_server_tests::*;

/// The left meshes are up to a quarter of it wide.
pub const SIZE: f64 = 8.0;
pub const REACH: f64 = 2.0;

pub const LEFT_COLUMNS: &str = "tile bigint CHECK (tile = st3d_tile(mesh, 8)), id bigint, mesh polyhedron3d, PRIMARY KEY (tile, id)";
pub const RIGHT_COLUMNS: &str = "tile bigint, id bigint, mesh polyhedron3d, PRIMARY KEY (tile, id)";

pub const WITHIN: &str =
    "SELECT l.id, r.id FROM l JOIN r ON SAME_TILE AND st3d_dwithin(l.mesh, r.mesh, 2)";

const QUERIES: [&str; 7] = [
    WITHIN,
    "SELECT l.id, r.id, l.mesh <-> r.mesh FROM l JOIN r ON SAME_TILE AND l.mesh <-> r.mesh <= 1",
    "SELECT l.id, r.id FROM l JOIN r ON SAME_TILE AND st3d_contains(r.mesh, l.mesh)",
    "SELECT l.id, r.id, (st3d_clash(l.mesh, r.mesh)).depth FROM l JOIN r ON SAME_TILE AND st3d_clashes(l.mesh, r.mesh, 0.1)",
    "SELECT l.id, count(r.id) FROM l LEFT JOIN r ON SAME_TILE AND st3d_intersects(l.mesh, r.mesh, solid => true) GROUP BY 1",
    "SELECT l.id FROM l WHERE NOT EXISTS (SELECT FROM r WHERE SAME_TILE AND st3d_dwithin(l.mesh, r.mesh, 2))",
    "SELECT l.id, near.* FROM l, LATERAL (SELECT r.id, r.mesh <-> l.mesh FROM r
         WHERE SAME_TILE AND st3d_dwithin(l.mesh, r.mesh, 2) ORDER BY 2, 1 LIMIT 2) near",
];

/// Corners are on a grid, so that meshes touch and repeat, and lie on the tiles' faces and at the reach.
fn scattered(rng: &mut Rng, count: usize, largest: f64) -> Vec<Mesh> {
    let kinds = [
        shapes::point([0.0; 3]),
        shapes::cube(0.0, 1.0),
        shapes::cube(-1.0, 1.0),
        shapes::octahedron(1.0),
        shapes::cuboid([0.0; 3], [largest, 1.0, 2.0]),
        shapes::cube(0.0, largest),
        moved(&shapes::sphere(12, 12), |point| point * 0.75),
    ];
    let mesh = |_| {
        let place = grid_point(rng, 14);
        moved(&kinds[rng.usize(..kinds.len())], |point| {
            point + vec3(place.x, place.y, place.z / 2.0)
        })
    };
    (0..count).map(mesh).collect()
}

/// Makes `all_l` and `all_r`, and copies them into the empty `l` and `r`.
pub fn fill(db: &mut Db, seed: u64) {
    let rng = &mut Rng::with_seed(seed);
    db.load("all_l", &scattered(rng, 500, SIZE / 4.0));
    db.load("all_r", &scattered(rng, 120, 9.0));
    db.run("INSERT INTO all_l VALUES (0, 'TIN EMPTY'); INSERT INTO all_r VALUES (0, 'TIN EMPTY')");
    copy_rows(db, "true");
    db.run("ANALYZE l; ANALYZE r");
}

fn copy_rows(db: &mut Db, condition: &str) {
    db.run(&format!(
        "INSERT INTO l SELECT st3d_tile(mesh, {SIZE}), * FROM all_l WHERE {condition};
         INSERT INTO r SELECT st3d_tiles(mesh, {SIZE}, {REACH}), * FROM all_r WHERE {condition}"
    ));
}

/// Moves, adds and deletes rows of both sides.
pub fn write(db: &mut Db) {
    for side in ["l", "r"] {
        db.run(&format!(
            "UPDATE all_{side} SET mesh = st3d_translate(mesh, 3, -5, 1) WHERE id % 3 = 0;
             INSERT INTO all_{side} SELECT id + 3000, st3d_translate(mesh, 0, 0, 2) FROM all_{side} WHERE id % 6 = 0;
             DELETE FROM all_{side} WHERE id % 7 = 1;
             DELETE FROM {side} WHERE id % 3 = 0 OR id % 7 = 1"
        ));
    }
    copy_rows(db, "id % 3 = 0");
}

pub fn on_tiles(query: &str) -> String {
    query.replace("SAME_TILE", "l.tile = r.tile")
}

/// The oracle is a nested loop over all pairs of the plain tables.
#[track_caller]
pub fn assert_same_rows(db: &mut Db, tiled: &str, plain: &str) {
    let expected = db.sorted(&format!(
        "BEGIN; SET LOCAL st3d.enable_join = off; WITH l AS (TABLE all_l), r AS (TABLE all_r) {plain}; COMMIT"
    ));
    assert!(expected.len() > 10, "{plain}");
    assert_eq!(db.sorted(tiled), expected, "{tiled}");
}

#[track_caller]
pub fn assert_queries_agree(db: &mut Db) {
    for query in QUERIES {
        assert_same_rows(db, &on_tiles(query), &query.replace("SAME_TILE", "true"));
    }
}
