//! Joins of two tables that mix points and segments with meshes, run as a backend runs them.

use fastrand::Rng;
use st3d_geometry::{Facet, Mesh, Point};
use st3d_join::*;
use st3d_prepared::Summary;
use st3d_scenes::{mesh_of, random_direction, random_point};

use crate::support::{PartlyResident, table_with_any_options, workers};

/// A row's mesh and its key.
pub type Keyed = (Mesh, i64);

/// A point on a vertex, an edge or a face, in a facet's plane, a hair off those, near, or very far.
pub fn point_around(rng: &mut Rng, meshes: &[Mesh]) -> Point {
    let mesh = &meshes[rng.usize(..meshes.len())];
    let [a, b, c] = mesh.facets().nth(rng.usize(..mesh.corners().len())).unwrap();
    let (center, size) = (mesh.bounds().center(), mesh.bounds().size().max_abs());
    let on_it = [a, (a + b) * 0.5, (a + a + b + c) * 0.25, b + c - a][rng.usize(..4)];
    match rng.u8(..10) {
        0..=3 => on_it,
        4 => on_it + random_direction(rng) * (size * 10f64.powi(-rng.i32(2..17))),
        5 => center + random_direction(rng) * (size * 10f64.powi(rng.i32(0..20))),
        6 => center,
        _ => center + random_point(rng) * size * 0.6,
    }
}

/// Points and segments, of which many repeat, run along an edge or a face, or pass through a vertex.
pub fn probes_around(rng: &mut Rng, meshes: &[Mesh], count: usize) -> Vec<Mesh> {
    let mut facets: Vec<Facet> = Vec::new();
    while facets.len() < count {
        let (p, q) = (point_around(rng, meshes), point_around(rng, meshes));
        let mesh = &meshes[rng.usize(..meshes.len())];
        let [a, b, c] = mesh.facets().nth(rng.usize(..mesh.corners().len())).unwrap();
        let [start, end] = match (rng.u8(..10), rng.choice(&facets)) {
            (0, Some(&[start, end, _])) => [start, end],
            (1, _) => [a + a - b, [b, c, b + b - a][rng.usize(..3)]],
            (2, _) => [p, a + a - p],
            (3 | 4, _) => [p, q],
            _ => [p, p],
        };
        facets.push([start, end, end]);
    }
    facets.into_iter().map(|facet| mesh_of([facet])).collect()
}

/// How to run a join.
pub struct Manner {
    pub settings: Settings,
    pub threads: usize,
    pub run_length: usize,
}

/// Without left rows, it is a self-join. The rows come sorted.
pub fn join_tables(
    rng: &mut Rng,
    task: Task,
    manner: &Manner,
    left: Option<&[Keyed]>,
    right: &[Keyed],
) -> (Vec<Row>, Report) {
    join_with_terms(rng, TableJoin::new(task, manner.settings), manner, (left, right), &|_| {
        Terms::NONE
    })
}

/// `terms` gives those of the row with a key.
pub fn join_with_terms(
    rng: &mut Rng,
    mut join: TableJoin,
    manner: &Manner,
    (left, right): (Option<&[Keyed]>, &[Keyed]),
    terms: &dyn Fn(i64) -> Terms,
) -> (Vec<Row>, Report) {
    let workers = workers(manner.threads);
    let (mut store, mut rows) = (PartlyResident(MemoryTable(Vec::new())), Vec::new());
    let mut add = |join: &mut TableJoin, store: &mut PartlyResident, (mesh, key): &Keyed| {
        let lone = mesh.facets().next().filter(|_| mesh.corners().len() == 1);
        if let Some(probe) = lone.and_then(|facet| join.probe_of(&facet)) {
            return join.add_probe(probe, *key, terms(*key));
        }
        let bytes = table_with_any_options(rng, std::slice::from_ref(mesh)).0.remove(0);
        let mut object = Object::new(&Summary::read(&bytes).unwrap(), *key);
        object.terms = terms(*key);
        join.add_mesh(object);
        store.0.0.push(bytes);
    };
    let mut finish = |join: &mut TableJoin, store: &mut PartlyResident, first: usize| {
        let mut keep = |row: Row| rows.push(Row { left: row.left + first as u32, ..row });
        while join.advance(store, &workers, &mut CpuAlone, &mut keep).unwrap() {}
        let (done, all) = join.progress();
        assert!(done <= all);
    };
    right.iter().for_each(|row| add(&mut join, &mut store, row));
    join.end_right(None);
    let right_meshes = store.0.0.len();
    if left.is_none() {
        join.start_self_join(&mut store);
        finish(&mut join, &mut store, 0);
    }
    for (number, run) in left.unwrap_or_default().chunks(manner.run_length).enumerate() {
        join.forget_left();
        store.0.0.truncate(right_meshes);
        for rows in run.chunks(1000) {
            rows.iter().for_each(|row| add(&mut join, &mut store, row));
            join.work_ahead(&mut store, &workers).unwrap();
        }
        join.start(&mut store);
        finish(&mut join, &mut store, number * manner.run_length);
    }
    rows.sort_by_key(|row| (row.left, row.right));
    (rows, join.report())
}
