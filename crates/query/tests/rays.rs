//! First hits through the hierarchy against the first over all facets.

use std::cell::Cell;
use std::ops::Range;

use fastrand::Rng;
use st3d_geometry::{Hit, Mesh, Point, first_hit_on_facet, unit_along, vec3};
use st3d_prepared::{Options, PreparedMesh, Search, Summary, Voxel, VoxelSource, prepare};
use st3d_query::distance::Searcher;
use st3d_query::ray::{FirstHit, first_hit};
use st3d_query::{Operand, Operands, Store};
use st3d_scenes::{awkward, blunt, mesh_of, moved, random_direction, shapes};

struct Values<'a>([&'a [u8]; 2], usize);

impl Store for Values<'_> {
    fn read(&mut self, object: u32, range: Range<usize>, into: &mut Vec<u8>) {
        self.1 += range.len();
        into.extend(&self.0[object as usize][range]);
    }
}

/// As the scalar function asks. Also returns how many bytes were read.
fn ask(left: &Mesh, value: &[u8], skip: f64) -> (Option<Hit>, usize) {
    let left = prepare(left, &Options::default()).unwrap();
    let mut store = Values([&left, value], 0);
    let mut operands = store.0.map(|value| Operand::new(Summary::read(value).unwrap()));
    let row = Operands::new(&mut Searcher::default(), &mut store, operands.each_mut())
        .ask(&FirstHit { skip }, &mut ())
        .unwrap();
    (
        row.map(|row| Hit { distance: row.measure.unwrap(), location: row.location.unwrap() }),
        store.1,
    )
}

fn brute_force(segment: [Point; 2], mesh: &Mesh, skip: f64) -> Option<Hit> {
    let hits = mesh.facets().filter_map(|facet| first_hit_on_facet(segment, &facet, skip));
    hits.reduce(|first, hit| if hit.precedes(&first) { hit } else { first })
}

/// Through, from or to a vertex, an edge or a face, and often along an edge, a face or an axis.
fn any_segment(rng: &mut Rng, mesh: &Mesh) -> [Point; 2] {
    let [a, b, c] = mesh.facets().nth(rng.usize(..mesh.corners().len())).unwrap();
    let (size, vertex) = (mesh.bounds().size().max_abs(), *rng.choice(mesh.vertices()).unwrap());
    let target = [a, (a + b) * 0.5, (a + b) * 0.25 + c * 0.5][rng.usize(..3)];
    let ways = [unit_along(rng.usize(..3)) * size, random_direction(rng) * size];
    let along = [b - a, c - target, vertex - target, ways[0], ways[1]][rng.usize(..5)];
    [-1.0, 1.0].map(|sign| {
        let times = [0.0, 0.5, 1.0, 1.0, 4.0, 1e4, 1e9, 1e14, 1e40][rng.usize(..9)];
        (target + along * (sign * times)).map(|c| c.clamp(-1e150, 1e150))
    })
}

/// Returns how many of the segments hit.
fn check(rng: &mut Rng, mesh: &Mesh, value: &[u8], segments: usize) -> usize {
    let (prepared, mut hits) = (PreparedMesh::open(value).unwrap(), 0);
    for _ in 0..segments {
        let segment @ [p, q] = any_segment(rng, mesh);
        let first = brute_force(segment, mesh, 0.0).map(|hit| hit.distance);
        hits += usize::from(first.is_some());
        let first = first.unwrap_or(1.0);
        let skips = [0.0, first, first.next_up(), first * 1.1, (q - p).length()];
        let skip = skips[rng.usize(..5) * rng.usize(..2)];
        let expected = brute_force(segment, mesh, skip);
        let left = mesh_of([[[p, q, q], [p, p, q], [p, q, p]][rng.usize(..3)]]);
        assert_eq!(ask(&left, value, skip).0, expected, "{segment:?} {skip}");
        if let Some(Hit { distance, .. }) = expected {
            assert_eq!(first_hit(segment, &prepared, skip, distance), Ok(expected));
            assert_eq!(first_hit(segment, &prepared, skip, distance.next_down()), Ok(None));
        }
    }
    hits
}

fn with_any_voxels(rng: &mut Rng, mesh: &Mesh) -> Vec<u8> {
    prepare(mesh, &Options::new([8, 13, 64][rng.usize(..3)], &[]).unwrap()).unwrap()
}

#[test]
fn awkward_meshes_at_any_size_and_offset() {
    let (rng, mut hits) = (&mut Rng::with_seed(1), 0);
    for round in 0..40 {
        let size = [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1e-170, 1e130][round % 8];
        for mesh in awkward::scene(rng, 4, 200).iter().map(|mesh| moved(mesh, |p| p * size)) {
            let value = with_any_voxels(rng, &mesh);
            hits += check(rng, &mesh, &value, if size == 1.0 { 50 } else { 8 });
        }
    }
    assert!(hits > 3000, "{hits}");
}

#[test]
fn meshes_too_fine_for_single_precision() {
    let rng = &mut Rng::with_seed(2);
    for (name, make) in blunt::KINDS {
        for mesh in make(rng, 14) {
            let value = with_any_voxels(rng, &mesh);
            assert!(check(rng, &mesh, &value, 50) > 10, "{name}");
        }
    }
}

#[test]
fn values_of_format_version_1() {
    for name in ["stray_ball", "hills_in_degrees"] {
        let path = format!("{}/tests/version_1/{name}.p3d", env!("CARGO_MANIFEST_DIR"));
        let value = std::fs::read(path).unwrap();
        let mesh = PreparedMesh::open(&value).unwrap().to_mesh().unwrap();
        assert!(check(&mut Rng::with_seed(3), &mesh, &value, 60) > 20, "{name}");
    }
}

struct Counted<'a>(PreparedMesh<'a>, Cell<usize>);

impl VoxelSource for Counted<'_> {
    fn outline(&self) -> &PreparedMesh<'_> {
        &self.0
    }

    fn with_voxel(&self, index: u32, work: &mut dyn FnMut(&Voxel) -> Search) -> Search {
        self.1.set(self.1.get() + 1);
        self.0.with_voxel(index, work)
    }
}

#[test]
fn a_segment_visits_few_voxels_however_long_it_is_and_however_fine_the_mesh() {
    let (rng, ball) = (&mut Rng::with_seed(4), shapes::sphere(100, 100));
    let with_stray = moved(&ball, |p| if p.z == -1.0 { vec3(0.0, 0.0, -5e8) } else { p });
    for mesh in [ball, with_stray] {
        let value = prepare(&mesh, &Options::new(64, &[]).unwrap()).unwrap();
        let counted = Counted(PreparedMesh::open(&value).unwrap(), Cell::new(0));
        for (before, after) in [(2.0, 2.0), (2.0, 1e140), (1e9, 1e9)].repeat(30) {
            let (along, target) = (random_direction(rng), vec3(0.0, 0.0, 0.3));
            let segment = [target - along * before, target + along * after];
            assert!(first_hit(segment, &counted, 0.0, f64::INFINITY).unwrap().is_some());
        }
        assert!(counted.1.get() < 90 * 12, "{}", counted.1.get());
    }
}

#[test]
fn a_large_mesh_is_read_only_along_the_segment() {
    let ball = shapes::sphere(200, 200);
    let value = prepare(&ball, &Options::default()).unwrap();
    let segment @ [p, q] = [vec3(3.0, 2.0, 1.0), vec3(-3.0, -2.0, -1.1)];
    let (hit, bytes_read) = ask(&mesh_of([[p, q, q]]), &value, 0.0);
    assert!(hit.is_some() && hit == brute_force(segment, &ball, 0.0));
    assert!(bytes_read < value.len() / 10, "{bytes_read} of {}", value.len());
}
