//! lower <= distance <= upper after every stage and level.

use fastrand::Rng;
use st3d_join::*;
use st3d_prepared::PreparedMesh;
use st3d_scenes::awkward;

use crate::support::*;

pub struct Loaded<'a>(pub &'a MemoryTable, pub KeptInterior);

impl Shapes for Loaded<'_> {
    fn shape(&self, object: u32) -> Result<Shape<'_>, JoinError> {
        Ok(Shape::new(PreparedMesh::reopen(&self.0.0[object as usize])?, &self.1))
    }
}

#[test]
fn each_stage_alone_brackets_the_distance() {
    let stages = [Stage::Voxels, Stage::Level(0), Stage::Level(1), Stage::Level(2), Stage::Facets];
    let mut useful = [(0, 0); 5];
    for seed in 100..140 {
        let rng = &mut Rng::with_seed(seed);
        let meshes = awkward::scene(rng, 10, 200);
        let (distances, values) = (all_distances(&meshes), table_with_any_options(rng, &meshes));
        let (objects, shapes) =
            (keyed(&values, &[0; 10]), Loaded(&values, KeptInterior::default()));
        for (stage, useful) in stages.into_iter().zip(&mut useful) {
            for kind in
                [Kind::Within { limit: f64::INFINITY, measured: true }, any_kind(rng, &distances)]
            {
                let mut pairs: Vec<Pair> =
                    (0..100).map(|i| Pair::new(i / 10, i % 10, Bounds::UNKNOWN, i)).collect();
                let mut batch =
                    Batch { kind, objects: &objects, shapes: &shapes, pairs: &mut pairs };
                Cpu::new(&any_settings(rng)).tighten(stage, &mut batch).unwrap();
                for pair in pairs {
                    let (Bounds { lower, upper }, distance) =
                        (pair.bounds, distances[pair.left as usize][pair.right as usize]);
                    assert!(
                        lower <= distance && distance <= upper,
                        "seed {seed}, {stage}: {distance} {pair:?}"
                    );
                    useful.0 += usize::from(lower > distance * 0.5);
                    useful.1 += usize::from(upper < distance * 2.0);
                }
            }
        }
    }
    assert!(
        useful.iter().all(|&(lower, upper)| lower > 2000 && upper > 2000),
        "{useful:?} of 8000 were close"
    );
}
