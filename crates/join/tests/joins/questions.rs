//! A join of any question gives the rows that its scalar form gives, pair by pair.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;
use st3d_geometry::{Aabb, Mesh, vec3};
use st3d_join::{MemoryTable, Row, Shape, Stage, Task};
use st3d_prepared::{StoredError, Summary};
use st3d_query::distance::{Bounds, Detail, Goal, Searcher};
use st3d_query::inside::Containment;
use st3d_query::{Answer, Operand, Operands, Profile, Question};
use st3d_scenes::{awkward, moved, random_point, shapes, tissue};

use crate::support::*;

/// By left and right mesh.
type AllAnswers = Vec<Vec<Option<Answer>>>;

fn scalar_answers(values: &MemoryTable, question: &impl Question) -> AllAnswers {
    let (searcher, scratch) = (&mut Searcher::default(), &mut Default::default());
    let mut ask = |pair: [&Vec<u8>; 2]| {
        let [a, b] = &mut pair.map(|value| Operand::new(Summary::read(value).unwrap()));
        let store = &mut MemoryTable(pair.map(Vec::clone).into());
        Operands::new(searcher, store, [a, b]).ask(question, scratch).unwrap()
    };
    values.0.iter().map(|a| values.0.iter().map(|b| ask([a, b])).collect()).collect()
}

fn check_joins<Q: Question + 'static>(
    rng: &mut Rng,
    values: MemoryTable,
    question: impl Fn() -> Q,
    answers: &AllAnswers,
) {
    let (count, mut values) = (answers.len(), PartlyResident(values));
    let pools = [workers(1), workers(3)];
    for _ in 0..12 {
        let keys: Vec<i64> = (0..count).map(|_| rng.i64(-20..20)).collect();
        let right_count = if rng.bool() { count } else { rng.usize(..count) };
        let (exclude_self, mut expected) = (rng.bool(), Vec::new());
        for left in right_count % count..count {
            let others =
                (0..right_count).filter(|&right| !exclude_self || keys[left] != keys[right]);
            let rows = others.filter_map(|right| {
                let Answer { measure, location } = answers[left][right]?;
                Some(Row { left: left as u32, right: right as u32, rank: None, measure, location })
            });
            if question().profile().keeps_least {
                expected.extend(
                    rows.min_by_key(|row| {
                        (row.measure.unwrap().to_bits(), keys[row.right as usize])
                    }),
                );
            } else {
                expected.extend(rows);
            }
        }
        let (task, objects) = (Task::asking(question(), exclude_self), keyed(&values.0, &keys));
        let (settings, pool) = (any_settings(rng), &pools[rng.usize(..2)]);
        let (rows, report) = run(task, settings, pool, &mut values, &objects, right_count);
        assert_eq!(rows, expected, "{settings:?}");
        let stages: Vec<_> = report.stages().collect();
        assert_eq!(
            stages.iter().map(|(stage, _)| *stage).collect::<Vec<_>>(),
            [Stage::Filter, Stage::Facets]
        );
        assert_eq!(stages[0].1.pairs_in as usize, right_count * (count - right_count % count));
        assert_eq!(stages[1].1.confirmed as usize, rows.len());
    }
}

#[test]
fn containment_among_awkward_meshes() {
    let mut contained = 0;
    for seed in 300..330 {
        let rng = &mut Rng::with_seed(seed);
        let meshes = awkward::scene(rng, 24, 60);
        let values = table_with_any_options(rng, &meshes);
        let answers = scalar_answers(&values, &Containment::LeftContainsRight);
        contained += answers.iter().flatten().flatten().count();
        check_joins(rng, values, || Containment::LeftContainsRight, &answers);
    }
    assert!(contained > 20, "only {contained} pairs were nested");
}

#[test]
fn containment_among_boxes_that_nest_touch_and_repeat() {
    let rng = &mut Rng::with_seed(4);
    let corners = |_| [awkward::grid_point(rng, 4), awkward::grid_point(rng, 4)];
    let boxes: Vec<Aabb> = (0..120).map(corners).map(Aabb::around).collect();
    let meshes: Vec<Mesh> =
        boxes.iter().map(|b| shapes::cuboid(b.low.to_array(), b.high.to_array())).collect();
    let answer = |a: &Aabb, b: &Aabb| {
        (0..3)
            .all(|axis| a.low[axis] < b.low[axis] && b.high[axis] < a.high[axis])
            .then(Answer::default)
    };
    let answers: AllAnswers =
        boxes.iter().map(|a| boxes.iter().map(|b| answer(a, b)).collect()).collect();
    assert!(answers.iter().flatten().flatten().count() > 10);
    let values = table_with_any_options(rng, &meshes);
    assert_eq!(scalar_answers(&values, &Containment::LeftContainsRight), answers);
    check_joins(rng, values, || Containment::LeftContainsRight, &answers);
}

/// The distance as a measure, and the middle of the two boxes as a location. Counts its answers.
#[derive(Clone)]
struct Gap(Profile, Arc<AtomicUsize>);

impl Question for Gap {
    type Scratch = ();

    fn profile(&self) -> Profile {
        self.0
    }

    fn answer(
        &self,
        searcher: &mut Searcher,
        (): &mut (),
        shapes: [&Shape; 2],
        cutoff: f64,
    ) -> Result<Option<Answer>, StoredError> {
        self.1.fetch_add(1, Ordering::Relaxed);
        let (goal, mut bounds) = (Goal::measure_up_to(cutoff.min(self.0.reach)), Bounds::UNKNOWN);
        searcher.tighten(Detail::Facets, shapes, goal, &mut bounds)?;
        let [a, b] = shapes.map(|shape| shape.mesh.summary().bounds);
        let answer = Answer { measure: Some(bounds.upper), location: Some(a.union(&b).center()) };
        Ok((bounds.upper <= goal.cutoff).then_some(answer))
    }
}

fn check_gaps(rng: &mut Rng, meshes: &[Mesh], variants: usize) {
    let distances = all_distances(meshes);
    for _ in 0..variants {
        let reach = distances[rng.usize(..meshes.len())][rng.usize(..meshes.len())];
        let profile = Profile {
            reach,
            is_symmetric: rng.bool(),
            keeps_least: rng.bool(),
            needs_whole_meshes: rng.u8(..3) == 0,
            ..Profile::default()
        };
        let gap = Gap(profile, Arc::default());
        let answer = |i: usize, j: usize| {
            let location = Some(meshes[i].bounds().union(&meshes[j].bounds()).center());
            (distances[i][j] <= reach)
                .then_some(Answer { measure: Some(distances[i][j]), location })
        };
        let answers: AllAnswers =
            (0..meshes.len()).map(|i| (0..meshes.len()).map(|j| answer(i, j)).collect()).collect();
        let values = table_with_any_options(rng, meshes);
        assert_eq!(scalar_answers(&values, &gap), answers);
        check_joins(rng, values, || gap.clone(), &answers);
    }
}

#[test]
fn measures_and_locations_reach_their_rows() {
    for seed in 400..415 {
        let rng = &mut Rng::with_seed(seed);
        let meshes = awkward::scene(rng, 20, 60);
        check_gaps(rng, &meshes, 4);
    }
}

#[test]
fn a_question_pages_a_large_mesh() {
    let rng = &mut Rng::with_seed(5);
    let mut meshes = vec![tissue::vessel(rng, vec3(0.0, 0.0, 0.0))];
    for _ in 0..5 {
        let at = *rng.choice(meshes[0].vertices()).unwrap() + random_point(rng) * 20.0;
        meshes.push(moved(&shapes::octahedron(8.0), |p| p + at));
    }
    check_gaps(rng, &meshes, 6);
}

#[test]
fn a_symmetric_self_join_asks_each_pair_once() {
    let rng = &mut Rng::with_seed(6);
    let meshes = awkward::scene(rng, 10, 20);
    let mut values = table_with_any_options(rng, &meshes);
    for (is_symmetric, expected) in [(true, 55), (false, 100)] {
        let gap = Gap(
            Profile { reach: f64::INFINITY, is_symmetric, ..Profile::default() },
            Arc::default(),
        );
        let (task, objects) = (Task::asking(gap.clone(), false), values.objects().unwrap());
        let (rows, _) = run(task, any_settings(rng), &workers(2), &mut values, &objects, 10);
        assert_eq!((rows.len(), gap.1.load(Ordering::Relaxed)), (100, expected));
    }
}
