//! What the GPU is sent, what it does and what it leaves, in counts.

use fastrand::Rng;
use st3d_geometry::vec3;
use st3d_join::Kind;
use st3d_scenes::{moved, random_point, shapes, tissue};

use crate::emulator::{Counts, order};
use crate::support::*;

fn nuclei(rng: &mut Rng, count: usize) -> Vec<Vec<u8>> {
    let nucleus = |_| {
        let center = random_point(rng) * 80.0;
        prepared(&tissue::nucleus(rng, center), 64)
    };
    (0..count).map(nucleus).collect()
}

#[test]
fn meshes_go_once_and_few_facets_come_back() {
    let (_lock, gpu, rng) = (exclusive(), &mut new_gpu(AMPLE_MEMORY), &mut Rng::with_seed(1));
    let scene = &mut Scene::of(nuclei(rng, 60));
    let stored: usize = scene.table.0.iter().map(Vec::len).sum();
    let work = scene.check(gpu, nearest(3), Way::default());
    let counts = Counts::take();
    assert_eq!((work.given_up, work.sent_again), (0, 0));
    assert!(work.searched >= 180 && work.finalists < 180 * 20, "{work:?}");
    assert!(counts.uploaded < stored as u64 && counts.downloaded < 180 * 600, "{counts:?}");
    let [by_warps, by_lanes] = counts.total();
    assert!(
        by_warps < 180 * 35_000 && by_lanes > by_warps * 20 && counts.calls < 100,
        "{counts:?}"
    );

    // Sketches decide nearly all of these pairs, so that few meshes' facets are sent.
    let work = scene.check(gpu, Kind::Within { limit: 100.0, measured: false }, Way::default());
    assert!(work.chunks > 0 && work.searched < 10, "{work:?}");
    assert!(Counts::take().uploaded < stored as u64 / 2);
}

#[test]
fn a_small_cache_evicts_and_still_does_the_work() {
    let (_lock, gpu, rng) = (exclusive(), &mut new_gpu(1 << 20), &mut Rng::with_seed(2));
    let scene = &mut Scene::of(nuclei(rng, 70));
    for levels in [false, true] {
        let work = scene.check(gpu, nearest(1), Way::with_levels(levels));
        assert!(work.sent_again > 0 && work.given_up * 4 < work.searched, "{work:?}");
    }
}

#[test]
fn two_large_meshes_are_spread_over_many_blocks() {
    let (_lock, gpu) = (exclusive(), &mut new_gpu(AMPLE_MEMORY));
    let ball = shapes::sphere(40, 40);
    let inner = moved(&ball, |p| p * 0.9 + vec3(0.001, 0.002, 0.0));
    let scene = &mut Scene::of(vec![prepared(&ball, 8), prepared(&inner, 8)]);
    let work = scene.check(gpu, Kind::Within { limit: 1.0, measured: true }, Way::default());
    assert_eq!((work.searched, work.given_up), (1, 0));
    let instructions = Counts::take().instructions;
    assert!(instructions["walk_onwards"][0] > 5 * instructions["walk_from_roots"][0]);
}

#[test]
fn a_card_that_never_finishes_holds_up_no_shared_join() {
    let (_lock, rng) = (exclusive(), &mut Rng::with_seed(3));
    let points = (0..3000).map(|_| random_point(rng) * 80.0).collect();
    for scene in &mut [Scene::of(nuclei(rng, 40)), Scene::with_points(nuclei(rng, 10), points)] {
        for threads in [1, 3] {
            let gpu = &mut new_gpu(AMPLE_MEMORY);
            order("stall");
            let work =
                scene.check(gpu, nearest(2), Way { threads, is_shared: true, ..Way::default() });
            assert_eq!(work.chunks, 0);
            // The next join finds its lanes still busy.
            order("");
            assert!(scene.check(gpu, nearest(1), Way::default()).chunks > 0);
        }
    }
}
