//! Joins and scalars give brute force's rows and distances, bit for bit.

use fastrand::Rng;
use st3d_geometry::{Mesh, vec3};
use st3d_join::*;
use st3d_prepared::Summary;
use st3d_query::{Operand, Operands};
use st3d_scenes::{awkward, moved, random_point, random_rotation, shapes, tissue};

use crate::support::*;

fn check_joins(rng: &mut Rng, meshes: &[Mesh], distances: &[Vec<f64>], count: usize) {
    let mut values = PartlyResident(table_with_any_options(rng, meshes));
    let pools = [workers(1), workers(3)];
    for _ in 0..count {
        let keys: Vec<i64> = meshes.iter().map(|_| rng.i64(-20..20)).collect();
        let query =
            Query { kind: any_kind(rng, distances), exclude_self: rng.bool(), solid: false };
        let right_count = if rng.bool() { meshes.len() } else { rng.usize(..meshes.len()) };
        let (settings, objects) = (any_settings(rng), keyed(&values.0, &keys));
        let (rows, report) =
            run(query, settings, &pools[rng.usize(..2)], &mut values, &objects, right_count);
        assert_eq!(rows, expected(query, distances, &keys, right_count), "{query:?} {settings:?}");
        let (_, filter) = report.stages().next().unwrap();
        assert_eq!(
            filter.pairs_in as usize,
            right_count * (meshes.len() - right_count % meshes.len())
        );
        assert_eq!(
            report.stages().map(|(_, stage)| stage.confirmed).sum::<u64>(),
            rows.len() as u64
        );
    }
}

fn check_scalars(rng: &mut Rng, meshes: &[Mesh], distances: &[Vec<f64>]) {
    let values = table_with_any_options(rng, meshes).0;
    for (i, j) in (0..meshes.len()).flat_map(|i| (0..meshes.len()).map(move |j| (i, j))) {
        let (searcher, store) = (
            &mut any_settings(rng).searcher(),
            &mut MemoryTable(vec![values[i].clone(), values[j].clone()]),
        );
        let [a, b] = &mut [i, j].map(|at| Operand::new(Summary::read(&values[at]).unwrap()));
        let distance = distances[i][j];
        assert_eq!(Operands::new(searcher, store, [a, b]).distance(false), Ok(distance));
        for limit in [distance, distance.next_down().max(0.0), 0.0] {
            assert_eq!(
                Operands::new(searcher, store, [a, b]).are_within(limit, false),
                Ok(distance <= limit)
            );
        }
    }
}

#[test]
fn awkward_scenes() {
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let (count, facets) = if seed % 4 == 0 { (8, 400) } else { (20, 60) };
        let meshes = awkward::scene(rng, count, facets);
        let distances = all_distances(&meshes);
        check_joins(rng, &meshes, &distances, 25);
        check_scalars(rng, &meshes, &distances);
    }
}

/// Small meshes that are far apart for their size are judged by their vertices.
#[test]
fn distant_meshes() {
    for seed in 200..260 {
        let rng = &mut Rng::with_seed(seed);
        let (place, reach) = (awkward::random_placement(rng), [2, 4, 30, 3000][seed as usize % 4]);
        let mut meshes = Vec::new();
        for at in 0..10 {
            let facets = if at == 0 { 1500 } else { [12, 60, 300][rng.usize(..3)] };
            let (shape, turn) = (awkward::shape(rng, facets), random_rotation(rng));
            let size = if at == 0 { f64::from(reach) } else { 1.0 };
            // On the grid and unturned, fronts are whole edges and faces, or nearly so.
            let (offset, share) =
                (awkward::grid_point(rng, reach), [0.0, 1e-9, 1.0][rng.usize(..3)]);
            meshes.push(moved(&shape, |p| place(offset + (p + (turn(p) - p) * share) * size)));
        }
        let distances = all_distances(&meshes);
        check_joins(rng, &meshes, &distances, 6);
        check_scalars(rng, &meshes, &distances);
    }
}

#[test]
fn meshes_for_which_single_precision_is_blunt() {
    let rng = &mut Rng::with_seed(7);
    for kinds in st3d_scenes::blunt::KINDS.chunks(2) {
        let meshes: Vec<Mesh> = kinds.iter().flat_map(|(_, make)| make(rng, 16)).collect();
        let distances = all_distances(&meshes);
        check_joins(rng, &meshes, &distances, 12);
        check_scalars(rng, &meshes, &distances);
    }
}

#[test]
fn sizes_at_the_ends_of_the_range() {
    let rng = &mut Rng::with_seed(1);
    for size in [1e-300, 1e-160, 1e-145, 1e-30, 1e30, 1e148] {
        let mut meshes = vec![shapes::point([0.0; 3])];
        for _ in 0..7 {
            let at = random_point(rng) * 2.0;
            meshes.push(moved(&awkward::shape(rng, 30), |p| (p + at) * size));
        }
        meshes.push(shapes::cube(1.0, 2.0));
        let distances = all_distances(&meshes);
        check_joins(rng, &meshes, &distances, 20);
        check_scalars(rng, &meshes, &distances);
    }
}

#[test]
fn a_lattice_where_everything_ties() {
    let cells = (0..216).map(|i| vec3(i % 6, i / 6 % 6, i / 36).map(|step| f64::from(step) * 1.5));
    let meshes: Vec<Mesh> = cells.map(|at| moved(&shapes::cube(0.0, 1.0), |p| p + at)).collect();
    check_joins(&mut Rng::with_seed(2), &meshes, &all_distances(&meshes), 24);
}

#[test]
fn many_copies_of_a_few_meshes() {
    for seed in 500..520 {
        let rng = &mut Rng::with_seed(seed);
        // The last two have one box and one anchor, and differ only in a diagonal.
        let mut distinct = awkward::scene(rng, 2, 30);
        distinct.extend(
            [[0.0, 1.0], [1.0, 0.0]]
                .map(|[from, to]| shapes::cuboid([from, 0.0, 0.0], [to, 1.0, 1.0])),
        );
        let meshes: Vec<Mesh> = (0..90).map(|_| distinct[rng.usize(..4)].clone()).collect();
        check_joins(rng, &meshes, &all_distances(&meshes), 12);
    }
}

#[test]
fn only_the_first_copies_are_measured() {
    let ball = st3d_prepared::prepare(&shapes::sphere(6, 8), &Default::default()).unwrap();
    let mut values = MemoryTable(vec![ball; 300]);
    let query =
        Query { kind: Kind::Nearest { k: 3, ranked: true }, exclude_self: true, solid: false };
    let objects = values.objects().unwrap();
    let (rows, report) = run(query, Settings::default(), &workers(1), &mut values, &objects, 300);
    assert!(rows.len() == 900 && rows.iter().all(|row| row.right <= 3));
    assert!(report.stages().skip(1).all(|(_, stage)| stage.pairs_in <= 1200));
}

#[test]
fn a_mesh_that_is_read_in_two_steps_or_by_blocks() {
    let rng = &mut Rng::with_seed(3);
    let mut meshes = vec![tissue::vessel(rng, vec3(0.0, 0.0, 0.0))];
    for _ in 0..12 {
        let at = meshes[0].vertices()[rng.usize(..meshes[0].vertices().len())]
            + random_point(rng) * 20.0;
        meshes.push(moved(&shapes::octahedron(8.0), |p| p + at));
    }
    let distances = all_distances(&meshes);
    check_joins(rng, &meshes, &distances, 60);
    check_scalars(rng, &meshes, &distances);
}
