//! Asking questions of meshes as the scalar functions do.

use std::ops::Range;

use fastrand::Rng;
use st3d_geometry::simd::InstructionSet;
use st3d_geometry::{Mesh, Point, vec3};
use st3d_prepared::{Options, PreparedMesh, Summary, interior, prepare};
use st3d_query::clash::{Clash, Clashes};
use st3d_query::distance::Searcher;
use st3d_query::hausdorff::Hausdorff;
use st3d_query::{Answer, Operand, Operands, Question, Store, Work};
use st3d_scenes::{mesh_of, moved, random_point, random_rotation, shapes};

pub fn stored(mesh: &Mesh) -> Vec<u8> {
    prepare(mesh, &Options::new(64, &[]).unwrap()).unwrap()
}

pub struct Outcome {
    pub row: Option<Answer>,
    pub work: Work,
    pub bytes_read: usize,
}

impl Outcome {
    pub fn measure(&self) -> f64 {
        self.row.and_then(|row| row.measure).unwrap_or(0.0)
    }
}

struct Values<'a>([&'a [u8]; 2], usize);

impl Store for Values<'_> {
    fn read(&mut self, object: u32, range: Range<usize>, into: &mut Vec<u8>) {
        self.1 += range.len();
        into.extend(&self.0[object as usize][range]);
    }
}

pub fn ask_with(
    question: impl Question<Scratch = Work>,
    values: [&[u8]; 2],
    operand: fn(Summary) -> Operand,
) -> Outcome {
    let (mut store, mut work) = (Values(values, 0), Work::default());
    let mut searcher = Searcher::new(InstructionSet::Best, true);
    let mut operands = values.map(|value| operand(Summary::read(value).unwrap()));
    let operands = Operands::new(&mut searcher, &mut store, operands.each_mut());
    let row = operands.ask(&question, &mut work).unwrap();
    Outcome { row, work, bytes_read: store.1 }
}

pub fn clash(a: &[u8], b: &[u8], tolerance: f64) -> Outcome {
    ask_with(Clash { tolerance }, [a, b], Operand::new)
}

pub fn clashes(a: &[u8], b: &[u8], tolerance: f64) -> bool {
    ask_with(Clashes(Clash { tolerance }), [a, b], Operand::new).row.is_some()
}

pub fn hausdorff(a: &[u8], b: &[u8]) -> Outcome {
    ask_with(Hausdorff, [a, b], Operand::new)
}

pub fn holds(value: &[u8], point: Point) -> bool {
    interior::holds(&PreparedMesh::reopen(value).unwrap(), point).unwrap()
}

/// As they are in round 0, and after that turned, and in odd rounds far off too.
pub fn posed(rng: &mut Rng, round: usize, meshes: [&Mesh; 2]) -> [Vec<u8>; 2] {
    let (turn, shift) = (random_rotation(rng), random_point(rng) * [0.0, 1e6][round % 2]);
    meshes.map(|mesh| stored(&moved(mesh, |p| if round == 0 { p } else { turn(p) + shift })))
}

#[track_caller]
pub fn assert_up_to_1_percent_low(found: f64, right: f64, rounding: f64) {
    assert!(found <= right + rounding && found >= 0.99 * right - rounding, "{found} for {right}");
}

/// The same surface, with each facet cut in three.
pub fn retriangulated(mesh: &Mesh) -> Mesh {
    mesh_of(mesh.facets().flat_map(|[a, b, c]| {
        let middle = a + (b - a) * 0.25 + (c - a) * 0.5;
        [[a, b, middle], [b, c, middle], [c, a, middle]]
    }))
}

fn on_circle(step: usize, sides: usize, radius: f64, z: f64) -> Point {
    let (y, x) = (std::f64::consts::TAU * (step % sides) as f64 / sides as f64).sin_cos();
    vec3(x * radius, y * radius, z)
}

/// The surface that a closed path of radii and heights sweeps about the z axis.
pub fn turned(profile: &[(f64, f64)], sides: usize) -> Mesh {
    let quads = (0..profile.len()).flat_map(|at| (0..sides).map(move |step| (at, step)));
    let facets = quads.flat_map(|(at, step)| {
        let [a, b, c, d] = [(0, 0), (0, 1), (1, 1), (1, 0)].map(|(along, around)| {
            let (radius, z) = profile[(at + along) % profile.len()];
            on_circle(step + around, sides, radius, z)
        });
        [[a, b, c], [a, c, d]]
    });
    mesh_of(facets.filter(|[a, b, c]| a != b && b != c && c != a))
}

pub fn peg(radius: f64, low: f64, high: f64, sides: usize) -> Mesh {
    turned(&[(0.0, low), (radius, low), (radius, high), (0.0, high)], sides)
}

/// A disc from height 0 to 1, with a hole of radius 1.
pub fn washer(sides: usize) -> Mesh {
    turned(&[(1.0, 0.0), (3.0, 0.0), (3.0, 1.0), (1.0, 1.0)], sides)
}

/// A cube from -1 to 1, with `2 * cells * cells` facets on each face.
pub fn fine_cube(cells: usize) -> Mesh {
    let faces = [-1.0, 1.0].map(|side| shapes::terrain(cells, |_, _| side));
    let turned =
        |face: &Mesh, turns: usize| moved(face, |p| vec3(0, 1, 2).map(|i| p[(i + turns) % 3]));
    shapes::merged(faces.map(|face| [0, 1, 2].map(|turns| turned(&face, turns))).as_flattened())
}
