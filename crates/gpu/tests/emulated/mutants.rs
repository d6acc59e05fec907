//! The tests notice when the PTX is changed, or the host does not wait.

use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;
use st3d_geometry::vec3;
use st3d_join::Kind;
use st3d_scenes::{awkward, moved, random_point, shapes, tissue};

use crate::emulator::order;
use crate::support::*;

const PTX: &str = include_str!("../../../../kernels/st3d.ptx");

/// An opcode, and what it becomes.
const CHANGES: [[&str; 2]; 9] = [
    ["fma.rn.f32", "mul.f32"],
    ["mul.f32", "add.f32"],
    ["sub.f32", "add.f32"],
    ["min.f32", "max.f32"],
    ["max.f32", "min.f32"],
    ["add.s32", "sub.s32"],
    ["setp.lt.u32", "setp.ge.u32"],
    ["sub.f64", "add.f64"],
    ["atom.global.add.u32", "nothing"],
];

/// A few small joins that between them run every kernel.
struct Exam(Vec<(Scene, Kind, Way)>);

impl Exam {
    fn new() -> Self {
        let rng = &mut Rng::with_seed(1);
        let nucleus = |_| {
            let center = random_point(rng) * 20.0;
            prepared(&tissue::nucleus(rng, center), 64)
        };
        let nuclei: Vec<_> = (0..8).map(nucleus).collect();
        let points = (0..100).map(|_| random_point(rng) * 25.0).collect();
        let mixed: Vec<_> = awkward::scene(rng, 9, 150).iter().map(|it| prepared(it, 64)).collect();
        let ball = shapes::sphere(16, 16);
        let nested = [ball.clone(), moved(&ball, |p| p * 0.8 + vec3(0.01, 0.02, 0.0))];
        let measured = Kind::Within { limit: 1.0, measured: true };
        Self(vec![
            (Scene::of(nuclei.clone()), nearest(2), Way::default()),
            (Scene::with_points(nuclei, points), nearest(2), Way::default()),
            (Scene::of(mixed), Kind::Nearest { k: 2, ranked: false }, Way::with_levels(true)),
            (Scene::of(nested.map(|ball| prepared(&ball, 8)).into()), measured, Way::default()),
        ])
    }

    /// It fails on a fault, a wrong bound or a wrong row, and if the GPU leaves work to the CPU.
    fn is_passed(&mut self, orders: &str) -> bool {
        order(&format!("forgive patience 30000000 {orders}"));
        let exam = || {
            let gpu = &mut new_gpu(3 << 20);
            self.0.iter_mut().all(|(scene, kind, way)| scene.check(gpu, *kind, *way).given_up == 0)
        };
        catch_unwind(AssertUnwindSafe(exam)).unwrap_or(false)
    }
}

fn count_of(opcode: &str) -> usize {
    PTX.split_whitespace().filter(|&word| word == opcode).count()
}

#[test]
fn every_barrier_is_missed() {
    let (_lock, mut exam) = (exclusive(), Exam::new());
    assert!(exam.is_passed("") && count_of("bar.sync") > 0);
    for number in 0..count_of("bar.sync") {
        assert!(!exam.is_passed(&format!("change bar.sync {number} nothing")), "barrier {number}");
    }
}

#[test]
fn every_wait_is_missed() {
    let (_lock, rng) = (exclusive(), &mut Rng::with_seed(2));
    // So many pairs of so few meshes that the second chunk uses what the first has brought.
    let ball = |_| {
        let center = random_point(rng) * 9.0;
        prepared(&moved(&shapes::octahedron(1.0), |p| p + center), 64)
    };
    let mut exam = Exam(vec![(Scene::of((0..12).map(ball).collect()), nearest(8), Way::default())]);
    for skipped in ["nothing", "cuStreamWaitEvent", "cuEventRecord", "cuEventQuery"] {
        let passes = (0..40).all(|seed| exam.is_passed(&format!("seed {seed} skip {skipped}")));
        assert_eq!(passes, skipped == "nothing", "{skipped}");
    }
}

/// Returns how many of the changes were noticed.
fn try_changes(exam: &mut Exam, [old, new]: [&str; 2], count: usize) -> usize {
    let numbers = (0..count).map(|step| (2 * step + 1) * count_of(old) / (2 * count));
    numbers.filter(|number| !exam.is_passed(&format!("change {old} {number} {new}"))).count()
}

/// Not all can be: some instructions only choose an order or a direction, and any of those is right.
#[test]
fn changed_instructions_are_noticed() {
    let (_lock, mut exam) = (exclusive(), Exam::new());
    assert!(exam.is_passed(""));
    let noticed: usize = CHANGES.map(|change| try_changes(&mut exam, change, 2)).iter().sum();
    assert!(noticed >= CHANGES.len() * 2 / 3, "{noticed}");
}

#[test]
#[ignore = "`make gpu-mutants` runs it"]
fn print_how_many_changes_are_noticed() {
    let (_lock, mut exam) = (exclusive(), Exam::new());
    assert!(exam.is_passed(""));
    std::panic::set_hook(Box::new(|_| ()));
    for change @ [old, new] in CHANGES {
        let count = count_of(old).min(20);
        println!("{old} to {new}: {} of {count}", try_changes(&mut exam, change, count));
    }
}
