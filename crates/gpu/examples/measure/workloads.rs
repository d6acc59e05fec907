//! The tables and the joins of `bench/`, in memory and at any size.

use std::ops::Range;
use std::path::Path;
use std::rc::Rc;

use fastrand::Rng;
use st3d_formats::Format;
use st3d_geometry::{Aabb, Mesh, Point, vec3};
use st3d_join::*;
use st3d_prepared::Summary;
use st3d_query::{SharedStore, ThreadReader};
use st3d_scenes::{between, moved, random_point, random_rotation, tissue, town};

#[derive(Clone, Copy)]
pub struct Sizes {
    pub vessels: usize,
    pub nuclei: usize,
    pub parts: usize,
    pub lobes: usize,
    pub town_blocks: usize,
    pub points: usize,
}

pub struct Table {
    name: &'static str,
    values: Vec<Vec<u8>>,
    objects: Vec<Object>,
    points: Vec<Point>,
}

impl Table {
    fn of(name: &'static str, meshes: impl Iterator<Item = Mesh>) -> Rc<Self> {
        let prepare = |mesh| st3d_prepared::prepare(&mesh, &Default::default()).unwrap();
        let values: Vec<_> = meshes.map(prepare).collect();
        let object = |(value, key): (&Vec<u8>, _)| Object::new(&Summary::read(value).unwrap(), key);
        let objects = values.iter().zip(0..).map(object).collect();
        Rc::new(Self { name, values, objects, points: Vec::new() })
    }

    fn points_in_box(&self, rng: &mut Rng, count: usize) -> Rc<Self> {
        let all = self.objects.iter().fold(Aabb::EMPTY, |all, object| all.union(&object.bounds));
        let mut point = || vec3(0, 1, 2).map(|axis| between(rng, all.low[axis], all.high[axis]));
        let points = (0..count).map(|_| point()).collect();
        Rc::new(Self { name: "points", values: Vec::new(), objects: Vec::new(), points })
    }
}

pub struct Workload {
    left: Rc<Table>,
    right: Rc<Table>,
    pub kind: Kind,
}

/// Notes which values are read.
struct Values<'a> {
    all: Vec<&'a [u8]>,
    are_read: Vec<bool>,
}

impl Store for Values<'_> {
    fn read(&mut self, object: u32, range: Range<usize>, into: &mut Vec<u8>) {
        self.are_read[object as usize] = true;
        into.extend(&self.all[object as usize][range]);
    }

    fn shared(&self) -> Option<Box<dyn SharedStore + '_>> {
        Some(Box::new(self))
    }
}

/// The CPU alone reads this way.
impl SharedStore for &Values<'_> {
    fn resident(&self, _: u32) -> Option<&[u8]> {
        None
    }

    fn reader(&self) -> ThreadReader<'_> {
        Box::new(|object, range, into| {
            into.extend(&self.all[object as usize][range]);
            true
        })
    }
}

/// What a point takes in a table.
const POINT_BYTES: usize = 37;

pub struct Outcome {
    /// Of the rows, in any order.
    pub digest: u64,
    /// Of the points, and of the meshes that were read.
    pub stored_bytes: usize,
}

impl Workload {
    pub fn name(&self) -> String {
        let question = match self.kind {
            Kind::Within { limit, .. } => format!("within {limit}"),
            Kind::Nearest { k, .. } => format!("{k} nearest"),
        };
        format!("{} × {}, {question}", self.left.name, self.right.name)
    }

    /// On one thread.
    pub fn run(&self, settings: Settings, accelerator: &mut dyn Accelerator) -> Outcome {
        let (left, right, exclude_self) =
            (&self.left, &self.right, Rc::ptr_eq(&self.left, &self.right));
        let all: Vec<_> = right.values.iter().chain(&left.values).map(Vec::as_slice).collect();
        let store = &mut Values { are_read: vec![false; all.len()], all };
        let query = Query { kind: self.kind, exclude_self, solid: false };
        let mut join = TableJoin::new(query, settings);
        right.objects.iter().for_each(|&object| join.add_mesh(object));
        join.end_right(None);
        if exclude_self {
            join.start_self_join(store);
        } else {
            left.objects.iter().for_each(|&object| join.add_mesh(object));
            for &point in &left.points {
                join.add_probe(join.probe_of(&[point; 3]).unwrap(), 0, Terms::NONE);
            }
            join.start(store);
        }
        let (workers, mut digest) = (Workers::new(1, |_| ()), 0u64);
        let mut add = |row: Row| {
            let keys = u64::from(row.left) << 32 | u64::from(row.right);
            let bits = keys ^ row.measure.unwrap_or(0.0).to_bits();
            digest = digest.wrapping_add(bits.wrapping_mul(bits >> 29 | 1));
        };
        while join.advance(store, &workers, accelerator, &mut add).unwrap() {}
        let read = store.all.iter().zip(&store.are_read).filter(|(_, is_read)| **is_read);
        let stored_bytes =
            read.map(|(value, _)| value.len()).sum::<usize>() + left.points.len() * POINT_BYTES;
        Outcome { digest, stored_bytes }
    }
}

/// The OFF files in a folder, each about the origin and 1 long.
fn unit_shapes(folder: &Path) -> Vec<Mesh> {
    let mut paths: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let read = |path| {
        let mesh =
            Format::Off.read_mesh(&std::fs::read(path).unwrap(), Default::default()).unwrap();
        let bounds = mesh.bounds();
        moved(&mesh, |point| (point - bounds.center()) * (1.0 / bounds.size().max_abs()))
    };
    paths.iter().map(read).collect()
}

pub fn workloads(sizes: Sizes, parts_folder: &Path) -> Vec<Workload> {
    let rng = &mut Rng::with_seed(1);
    let blocks: Vec<Point> = tissue::block_centers(sizes.vessels).collect();
    let vessels = Table::of("vessels", blocks.iter().map(|&center| tissue::vessel(rng, center)));
    let nucleus = |at: usize| tissue::nucleus_in_block(rng, blocks[at % blocks.len()]);
    let nuclei = Table::of("nuclei", (0..sizes.nuclei).map(nucleus));
    let (shapes, side) = (unit_shapes(parts_folder), 22.0 * (sizes.parts as f64).cbrt());
    let mut part = |at: usize| {
        let (turn, size) = (random_rotation(rng), between(rng, 10.0, 30.0));
        let place = random_point(rng) * (side / 2.0);
        moved(&shapes[at % shapes.len()], |point| turn(point) * size + place)
    };
    let parts = Table::of("parts", (0..sizes.parts).map(&mut part));
    let spares = Table::of("spares", (0..sizes.parts / 4).map(part));
    let lobes = Table::of("lobes", tissue::lobes(rng, sizes.lobes));
    let houses = town::town(rng, sizes.town_blocks).filter(|object| object.kind != "tree");
    let buildings = Table::of("buildings", houses.map(|object| object.mesh));

    let mut all = Vec::new();
    let mut add = |left: &Rc<Table>, right: &Rc<Table>, limits: &[f64], ks: &[usize]| {
        let within = limits.iter().map(|&limit| Kind::Within { limit, measured: false });
        let kinds = within.chain(ks.iter().map(|&k| Kind::Nearest { k, ranked: true }));
        all.extend(kinds.map(|kind| Workload { left: left.clone(), right: right.clone(), kind }));
    };
    add(&nuclei, &vessels, &[0.0, 50.0, 400.0], &[1, 10]);
    add(&nuclei, &nuclei, &[0.0, 80.0, 200.0], &[1, 3, 10]);
    add(&parts, &spares, &[0.0, 20.0], &[1, 10]);
    add(&parts, &parts, &[0.0, 10.0], &[5, 50]);
    for meshes in [&lobes, &vessels, &buildings] {
        add(&meshes.points_in_box(rng, sizes.points), meshes, &[], &[1]);
    }
    all
}
