//! Joins on both devices.

use std::rc::Rc;
use std::sync::{Mutex, MutexGuard, PoisonError};

use st3d_geometry::{Mesh, Point};
use st3d_gpu::{Context, Gpu};
use st3d_join::*;
use st3d_prepared::Options;

use crate::audit::{Audited, Work};
use crate::emulator::order;

pub const AMPLE_MEMORY: usize = 64 << 20;

/// The emulator is for one thread at a time.
pub fn exclusive() -> MutexGuard<'static, ()> {
    static LOCK: Mutex<()> = Mutex::new(());
    let guard = LOCK.lock().unwrap_or_else(PoisonError::into_inner);
    order("forgive count");
    guard
}

pub fn new_gpu(memory: usize) -> Gpu {
    Gpu::new(Rc::new(Context::start(0).unwrap()), memory).unwrap()
}

pub fn prepared(mesh: &Mesh, voxel_size: i64) -> Vec<u8> {
    st3d_prepared::prepare(mesh, &Options::new(voxel_size, &[0.0625, 0.25]).unwrap()).unwrap()
}

pub const fn nearest(k: usize) -> Kind {
    Kind::Nearest { k, ranked: true }
}

#[derive(Clone, Copy, Debug)]
pub struct Way {
    pub settings: Settings,
    pub threads: usize,
    pub is_shared: bool,
}

impl Default for Way {
    fn default() -> Self {
        Self { settings: Settings::default(), threads: 1, is_shared: false }
    }
}

impl Way {
    pub fn with_levels(levels: bool) -> Self {
        Self {
            settings: Settings { levels: Some(levels), ..Settings::default() },
            ..Self::default()
        }
    }
}

/// Meshes that are joined with themselves, or with points if there are any.
pub struct Scene {
    pub table: MemoryTable,
    pub points: Vec<Point>,
    pub distances: Vec<Vec<f64>>,
}

impl Scene {
    pub fn of(values: Vec<Vec<u8>>) -> Self {
        let mut table = MemoryTable(values);
        let kind = Kind::Within { limit: f64::INFINITY, measured: true };
        let query = Query { kind, exclude_self: false, solid: false };
        let all = table.self_join(query, Settings::default(), &mut CpuAlone).unwrap();
        let measures = |rows: &[Row]| rows.iter().map(|row| row.measure.unwrap()).collect();
        Self {
            distances: all.chunks(table.0.len()).map(measures).collect(),
            table,
            points: Vec::new(),
        }
    }

    pub fn with_points(values: Vec<Vec<u8>>, points: Vec<Point>) -> Self {
        Self { table: MemoryTable(values), points, distances: Vec::new() }
    }

    /// Checks the rows against the CPU's, and every bound against the distance.
    #[track_caller]
    pub fn check(&mut self, gpu: &mut Gpu, kind: Kind, way: Way) -> Work {
        let Self { table, points, distances } = self;
        let mut audited = Audited::new(gpu, distances);
        let offer = &mut Offer { coprocessor: &mut audited, is_shared: way.is_shared };
        let on_gpu = rows(table, points, kind, way, offer);
        assert_eq!(
            on_gpu,
            rows(table, points, kind, Way::default(), &mut CpuAlone),
            "{kind:?} {way:?}"
        );
        audited.work
    }
}

pub fn rows(
    table: &mut MemoryTable,
    points: &[Point],
    kind: Kind,
    way: Way,
    accelerator: &mut dyn Accelerator,
) -> Vec<Row> {
    let query = Query { kind, exclude_self: points.is_empty(), solid: false };
    let (mut join, mut rows) = (TableJoin::new(query, way.settings), Vec::new());
    table.objects().unwrap().into_iter().for_each(|object| join.add_mesh(object));
    join.end_right(None);
    for &point in points {
        join.add_probe(join.probe_of(&[point; 3]).unwrap(), 0, Terms::NONE);
    }
    if points.is_empty() {
        join.start_self_join(table)
    } else {
        join.start(table)
    }
    let workers = Workers::new(way.threads, |spawn| spawn());
    while join.advance(table, &workers, accelerator, |row| rows.push(row)).unwrap() {}
    rows.sort_by_key(|row| (row.left, row.right));
    rows
}
