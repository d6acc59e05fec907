//! The GPU's bounds hold, and its rows are the CPU's.

use fastrand::Rng;
use st3d_geometry::{Mesh, vec3};
use st3d_gpu::{Gpu, LEAST_MEMORY, self_check};
use st3d_join::records::Request;
use st3d_join::*;
use st3d_prepared::{Options, PreparedMesh, Summary, prepare};
use st3d_scenes::{awkward, blunt, mesh_of, moved, random_point, random_rotation, shapes};

use crate::emulator::order;
use crate::support::*;

fn prepared_at_random(rng: &mut Rng, meshes: &[Mesh]) -> Vec<Vec<u8>> {
    let prepared = |mesh| {
        let levels: &[f64] = [&[][..], &[0.3], &[0.0625, 0.25]][rng.usize(..3)];
        prepare(mesh, &Options::new([8, 64, 256][rng.usize(..3)], levels).unwrap()).unwrap()
    };
    meshes.iter().map(prepared).collect()
}

/// `some` is a distance that occurs. Returns how many pairs or points the GPU has searched to the end.
fn check_at_random(gpu: &mut Gpu, rng: &mut Rng, scene: &mut Scene, some: f64) -> usize {
    let kind = match rng.bool() {
        true => {
            Kind::Within { limit: [0.0, some, some * 0.3][rng.usize(..3)], measured: rng.bool() }
        }
        false => Kind::Nearest { k: rng.usize(1..5), ranked: rng.bool() },
    };
    let settings = Settings {
        levels: Some(rng.bool()),
        direction_bounds: rng.u8(..8) > 0,
        memory: if rng.u8(..5) > 0 { 1 << 30 } else { 64 << 10 },
        ..Settings::default()
    };
    order(&format!("seed {} {}", rng.u32(..), if rng.bool() { "fuse" } else { "" }));
    let way = Way { settings, threads: rng.usize(1..=2), is_shared: rng.u8(..6) == 0 };
    let work = scene.check(gpu, kind, way);
    work.searched.saturating_sub(work.given_up)
}

fn check_pairs(gpu: &mut Gpu, rng: &mut Rng, values: Vec<Vec<u8>>, joins: usize) -> usize {
    let scene = &mut Scene::of(values);
    let all = scene.distances.concat();
    let check = |_| {
        let some = all[rng.usize(..all.len())];
        check_at_random(gpu, rng, scene, some)
    };
    (0..joins).map(check).sum()
}

/// Many of the points are on vertices and edges, or repeat.
fn check_points(gpu: &mut Gpu, rng: &mut Rng, meshes: &[Mesh], count: usize) -> usize {
    let point = |_| {
        let mesh = &meshes[rng.usize(..meshes.len())];
        let [a, b, _] = mesh.facets().nth(rng.usize(..mesh.corners().len())).unwrap();
        let away = random_point(rng) * mesh.bounds().size().max_abs();
        [a, a + (b - a) * 0.5, a + away, a + away * 1e-6, mesh.bounds().low][rng.usize(..5)]
    };
    let points = (0..count).map(point).collect();
    let scene = &mut Scene::with_points(prepared_at_random(rng, meshes), points);
    let all = rows(&mut scene.table, &scene.points, nearest(2), Way::default(), &mut CpuAlone);
    let check = |_| {
        let some = all[rng.usize(..all.len())].measure.unwrap();
        check_at_random(gpu, rng, scene, some)
    };
    (0..3).map(check).sum()
}

/// ST3D_SEEDS asks for more.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("ST3D_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

#[test]
fn the_self_check_passes_with_and_without_fusing() {
    let (_lock, gpu) = (exclusive(), new_gpu(LEAST_MEMORY));
    for orders in ["", "fuse"] {
        order(orders);
        self_check(gpu.context(), |spawn| spawn()).unwrap();
    }
}

#[test]
fn awkward_pairs() {
    let (_lock, mut gpus) = (exclusive(), [LEAST_MEMORY, 1 << 20, AMPLE_MEMORY].map(new_gpu));
    let check = |seed| {
        let (rng, gpu) = (&mut Rng::with_seed(seed), &mut gpus[seed as usize % 3]);
        let meshes = awkward::scene(rng, 12, if seed % 4 == 0 { 500 } else { 80 });
        let values = prepared_at_random(rng, &meshes);
        check_pairs(gpu, rng, values, 5)
    };
    assert!(seeds(30).map(check).sum::<usize>() > 2000);
}

#[test]
fn awkward_points() {
    let (_lock, mut gpus) = (exclusive(), [LEAST_MEMORY, 1 << 20, AMPLE_MEMORY].map(new_gpu));
    let check = |seed| {
        let (rng, gpu) = (&mut Rng::with_seed(seed), &mut gpus[seed as usize % 3]);
        let meshes = awkward::scene(rng, if seed % 8 == 2 { 70 } else { 8 }, 200);
        check_points(gpu, rng, &meshes, 150)
    };
    assert!(seeds(15).map(check).sum::<usize>() > 2000);
}

/// Two cones point at each other. Their tips may be split by less than single precision can show, and
/// their sides may be all but square to the line between them.
#[test]
fn corners_that_tie_or_nearly_do() {
    let (_lock, gpu, rng) = (exclusive(), &mut new_gpu(AMPLE_MEMORY), &mut Rng::with_seed(104));
    let mut with_one_finalist = 0;
    for seed in seeds(600) {
        let (turn, gap) = (random_rotation(rng), 10f64.powi(rng.i32(-5..3)));
        let mut cone = |facing: f64| {
            let height = 10f64.powi([0, 0, 0, 0, -3, -5, -6, -8][rng.usize(..8)]);
            let split = [0.0, 0.0, 1e-9, 1e-13][rng.usize(..4)];
            let rim = |at: i32| vec3(f64::from(at % 6).cos(), f64::from(at % 6).sin(), height);
            let facets = (0..6).map(|at| [random_point(rng) * split, rim(at), rim(at + 1)]);
            let cone = mesh_of(facets.collect::<Vec<_>>());
            prepared(&moved(&cone, |p| turn(vec3(p.x, p.y, facing * (p.z + gap)))), 8)
        };
        order(if seed % 2 == 0 { "fuse" } else { "" });
        let scene = &mut Scene::of(vec![cone(1.0), cone(-1.0)]);
        let kind = Kind::Within { limit: f64::INFINITY, measured: true };
        with_one_finalist += usize::from(scene.check(gpu, kind, Way::default()).finalists == 1);
    }
    assert!(with_one_finalist > 10, "{with_one_finalist}");
}

#[test]
fn extreme_sizes() {
    let (_lock, gpu, rng) = (exclusive(), &mut new_gpu(AMPLE_MEMORY), &mut Rng::with_seed(100));
    for sizes in [[1e-300; 2], [1e-140; 2], [1e148; 2], [1e-100, 1.0], [1e-20, 1e20]] {
        let mesh = |at: usize| {
            let (shape, place) = (awkward::shape(rng, 40), random_point(rng) * 2.0);
            moved(&shape, |p| (p + place) * sizes[at % 2])
        };
        let meshes: Vec<Mesh> = (0..6).map(mesh).collect();
        let values = prepared_at_random(rng, &meshes);
        assert!(check_pairs(gpu, rng, values, 6) > 0);
        check_points(gpu, rng, &meshes, 20);
    }
}

#[test]
fn meshes_that_are_too_fine_for_single_precision() {
    let (_lock, gpu, rng) = (exclusive(), &mut new_gpu(AMPLE_MEMORY), &mut Rng::with_seed(101));
    for (name, make) in blunt::KINDS {
        let meshes = make(rng, 8);
        let values = prepared_at_random(rng, &meshes);
        check_pairs(gpu, rng, values, 2);
        check_points(gpu, rng, &meshes, 10);
        let scene = &mut Scene::of(make(rng, 50).map(|mesh| prepared(&mesh, 64)).into());
        let work = scene.check(gpu, nearest(1), Way::default());
        assert!(work.finalists < 20_000, "{name}: of 50 million, {work:?}");
    }
}

#[test]
fn values_of_format_1() {
    let (_lock, gpu, rng) = (exclusive(), &mut new_gpu(AMPLE_MEMORY), &mut Rng::with_seed(102));
    for name in ["ball", "cube"] {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../prepared/tests/version_1");
        let mut values = vec![std::fs::read(format!("{folder}/{name}.p3d")).unwrap()];
        let mesh = PreparedMesh::open(&values[0]).unwrap().to_mesh().unwrap();
        let (center, size) = (mesh.bounds().center(), mesh.bounds().size().max_abs());
        let points = (0..100).map(|_| center + random_point(rng) * size).collect();
        let work =
            Scene::with_points(values.clone(), points).check(gpu, nearest(1), Way::default());
        assert_eq!((work.searched, work.given_up), (100, 0));
        for shift in [0.3, 1.1, 4.0] {
            values.push(prepared(&moved(&mesh, |p| p + vec3(shift, 0.1, 0.0) * size), 64));
        }
        let scene = &mut Scene::of(values);
        for levels in [false, true] {
            let work = scene.check(gpu, nearest(3), Way::with_levels(levels));
            assert_eq!((work.searched, work.given_up), (12, 0));
        }
    }
}

/// Checksums keep such bytes from a join. Even so, they must not send a kernel astray.
#[test]
fn damaged_values_cause_no_fault() {
    let (_lock, gpu, rng) = (exclusive(), &mut new_gpu(1 << 20), &mut Rng::with_seed(103));
    let (sound, mut refused) = (prepared(&shapes::sphere(6, 7), 8), 0);
    let Summary { outline_length, leveled_length, .. } = Summary::read(&sound).unwrap();
    let near = prepared(&moved(&shapes::sphere(4, 4), |p| p + vec3(2.1, 0.0, 0.0)), 8);
    order("patience 20000000");
    for _ in 0..300 {
        let mut bytes = sound.clone();
        for _ in 0..rng.u8(1..8) {
            let end = if rng.bool() { outline_length } else { leveled_length };
            bytes[rng.usize(Summary::LENGTH..end)] = [0, 1, 0x80, 0xFF, rng.u8(..)][rng.usize(..5)];
        }
        assert!(gpu.begin_chunk().unwrap());
        let mut send = |bytes| {
            let key = MeshKey { numbering: MeshKey::new_numbering(), object: 0 };
            gpu.send(key, Extent::Levels, &PreparedMesh::reopen(bytes).unwrap()).ok().flatten()
        };
        let [Some(left), Some(right)] = [send(&bytes), send(&near)] else { continue };
        let (meshes, depth) = ([left, right], Request::FACETS);
        let request = Request { lower: 0.0, upper: 9.0, limit: 9.0, meshes, tie: 0, depth };
        let brief = Brief { kind: nearest(1), levels: 2, direction_bounds: true };
        gpu.launch_pairs(brief, &PairChunk { requests: vec![request], starts: vec![0, 1] })
            .unwrap();
        let results = std::iter::repeat_with(|| gpu.collect().unwrap()).flatten().next().unwrap();
        refused += usize::from(results.findings[0].upper == 9.0);
    }
    assert!((50..280).contains(&refused), "{refused}");
}
