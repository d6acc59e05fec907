//! The path for points and segments, against brute force.

use fastrand::Rng;
use st3d_geometry::{Hit, Mesh, Point, first_hit_on_facet, point_meets_facet, vec3};
use st3d_join::*;
use st3d_prepared::interior::holds;
use st3d_prepared::{PreparedMesh, prepare};
use st3d_query::inside::Containment;
use st3d_query::ray::FirstHit;
use st3d_scenes::boxes::BoxScene;
use st3d_scenes::shapes::{cube, merged, sphere};
use st3d_scenes::{
    awkward, blunt, brute_force_distance, mesh_of, moved, random_point, random_rotation,
};

use crate::support::{any_kind, any_settings};
use crate::tables::*;

fn any_manner(rng: &mut Rng) -> Manner {
    let run_length = [7, 100, 10_000][rng.usize(..3)];
    Manner { settings: any_settings(rng), threads: rng.usize(1..4), run_length }
}

/// With distinct keys in no order, of which some are on both sides.
fn table_of(rng: &mut Rng, meshes: impl IntoIterator<Item = Mesh>) -> Vec<Keyed> {
    let mut rows: Vec<Keyed> = meshes.into_iter().zip(0..).collect();
    rng.shuffle(&mut rows);
    rows
}

/// Some of the meshes, and so many probes.
fn mixed_table(rng: &mut Rng, meshes: &[Mesh], probes: usize) -> Vec<Keyed> {
    let kept = meshes[..[0, meshes.len(), meshes.len()][rng.usize(..3)]].to_vec();
    let probes = probes_around(rng, meshes, probes);
    table_of(rng, kept.into_iter().chain(probes))
}

fn plain_row(left: usize, right: usize) -> Row {
    Row { left: left as u32, right: right as u32, rank: None, measure: None, location: None }
}

fn rows_by_distance(
    query: Query,
    distances: &[Vec<f64>],
    left: &[Keyed],
    right: &[Keyed],
) -> Vec<Row> {
    let mut rows = Vec::new();
    for (at, distances) in distances.iter().enumerate() {
        let mut others: Vec<usize> = (0..right.len())
            .filter(|&other| !query.exclude_self || left[at].1 != right[other].1)
            .collect();
        others.sort_by_key(|&other| (distances[other].to_bits(), right[other].1));
        for (other, rank) in others.into_iter().zip(1..) {
            let (is_wanted, rank) = match query.kind {
                Kind::Within { limit, .. } => (distances[other] <= limit, None),
                Kind::Nearest { k, ranked } => (rank as usize <= k, ranked.then_some(rank)),
            };
            let measure = query.kind.needs_distances().then_some(distances[other]);
            rows.extend(is_wanted.then_some(Row { rank, measure, ..plain_row(at, other) }));
        }
    }
    rows.sort_by_key(|row| (row.left, row.right));
    rows
}

fn distances_between(left: &[Keyed], right: &[Keyed]) -> Vec<Vec<f64>> {
    let to_all =
        |(a, _): &Keyed| right.iter().map(|(b, _)| brute_force_distance(a, b).unwrap()).collect();
    left.iter().map(to_all).collect()
}

fn assert_same(found: &[Row], expected: &[Row], context: impl std::fmt::Debug) {
    let differing = found.iter().zip(expected).find(|(a, b)| a != b);
    assert_eq!((differing, found.len()), (None, expected.len()), "{context:?}");
}

#[test]
fn distances_on_either_side_and_in_mixed_tables() {
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let meshes = awkward::scene(rng, 10, 200);
        let probes = [1, 60][rng.usize(..2)];
        let right = mixed_table(rng, &meshes, probes);
        let left = (seed % 4 > 0).then(|| mixed_table(rng, &meshes[..3], 150));
        let distances = distances_between(left.as_ref().unwrap_or(&right), &right);
        for _ in 0..8 {
            let some = distances[rng.usize(..distances.len())][rng.usize(..right.len())];
            let query = Query {
                kind: any_kind(rng, &[vec![some]]),
                exclude_self: rng.bool(),
                solid: false,
            };
            let manner = any_manner(rng);
            let (rows, report) = join_tables(rng, query.into(), &manner, left.as_deref(), &right);
            let expected =
                rows_by_distance(query, &distances, left.as_ref().unwrap_or(&right), &right);
            assert_same(&rows, &expected, (seed, query));
            let confirmed: u64 = report.stages().map(|(_, stage)| stage.confirmed).sum();
            assert_eq!(confirmed, rows.len() as u64);
        }
    }
}

fn first_hits(left: &[Keyed], right: &[Keyed], skip: f64) -> Vec<Row> {
    let first_hit = |(at, (ray, _)): (usize, &Keyed)| {
        let [start, end, _] = ray.facets().next().unwrap();
        let on_mesh = |(other, (mesh, key)): (usize, &Keyed)| {
            let hits =
                mesh.facets().filter_map(|facet| first_hit_on_facet([start, end], &facet, skip));
            Some((hits.reduce(|a, b| if b.precedes(&a) { b } else { a })?, *key, other))
        };
        let hits = right.iter().enumerate().filter_map(on_mesh);
        let (Hit { distance, location }, _, other) =
            hits.min_by_key(|(hit, key, _)| (hit.distance.to_bits(), *key))?;
        Some(Row { measure: Some(distance), location: Some(location), ..plain_row(at, other) })
    };
    left.iter().enumerate().filter_map(first_hit).collect()
}

#[test]
fn first_hits_along_faces_and_through_vertices() {
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let meshes = awkward::scene(rng, 12, 200);
        let (right, rays) = (mixed_table(rng, &meshes, 20), probes_around(rng, &meshes, 200));
        let left = table_of(rng, rays);
        let some_hit = rng.choice(first_hits(&left, &right, 0.0)).and_then(|row| row.measure);
        for skip in [0.0, some_hit.unwrap_or(1.0), meshes[0].bounds().size().x * 1e-9] {
            let (task, manner) = (Task::asking(FirstHit { skip }, false), any_manner(rng));
            let (rows, _) = join_tables(rng, task, &manner, Some(&left), &right);
            assert_same(&rows, &first_hits(&left, &right, skip), (seed, skip));
        }
    }
}

#[test]
fn meshes_that_are_too_fine_for_single_precision() {
    for (seed, (name, make)) in blunt::KINDS.into_iter().enumerate() {
        let rng = &mut Rng::with_seed(seed as u64);
        let meshes = make(rng, 24);
        let probes = probes_around(rng, &meshes, 100);
        let (left, right) = (table_of(rng, probes), table_of(rng, meshes));
        let (distances, manner) = (distances_between(&left, &right), any_manner(rng));
        for kind in
            [Kind::Nearest { k: 2, ranked: true }, Kind::Within { limit: 0.0, measured: false }]
        {
            let query = Query { kind, exclude_self: false, solid: false };
            let (rows, _) = join_tables(rng, query.into(), &manner, Some(&left), &right);
            assert_same(&rows, &rows_by_distance(query, &distances, &left, &right), name);
        }
        let (rows, _) = join_tables(
            rng,
            Task::asking(FirstHit { skip: 0.0 }, false),
            &manner,
            Some(&left),
            &right,
        );
        assert_same(&rows, &first_hits(&left, &right, 0.0), name);
    }
}

/// Rays from the cells' corners and sides run along faces and edges all the way.
#[test]
fn points_and_segments_in_solids_whose_cells_are_known() {
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let scene = BoxScene::new(rng);
        let (cells, solid) = (scene.cells(), vec![(mesh_of(scene.facets.clone()), 0)]);
        let mut any_point = || {
            let cell = cells[rng.usize(..cells.len())].0;
            vec3(0, 1, 2).map(|axis| {
                [cell.low, cell.center(), cell.center(), cell.high][rng.usize(..4)][axis]
            })
        };
        let probe = |at: i64| {
            let start = any_point();
            let end = if at % 4 == 0 { start + (any_point() - start) * 0.125 } else { start };
            (mesh_of([[start, end, end]]), at)
        };
        let probes: Vec<Keyed> = (0..300).map(probe).collect();
        let (mut distances, mut contained) = (distances_between(&probes, &solid), Vec::new());
        for (at, (probe, _)) in probes.iter().enumerate() {
            let start = st3d_geometry::Aabb::around([probe.vertices()[0]]);
            if distances[at][0] > 0.0
                && cells.iter().any(|(cell, solids)| *solids > 0 && cell.contains(&start))
            {
                distances[at][0] = 0.0;
                contained.push(at);
            }
        }
        let manner = any_manner(rng);
        let mut pairs = |task, left, right| join_tables(rng, task, &manner, Some(left), right).0;
        let found = pairs(Task::asking(Containment::RightContainsLeft, false), &probes, &solid);
        assert_same(
            &found,
            &contained.iter().map(|&at| plain_row(at, 0)).collect::<Vec<_>>(),
            seed,
        );
        let found = pairs(Task::asking(Containment::LeftContainsRight, false), &solid, &probes);
        assert_same(
            &found,
            &contained.iter().map(|&at| plain_row(0, at)).collect::<Vec<_>>(),
            seed,
        );
        assert_eq!(pairs(Task::asking(Containment::LeftContainsRight, false), &probes, &solid), []);
        let within = |limit, measured| Kind::Within { limit, measured };
        for kind in [within(0.0, false), within(8.0, true), Kind::Nearest { k: 1, ranked: true }] {
            let query = Query { kind, exclude_self: false, solid: true };
            let expected = rows_by_distance(query, &distances, &probes, &solid);
            assert_same(&pairs(query.into(), &probes, &solid), &expected, (seed, kind));
        }
    }
}

/// So many points that most are settled by their cell. The oracle casts a ray from each.
#[test]
fn crowds_of_points_in_hollow_and_thin_solids() {
    for seed in 0..12 {
        let rng = &mut Rng::with_seed(seed);
        let (ball, thickness) = (sphere(rng.usize(6..40), 24), 10f64.powi(-rng.i32(1..5)));
        let parts = [1.0, 1.0 - thickness, 0.5, 0.1].map(|size| moved(&ball, |p| p * size));
        let (turn, place) = (random_rotation(rng), awkward::random_placement(rng));
        let squash = [1.0, 1e-3][rng.usize(..2)];
        let solid = moved(&merged(&parts[..rng.usize(1..5)]), |p| {
            place(turn(vec3(p.x, p.y, p.z * squash)))
        });
        let bytes = prepare(&solid, &Default::default()).unwrap();
        let (prepared, solids) = (PreparedMesh::open(&bytes).unwrap(), [solid]);
        let points: Vec<Point> = (0..4000).map(|_| point_around(rng, &solids)).collect();
        let is_contained = |&at: &usize| {
            holds(&prepared, points[at]).unwrap()
                && !solids[0].facets().any(|facet| point_meets_facet(points[at], &facet))
        };
        let expected: Vec<Row> =
            (0..points.len()).filter(is_contained).map(|at| plain_row(at, 0)).collect();
        let left: Vec<Keyed> = points.iter().map(|&point| (mesh_of([[point; 3]]), 0)).collect();
        let manner = Manner { settings: Settings::default(), threads: 3, run_length: 3000 };
        let (task, right) =
            (Task::asking(Containment::RightContainsLeft, false), table_of(rng, solids));
        assert_same(&join_tables(rng, task, &manner, Some(&left), &right).0, &expected, seed);
    }
}

/// Only with so many are groups large enough to be taken target by target.
#[test]
fn crowds_of_points_on_either_side() {
    for seed in 0..6 {
        let rng = &mut Rng::with_seed(seed);
        let meshes = awkward::scene(rng, 8, 80);
        let points: Vec<Mesh> =
            (0..2500).map(|_| mesh_of([[point_around(rng, &meshes); 3]])).collect();
        let (points, meshes) = (table_of(rng, points), table_of(rng, meshes));
        for (left, right) in [(&points, &meshes), (&meshes, &points)] {
            let distances = distances_between(left, right);
            for limit in [0.0, distances[rng.usize(..8)][rng.usize(..8)]] {
                let kind = Kind::Within { limit, measured: rng.bool() };
                let query = Query { kind, exclude_self: rng.bool(), solid: false };
                let manner = Manner { run_length: 10_000, ..any_manner(rng) };
                let mut expected = rows_by_distance(query, &distances, left, right);
                assert_same(
                    &join_tables(rng, query.into(), &manner, Some(left), right).0,
                    &expected,
                    seed,
                );
                let (mut first, _) = join_tables(
                    rng,
                    Task::from(query).stopping_at_first_row(),
                    &manner,
                    Some(left),
                    right,
                );
                [&mut first, &mut expected]
                    .into_iter()
                    .for_each(|rows| rows.dedup_by_key(|row| row.left));
                assert!(
                    first.iter().map(|row| row.left).eq(expected.iter().map(|row| row.left)),
                    "{seed}"
                );
            }
        }
    }
}

/// Unit balls in a row, 3 apart, and points among them.
fn balls_and_points(rng: &mut Rng, ball: &Mesh, balls: usize, points: usize) -> [Vec<Keyed>; 2] {
    let at = |number: usize| vec3(3.0 * number as f64, 0.0, 0.0);
    let right = (0..balls).map(|number| (moved(ball, |p| p + at(number)), number as i64)).collect();
    let point = |key| (mesh_of([[at(rng.usize(..balls)) + random_point(rng) * 1.4; 3]]), key);
    [(0..points as i64).map(point).collect(), right]
}

const NEAREST: Query =
    Query { kind: Kind::Nearest { k: 1, ranked: true }, exclude_self: false, solid: true };

fn bytes_read(report: &Report) -> u64 {
    report.stages().map(|(_, stage)| stage.bytes_read).sum()
}

#[test]
fn batches_that_other_threads_take_meanwhile_and_meshes_that_do_not_fit() {
    let rng = &mut Rng::with_seed(1);
    let [left, right] = balls_and_points(rng, &sphere(12, 16), 40, 40_000);
    let mut run = |probes, memory| {
        let settings = Settings { probes, memory, ..Settings::default() };
        let manner = Manner { settings, threads: 3, run_length: 35_000 };
        join_tables(rng, NEAREST.into(), &manner, Some(&left), &right)
    };
    let ((expected, _), (rows, roomy), (tight_rows, tight)) =
        (run(false, 1 << 30), run(true, 1 << 30), run(true, 600_000));
    assert_same(&rows, &expected, "roomy");
    assert_same(&tight_rows, &expected, "tight");
    // About once for each of the three batches, and not for each group.
    assert!((2 * bytes_read(&roomy)..12 * bytes_read(&roomy)).contains(&bytes_read(&tight)));
}

#[test]
fn a_few_probes_read_only_the_blocks_that_they_need() {
    let rng = &mut Rng::with_seed(2);
    let [left, right] = balls_and_points(rng, &sphere(150, 200), 1, 3);
    let mut run = |probes| {
        let manner = Manner {
            settings: Settings { probes, ..Settings::default() },
            threads: 2,
            run_length: 9,
        };
        join_tables(rng, NEAREST.into(), &manner, Some(&left), &right)
    };
    let ((expected, _), (rows, report)) = (run(false), run(true));
    assert_same(&rows, &expected, "paged");
    assert!(bytes_read(&report) < 8 * 60_000, "{} bytes", bytes_read(&report));
}

#[test]
fn an_exists_stops_at_its_first_row() {
    let rng = &mut Rng::with_seed(3);
    let cubes = table_of(rng, (1..=30).map(|size| cube(-f64::from(size), f64::from(size))));
    let points: Vec<Keyed> =
        (0..500).map(|key| (mesh_of([[Point::splat(key as f64 * 0.1); 3]]), key)).collect();
    let task = Task::from(Query { kind: Kind::Within { limit: 0.0, measured: false }, ..NEAREST });
    let manner = Manner { settings: Settings::default(), threads: 1, run_length: 1000 };
    for (left, right) in [(&points, &cubes), (&cubes, &points)] {
        let (mut all, _) = join_tables(rng, task.clone(), &manner, Some(left), right);
        let (first, _) =
            join_tables(rng, task.clone().stopping_at_first_row(), &manner, Some(left), right);
        assert!(first.iter().all(|row| all.contains(row)));
        all.dedup_by_key(|row| row.left);
        assert!(all.iter().map(|row| row.left).eq(first.iter().map(|row| row.left)));
    }
}

#[test]
fn groups_and_limits_of_rows() {
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let meshes = awkward::scene(rng, 10, 100);
        let right = mixed_table(rng, &meshes, 90);
        let left = (seed % 4 > 0).then(|| mixed_table(rng, &meshes[..6], 40));
        let left_rows = left.as_ref().unwrap_or(&right);
        let distances = distances_between(left_rows, &right);
        for round in 0..6 {
            let (groups, k) = ([1, 3, 40][rng.usize(..3)], rng.usize(1..5));
            let any_terms = |_| {
                let some = distances[rng.usize(..distances.len())][rng.usize(..right.len())];
                Terms {
                    limit: [some, some, 0.0, f64::INFINITY][rng.usize(..4)],
                    group: rng.u32(..groups),
                }
            };
            let all: Vec<Terms> = (0..100).map(any_terms).collect();
            let terms = |key: i64| all[key as usize];
            let within = Kind::Within { limit: f64::INFINITY, measured: rng.bool() };
            let kind = if round % 2 == 0 {
                within
            } else {
                Kind::Nearest { k: usize::MAX / 4, ranked: true }
            };
            let (query, manner) =
                (Query { kind, exclude_self: false, solid: false }, any_manner(rng));
            let mut join = TableJoin::new(query, manner.settings);
            join.set_places(k, None);
            let (rows, _) = join_with_terms(rng, join, &manner, (left.as_deref(), &right), &terms);
            let mut expected = rows_by_distance(query, &distances, left_rows, &right);
            expected.retain(|row| {
                let (a, b) =
                    (terms(left_rows[row.left as usize].1), terms(right[row.right as usize].1));
                let distance = distances[row.left as usize][row.right as usize];
                a.group == b.group && (kind != within || distance <= a.limit.min(b.limit))
            });
            expected.sort_by_key(|row| (row.left, row.rank));
            for rows in expected.chunk_by_mut(|a, b| a.left == b.left) {
                rows.iter_mut()
                    .zip(1..)
                    .for_each(|(row, rank)| row.rank = row.rank.and(Some(rank)));
            }
            expected.retain(|row| row.rank.is_none_or(|rank| rank as usize <= k));
            expected.sort_by_key(|row| (row.left, row.right));
            assert_same(&rows, &expected, (seed, query));
        }
    }
}
