//! Large meshes that meet in a small place cost little. Work is counted in checkpoints, of which
//! there is one for each node of a hierarchy that is visited, and for each cut.

use std::cell::Cell;
use std::rc::Rc;

use st3d_geometry::interrupt::replace_hook;
use st3d_geometry::{Point, vec3};
use st3d_prepared::Summary;
use st3d_scenes::moved;
use st3d_scenes::shapes::{cube, merged, point, sphere};

use crate::support::{Pair, stored};

/// The answer, once it has been seen to take few checkpoints, and few of the bytes after the outlines.
#[track_caller]
fn cheaply(pair: &mut Pair, ask: impl FnOnce(&mut Pair) -> Option<f64>) -> f64 {
    let checkpoints = Rc::new(Cell::new(0));
    let counter = Rc::clone(&checkpoints);
    replace_hook(Some(Rc::new(move || counter.set(counter.get() + 1))));
    pair.bytes_read = 0;
    let answer = ask(pair).unwrap();
    replace_hook(None);
    let [a, b] = pair.values.each_ref().map(|bytes| Summary::read(bytes).unwrap());
    let blocks = pair.bytes_read - a.outline_length - b.outline_length;
    assert!(blocks * 50 < a.exact_length + b.exact_length, "{blocks} bytes");
    assert!(
        checkpoints.get() * 40 < a.facet_count + b.facet_count,
        "{} checkpoints",
        checkpoints.get()
    );
    answer
}

#[test]
fn balls_of_a_million_facets_are_read_only_where_they_meet() {
    let (ball, depth) = (sphere(500, 1000), 0.001);
    // Along a diagonal, their boxes have much in common.
    let other = moved(&ball, |p| p + Point::splat((2.0 - depth) / 3f64.sqrt()));
    let pair = &mut Pair::new(&ball, &other);
    let lens = std::f64::consts::PI * depth * depth / 2.0;
    assert!((cheaply(pair, Pair::overlap) / lens - 1.0).abs() < 0.05);
    let cap = std::f64::consts::PI * (depth + 0.001);
    assert!((cheaply(pair, |pair| pair.contact_area(0.001)) / cap - 1.0).abs() < 0.05);

    let buried = moved(&cube(0.0, 0.5), |p| p - vec3(0.1, 0.2, 0.3));
    pair.values[1] = stored(&buried, 64);
    assert!((cheaply(pair, Pair::overlap) - 0.125).abs() < 1e-14);
}

#[test]
fn a_stray_vertex_changes_neither_the_answers_nor_their_cost() {
    let ball = sphere(200, 400);
    let other = moved(&ball, |p| p + vec3(1.999, 0.0, 0.0));
    let clean = &mut Pair::new(&ball, &other);
    let stray = &mut Pair::new(&merged([&ball, &point([-1e6; 3])]), &other);
    assert!((cheaply(stray, Pair::overlap) - clean.overlap().unwrap()).abs() < 1e-14);
    let area = |pair: &mut Pair| pair.contact_area(0.001);
    assert!((cheaply(stray, area) - area(clean).unwrap()).abs() < 1e-12);
}
