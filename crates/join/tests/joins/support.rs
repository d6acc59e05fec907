//! Tables in memory, and the answers that a join of them must give.

use std::ops::Range;
use std::sync::Arc;

use fastrand::Rng;
use st3d_geometry::Mesh;
use st3d_geometry::simd::InstructionSet;
use st3d_join::*;
use st3d_prepared::{Options, Summary, prepare};

pub fn table_with_any_options(rng: &mut Rng, meshes: &[Mesh]) -> MemoryTable {
    let prepared = meshes.iter().map(|mesh| {
        let levels: &[f64] = [&[][..], &[0.0625, 0.25], &[0.1, 0.3, 0.8]][rng.usize(..3)];
        prepare(mesh, &Options::new([8, 13, 64, 256][rng.usize(..4)], levels).unwrap()).unwrap()
    });
    MemoryTable(prepared.collect())
}

pub fn keyed(table: &MemoryTable, keys: &[i64]) -> Vec<Object> {
    let object = |(bytes, &key): (&Vec<u8>, _)| Object::new(&Summary::read(bytes).unwrap(), key);
    table.0.iter().zip(keys).map(object).collect()
}

/// Keeps nothing, the outline, the facets or the levels of its values, by turns.
pub struct PartlyResident(pub MemoryTable);

impl Store for PartlyResident {
    fn read(&mut self, object: u32, range: Range<usize>, into: &mut Vec<u8>) {
        self.0.read(object, range, into);
    }

    fn resident(&self, object: u32) -> Option<Arc<[u8]>> {
        SharedStore::resident(&self, object).map(Arc::from)
    }

    /// A third of all tables are only for the thread that owns them.
    fn shared(&self) -> Option<Box<dyn SharedStore + '_>> {
        let length: usize = self.0.0.iter().map(Vec::len).sum();
        (!length.is_multiple_of(3)).then(|| Box::new(self) as _)
    }
}

impl SharedStore for &PartlyResident {
    fn resident(&self, object: u32) -> Option<&[u8]> {
        let bytes = &self.0.0[object as usize];
        let Summary { outline_length, exact_length, leveled_length, .. } =
            Summary::read(bytes).unwrap();
        let lengths = [outline_length, exact_length, leveled_length];
        Some(&bytes[..*lengths.get((object as usize % 5).checked_sub(1)?)?])
    }

    /// Of every seventh value, reads fail or come torn now and then.
    fn reader(&self) -> ThreadReader<'_> {
        let mut rng = Rng::with_seed(1);
        Box::new(move |object, range, into| {
            let length = range.len();
            into.extend(&self.0.0[object as usize][range]);
            let (luck, end) = (if object % 7 == 5 { rng.u8(..4) } else { 2 }, into.len());
            if luck == 0 && length > 0 {
                into[end - 1 - rng.usize(..length)] ^= 1;
            }
            luck != 1
        })
    }
}

pub fn any_settings(rng: &mut Rng) -> Settings {
    Settings {
        levels: [None, Some(true), Some(false)][rng.usize(..3)],
        memory: [1 << 30, 1 << 30, 100_000, 1][rng.usize(..4)],
        instructions: InstructionSet::ALL[rng.usize(..2)],
        direction_bounds: rng.u8(..4) > 0,
        ..Settings::default()
    }
}

pub fn workers(threads: usize) -> Workers {
    Workers::new(threads, |spawn| spawn())
}

/// The objects before `right_count` are the right side. If that is all, they are the left one too.
pub fn run(
    task: impl Into<Task>,
    settings: Settings,
    workers: &Workers,
    store: &mut dyn Store,
    objects: &[Object],
    right_count: usize,
) -> (Vec<Row>, Report) {
    let mut join = Join::new(task, settings, objects[..right_count].to_vec());
    if right_count == objects.len() {
        join.start_self_join()
    } else {
        join.start(&objects[right_count..])
    }
    let mut rows = Vec::new();
    while join.advance(store, workers, &mut CpuAlone, |row| rows.push(row)).unwrap() {}
    rows.sort_by_key(|row| (row.left, row.right));
    (rows, join.report().clone())
}

pub fn expected(
    query: Query,
    distances: &[Vec<f64>],
    keys: &[i64],
    right_count: usize,
) -> Vec<Row> {
    let mut rows = Vec::new();
    for left in right_count % keys.len()..keys.len() {
        let mut others: Vec<usize> = (0..right_count)
            .filter(|&right| !query.exclude_self || keys[left] != keys[right])
            .collect();
        others.sort_by(|&a, &b| {
            distances[left][a].total_cmp(&distances[left][b]).then(keys[a].cmp(&keys[b]))
        });
        for (right, rank) in others.into_iter().zip(1..) {
            let distance = distances[left][right];
            let (is_wanted, rank) = match query.kind {
                Kind::Within { limit, .. } => (distance <= limit, None),
                Kind::Nearest { k, ranked } => (rank as usize <= k, ranked.then_some(rank)),
            };
            let distance = query.kind.needs_distances().then_some(distance);
            rows.extend(is_wanted.then_some(Row {
                left: left as u32,
                right: right as u32,
                rank,
                measure: distance,
                location: None,
            }));
        }
    }
    rows.sort_by_key(|row| (row.left, row.right));
    rows
}

pub fn all_distances(meshes: &[Mesh]) -> Vec<Vec<f64>> {
    let mut distances = vec![vec![0.0; meshes.len()]; meshes.len()];
    for (i, j) in (0..meshes.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
        distances[i][j] = st3d_scenes::brute_force_distance(&meshes[i], &meshes[j]).unwrap();
        distances[j][i] = distances[i][j];
    }
    distances
}

/// Often with a limit that some pair meets exactly, or misses by the last bit.
pub fn any_kind(rng: &mut Rng, distances: &[Vec<f64>]) -> Kind {
    let some = distances[rng.usize(..distances.len())][rng.usize(..distances.len())];
    let limit = [0.0, some, some, some.next_down().max(0.0), some * rng.f64(), f64::INFINITY]
        [rng.usize(..6)];
    match rng.bool() {
        true => Kind::Within { limit, measured: rng.bool() },
        false => Kind::Nearest { k: [1, 2, 3, 7, 1000][rng.usize(..5)], ranked: rng.bool() },
    }
}
