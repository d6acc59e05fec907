//! Traces the rim into loops, none of which passes a vertex twice.

use std::f64::consts::TAU;

use foldhash::HashMap;
use st3d_geometry::Point;
use st3d_geometry::interrupt::{checkpoint_at, sort};

use crate::edges::Edges;
use crate::surface::Triangle;
use crate::vertices::Vertices;

/// A vertex of a loop, and the edge from it to the next.
#[derive(Clone, Copy)]
pub struct Corner {
    pub vertex: u32,
    pub at: Point,
    /// The third corner of the edge's facet, if it has just one.
    pub beside: Option<Point>,
}

/// It runs against its triangles, and so the way that its cap must.
pub type Loop = Vec<Corner>;

struct RimEdge {
    /// In the cap's direction.
    ends: [u32; 2],
    beside: Option<Point>,
}

/// Bounds the work at a vertex where very many holes meet.
const MOST_CHOICES: usize = 8;

/// The sine of the angle below which an edge keeps to a plane, so that rounding does not choose.
const LEVEL: f64 = 1e-3;

pub fn loops(triangles: &[Triangle], vertices: &Vertices) -> Vec<Loop> {
    let rim = rim_edges(triangles, vertices);
    let mut exits: Vec<(u32, u32)> =
        rim.iter().zip(0..).flat_map(|(edge, at)| edge.ends.map(|end| (end, at))).collect();
    sort(&mut exits);
    let mut unused: HashMap<u32, Vec<u32>> = HashMap::default();
    for (step, &(vertex, edge)) in exits.iter().enumerate().rev() {
        checkpoint_at(step);
        unused.entry(vertex).or_default().push(edge);
    }
    let mut is_used = vec![false; rim.len()];
    let (mut loops, mut places, mut steps) = (Vec::new(), HashMap::default(), 0);
    // Each corner with whether its edge was walked in the cap's direction.
    let mut path: Vec<(Corner, bool)> = Vec::new();
    for first in 0..rim.len() {
        let mut vertex = rim[first].ends[0];
        // Each vertex has an even number of edges, so that a walk can only end where it began.
        while !is_used[first] || !path.is_empty() {
            checkpoint_at(steps);
            steps += 1;
            let choices = take_choices(unused.entry(vertex).or_default(), &is_used);
            let edge = choose(&choices, vertex, &path, &rim, vertices);
            is_used[edge] = true;
            unused.entry(vertex).or_default().extend(choices.iter().rev());
            let RimEdge { ends: [from, to], beside } = rim[edge];
            places.insert(vertex, path.len());
            path.push((Corner { vertex, at: vertices.at(vertex), beside }, from == vertex));
            vertex = if from == vertex { to } else { from };
            if let Some(&place) = places.get(&vertex) {
                let closed = path.split_off(place);
                closed.iter().for_each(|(corner, _)| _ = places.remove(&corner.vertex));
                loops.push(directed(closed));
            }
        }
    }
    loops
}

fn rim_edges(triangles: &[Triangle], vertices: &Vertices) -> Vec<RimEdge> {
    let edges = Edges::of(triangles);
    let rim = edges.rim().map(|sides| {
        let [low, high] = sides[0].ends;
        let ascending = sides.iter().filter(|side| side.ascends(triangles)).count();
        let has_one_facet = sides.len() == 1 && !triangles[sides[0].triangle as usize].is_cap();
        RimEdge {
            ends: if 2 * ascending > sides.len() { [high, low] } else { [low, high] },
            beside: has_one_facet.then(|| vertices.at(sides[0].opposite_corner(triangles))),
        }
    });
    rim.collect()
}

fn take_choices(exits: &mut Vec<u32>, is_used: &[bool]) -> Vec<u32> {
    let exits = std::iter::from_fn(|| exits.pop());
    exits.filter(|&edge| !is_used[edge as usize]).take(MOST_CHOICES).collect()
}

/// Where holes touch, keeps to the direction of the walk, then to its plane, and then to the
/// face that it is going round, so that a courtyard is not joined to one that meets it at a corner.
fn choose(
    choices: &[u32],
    vertex: u32,
    path: &[(Corner, bool)],
    rim: &[RimEdge],
    vertices: &Vertices,
) -> usize {
    if let [only] = choices {
        return *only as usize;
    }
    let here = vertices.at(vertex);
    let normal = path.last().and_then(|(last, _)| {
        let earlier = path.iter().rev().take(MOST_CHOICES);
        let spans = earlier.map(|(corner, _)| (last.at - here).cross(corner.at - here));
        let least_span = 1e-3 * (last.at - here).length_squared();
        spans.into_iter().find(|span| span.length() > least_span)?.normalized()
    });
    let forwards = path.last().is_none_or(|&(_, forwards)| forwards);
    let cost = |&&edge: &&u32| {
        let [from, to] = rim[edge as usize].ends;
        let way = (vertices.at(if from == vertex { to } else { from }) - here).normalized();
        let tilt = normal.zip(way).map_or(0.0, |(normal, way)| normal.dot(way).abs());
        let angle = path
            .last()
            .zip(way)
            .and_then(|((last, _), way)| inner_angle(last, here, way, forwards));
        ((from == vertex) != forwards, tilt.max(LEVEL).to_bits(), angle.map(f64::to_bits))
    };
    *choices.iter().min_by_key(cost).expect("a vertex that was entered can be left") as usize
}

/// The angle that a cap would have at `here`, between the edge from `last` and the `way` on.
fn inner_angle(last: &Corner, here: Point, way: Point, forwards: bool) -> Option<f64> {
    let back = (last.at - here).normalized()?;
    let facing = back.cross(last.beside? - here).normalized()?;
    // The cap lies to the left of its edges as seen from outside: from below, for a wall's foot.
    let left = if forwards { 1.0 } else { -1.0 };
    let outside = back.cross(facing) + facing * (0.1 * left);
    let turn = way.cross(back);
    let sine = turn.length().copysign(turn.dot(outside) * left);
    Some(sine.atan2(way.dot(back)).rem_euclid(TAU))
}

/// In the direction of most of its edges.
fn directed(path: Vec<(Corner, bool)>) -> Loop {
    let forwards = path.iter().filter(|(_, forwards)| *forwards).count();
    if 2 * forwards >= path.len() {
        return path.into_iter().map(|(corner, _)| corner).collect();
    }
    let reversed = (0..path.len())
        .rev()
        .map(|at| Corner { beside: path[at].0.beside, ..path[(at + 1) % path.len()].0 });
    reversed.collect()
}
