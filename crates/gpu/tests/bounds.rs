//! The GPU's bounds hold at every stage, and its joins equal the CPU's. `make unit-test` puts the
//! emulator on the library path.

use std::rc::Rc;

use fastrand::Rng;
use st3d_geometry::{Mesh, vec3};
use st3d_gpu::*;
use st3d_join::*;
use st3d_scenes::{awkward, blunt, moved, random_point, shapes};

/// Compares each stage's bounds with the true distances, and the device's verdicts with the rules'.
struct Audited<'a> {
    gpu: Gpu,
    distances: &'a [Vec<f64>],
}

impl Device for Audited<'_> {
    fn tighten(&mut self, stage: Stage, batch: &mut Batch) -> Result<(), JoinError> {
        self.gpu.tighten(stage, batch)?;
        for pair in batch.pairs.iter() {
            let distance = self.distances[pair.left as usize][pair.right as usize];
            assert!(
                pair.bounds.lower <= distance && distance <= pair.bounds.upper,
                "{stage}: {distance} {pair:?}"
            );
        }
        Ok(())
    }

    fn decide(&mut self, batch: &mut Batch) -> Result<(), JoinError> {
        let mut by_rules = batch.pairs.to_vec();
        Batch { pairs: &mut by_rules, ..*batch }.decide();
        self.gpu.decide(batch)?;
        for (pair, expected) in batch.pairs.iter().zip(by_rules) {
            // The rules confirm after they have removed, and so can be one step ahead.
            assert!(
                pair.verdict == expected.verdict
                    || (pair.is_open() && expected.verdict == Verdict::Confirmed)
            );
        }
        Ok(())
    }

    fn finish(&mut self, batch: &Batch) -> Shortlists {
        self.gpu.finish(batch)
    }
}

fn check(context: &Rc<Context>, rng: &mut Rng, meshes: &[Mesh], joins: usize, memory: usize) {
    let prepare = |mesh| {
        let levels: &[f64] = [&[][..], &[0.0625, 0.25]][rng.usize(..2)];
        st3d_prepared::prepare(
            mesh,
            &st3d_prepared::Options::new([8, 64, 256][rng.usize(..3)], levels).unwrap(),
        )
        .unwrap()
    };
    let mut table = MemoryTable(meshes.iter().map(prepare).collect());
    let on_cpu = |table: &mut MemoryTable, kind, exclude_self| {
        table
            .self_join(
                Query { kind, exclude_self, solid: false },
                Settings::default(),
                &mut None::<&mut Cpu>,
            )
            .unwrap()
    };
    let all = on_cpu(&mut table, Kind::Within { limit: f64::INFINITY, measured: true }, false);
    let distances: Vec<Vec<f64>> = all
        .chunks(meshes.len())
        .map(|rows| rows.iter().map(|row| row.measure.unwrap()).collect())
        .collect();
    for _ in 0..joins {
        let some = all[rng.usize(..all.len())].measure.unwrap();
        let kind = match rng.bool() {
            true => Kind::Within {
                limit: [0.0, some, some * 0.3][rng.usize(..3)],
                measured: rng.bool(),
            },
            false => Kind::Nearest { k: rng.usize(1..5), ranked: rng.bool() },
        };
        let settings = Settings {
            levels: Some(rng.bool()),
            direction_bounds: rng.u8(..6) > 0,
            ..Settings::default()
        };
        let options = Options {
            voxel_pair_memory: if rng.u8(..6) > 0 { 1 << 20 } else { 500 },
            prunes_after_levels: rng.u8(..6) > 0,
            skips_decided: rng.u8(..6) > 0,
            ..Options::new(memory, &settings, |spawn| spawn())
        };
        let mut audited =
            Audited { gpu: Gpu::new(Rc::clone(context), options).unwrap(), distances: &distances };
        let query = Query { kind, exclude_self: true, solid: false };
        assert_eq!(
            table.self_join(query, settings, &mut Some(&mut audited)),
            Ok(on_cpu(&mut table, kind, true)),
            "{kind:?}"
        );
    }
}

/// One test, because the emulator is for one thread at a time.
#[test]
fn bounds_hold_and_rows_equal_the_cpus() {
    let context = &Rc::new(Context::start(0).unwrap());
    self_check(context, |spawn| spawn()).unwrap();
    for seed in 0..30 {
        let rng = &mut Rng::with_seed(seed);
        let meshes = awkward::scene(rng, 12, if seed % 3 == 0 { 500 } else { 80 });
        check(context, rng, &meshes, 5, LEAST_MEMORY << (seed % 2 * 4));
    }
    let rng = &mut Rng::with_seed(100);
    for size in [1e-300, 1e-140, 1e148] {
        let meshes = (0..6)
            .map(|_| (awkward::shape(rng, 40), random_point(rng) * 2.0))
            .map(|(shape, at)| moved(&shape, |p| (p + at) * size));
        check(context, &mut Rng::with_seed(101), &meshes.collect::<Vec<_>>(), 4, LEAST_MEMORY);
    }
    for (name, make) in blunt::KINDS {
        let meshes = make(rng, 16);
        check(context, rng, &meshes, 2, LEAST_MEMORY);
        let values =
            make(rng, 50).map(|mesh| st3d_prepared::prepare(&mesh, &Default::default()).unwrap());
        let (settings, kind) = (Settings::default(), Kind::Nearest { k: 1, ranked: true });
        let options = Options::new(LEAST_MEMORY, &settings, |spawn| spawn());
        let mut gpu = Gpu::new(Rc::clone(context), options).unwrap();
        let query = Query { kind, exclude_self: true, solid: false };
        MemoryTable(values.into()).self_join(query, settings, &mut Some(&mut gpu)).unwrap();
        assert!(gpu.counts().facet_pairs < 2_000_000, "{name}: of 50 million, {:?}", gpu.counts());
    }
    // So many tasks in one chunk that the scan has more tiles than a block has threads.
    let dashes = (0..200).map(|_| random_point(rng)).map(|at| {
        moved(&shapes::triangle([[0.0; 3], [3.0; 3], [3.0; 3]]), |p| p + at - vec3(1.0, 1.0, 1.0))
    });
    check(context, &mut Rng::with_seed(7), &dashes.collect::<Vec<_>>(), 1, 32 << 20);
}
