//! Asking as the scalar functions do, and poses.

use std::ops::Range;

use fastrand::Rng;
use st3d_geometry::simd::InstructionSet;
use st3d_geometry::{Mesh, Point};
use st3d_prepared::{Options, Summary, prepare};
use st3d_query::contact::Contact;
use st3d_query::distance::Searcher;
use st3d_query::{Operand, Operands, Store};
use st3d_scenes::{mesh_of, moved, random_direction, random_rotation};

pub fn stored(mesh: &Mesh, voxel_size: i64) -> Vec<u8> {
    prepare(mesh, &Options::new(voxel_size, &[]).unwrap()).unwrap()
}

/// Two stored values, and how much has been read of them.
pub struct Pair {
    pub values: [Vec<u8>; 2],
    pub bytes_read: usize,
}

impl Store for Pair {
    fn read(&mut self, object: u32, range: Range<usize>, into: &mut Vec<u8>) {
        self.bytes_read += range.len();
        into.extend_from_slice(&self.values[object as usize][range]);
    }
}

impl Pair {
    pub fn new(a: &Mesh, b: &Mesh) -> Self {
        Self::with_voxel_size(a, b, 64)
    }

    pub fn with_voxel_size(a: &Mesh, b: &Mesh, size: i64) -> Self {
        Self { values: [stored(a, size), stored(b, size)], bytes_read: 0 }
    }

    fn with<T>(&mut self, work: impl FnOnce(Operands) -> T) -> T {
        let [a, b] = &mut self.values.each_ref().map(|it| Operand::new(Summary::read(it).unwrap()));
        work(Operands::new(&mut Searcher::new(InstructionSet::Best, true), self, [a, b]))
    }

    pub fn overlap(&mut self) -> Option<f64> {
        self.with(|operands| operands.overlap_volume()).unwrap()
    }

    pub fn contact(&mut self, max_distance: f64) -> Mesh {
        mesh_of(self.with(|operands| operands.contact(Contact { max_distance })).unwrap())
    }

    /// As a join gives it.
    pub fn contact_area(&mut self, max_distance: f64) -> Option<f64> {
        self.with(|operands| operands.ask(&Contact { max_distance }, &mut ())).unwrap()?.measure
    }
}

/// By `number`: as they are, shifted, turned, or turned and shifted.
pub fn posed<const N: usize>(
    rng: &mut Rng,
    number: u64,
    shift: f64,
    meshes: [&Mesh; N],
) -> [Mesh; N] {
    let (turn, shift) = (random_rotation(rng), random_direction(rng) * shift);
    let pose = |p: Point| match number % 4 {
        0 => p,
        1 => p + shift,
        2 => turn(p),
        _ => turn(p) + shift,
    };
    meshes.map(|mesh| moved(mesh, pose))
}

/// Each facet as four.
pub fn subdivided(mesh: &Mesh) -> Mesh {
    mesh_of(mesh.facets().flat_map(|[a, b, c]| {
        let [p, q, r] = [(a + b) * 0.5, (b + c) * 0.5, (c + a) * 0.5];
        [[a, p, r], [p, b, q], [r, q, c], [p, q, r]]
    }))
}

/// `ST3D_SEEDS` multiplies their number, for a longer search.
pub fn seeds(count: u64) -> Range<u64> {
    0..count * std::env::var("ST3D_SEEDS").map_or(1, |factor| factor.parse().unwrap())
}
