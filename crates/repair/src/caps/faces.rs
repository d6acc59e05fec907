//! Cuts a loop into few flat faces.
//!
//! Where a floor and a wall are both missing, the rim runs in the floor's plane, and then in the
//! wall's. A chord across the ends of either run is the edge that the two shared. Any three points
//! are flat, so a run only counts if it turns at least twice.

use std::cmp::Reverse;

use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::{Aabb, Point};

use super::flatness::{Plane, flat_length, straight_length};
use crate::rims::{Corner, Loop};
use crate::vertices::Vertices;

/// How uneven a flat face may be, as shares of its loop's size: millimetres in a building, and
/// failing that, centimetres.
pub const FINE_NOISE: f64 = 2e-4;
const COARSE_NOISE: f64 = 2e-3;

/// More than rounding, since the normal of a narrow face is less precise than its corners.
const LEAST_NOISE: f64 = 1e-9;

/// A tolerance may allow more, but not so much that a small loop is flat whatever its shape.
const GREATEST_NOISE: f64 = 2e-2;

/// Each cut takes a pass over the loop.
const MOST_CUTS: usize = 48;

pub struct Face {
    pub corners: Loop,
    pub plane: Plane,
    pub is_flat: bool,
}

impl Face {
    fn new(corners: Loop, is_flat: bool) -> Self {
        Self { plane: Plane::of(&corners), corners, is_flat }
    }

    pub fn bounds(&self) -> Aabb {
        Aabb::around(points(&self.corners))
    }

    pub fn edges(&self) -> impl Iterator<Item = [Corner; 2]> {
        (0..self.corners.len()).map(|at| self.edge(at))
    }

    pub fn edge(&self, at: usize) -> [Corner; 2] {
        [self.corners[at], self.corners[(at + 1) % self.corners.len()]]
    }
}

/// All faces are flat, except perhaps the last.
pub fn cut(mut rim: Loop, vertices: &Vertices) -> Vec<Face> {
    let Plane { size, center, .. } = Plane::of(&rim);
    // The runs that are found depend on where the search starts, so the loop's shape decides that.
    let distance = |&at: &usize| (rim[at].at - center).length_squared().to_bits();
    let start = (0..rim.len()).max_by_key(distance).unwrap_or(0);
    rim.rotate_left(start);
    let roundings = rim.iter().map(|corner| vertices.rounding(corner.vertex));
    let exact = roundings.fold(LEAST_NOISE * size, f64::max);
    let given = vertices.reach(rim[0].vertex).min(GREATEST_NOISE * size).max(exact);
    // The finest noise that explains the loop is tried first, so that a thin plate keeps its edge.
    let noises = [exact, exact.max(FINE_NOISE * size), given.max(COARSE_NOISE * size)];
    let mut faces = Vec::new();
    for _ in 0..MOST_CUTS {
        let mut best = None;
        for noise in noises {
            checkpoint();
            if is_flat(&rim, noise) {
                faces.push(Face::new(rim, true));
                return faces;
            }
            let twice = [&rim[..], &rim[..]].concat();
            let runs = flat_runs(&twice, noise);
            let halves = runs.iter().filter(|run| is_flat(run.rest(&twice), noise));
            if let Some(run) = halves.min_by_key(|run| run.rank) {
                let both = [run.corners(&twice), run.rest(&twice)];
                faces.extend(both.map(|path| Face::new(closed_by_chord(path), true)));
                return faces;
            }
            let usable = runs.into_iter().filter(|run| run.rank.0 != Lie::Upon);
            // With no allowance for noise, a rounded face would come apart into several.
            if noise >= noises[1] {
                let likeliest = usable.min_by_key(|run| run.rank);
                best = best.into_iter().chain(likeliest).min_by_key(|run: &Run| run.rank.0);
            }
        }
        let Some(run) = best else { break };
        let twice = [&rim[..], &rim[..]].concat();
        faces.push(Face::new(closed_by_chord(run.corners(&twice)), true));
        rim = closed_by_chord(run.rest(&twice));
    }
    faces.push(Face::new(rim, false));
    faces
}

fn points(path: &[Corner]) -> impl DoubleEndedIterator<Item = Point> {
    path.iter().map(|corner| corner.at)
}

/// A gentle curve can pass the test of each step, and still stray far from any one plane.
fn is_flat(path: &[Corner], noise: f64) -> bool {
    path.len() <= 3
        || (flat_length(points(path), noise) == path.len()
            && Plane::of(path).unevenness <= 4.0 * noise)
}

fn closed_by_chord(path: &[Corner]) -> Loop {
    let mut corners = path.to_vec();
    corners[path.len() - 1].beside = None;
    corners
}

/// How a run's face would lie to the facets along it. A missing face rarely shares their plane.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Lie {
    Across,
    Beside,
    Upon,
}

/// Part of a loop, as positions in two laps of it.
struct Run {
    first: usize,
    last: usize,
    /// The least is the likeliest face: by its lie, by the most turns, and by the least area.
    rank: (Lie, Reverse<usize>, u64),
}

impl Run {
    fn new(twice: &[Corner], mut first: usize, mut last: usize, noise: f64) -> Option<Self> {
        // A run may go on along the chord's own line, where a wall continues in the same plane.
        let is_on_chord = |at: usize, first: usize, last: usize| {
            let [from, to] = [first, last].map(|end| twice[end].at - twice[at].at);
            from.dot(to) < 0.0 && from.cross(to).length() <= noise * (to - from).length()
        };
        while last - first > 2 && is_on_chord(first + 1, first, last) {
            first += 1;
        }
        while last - first > 2 && is_on_chord(last - 1, first, last) {
            last -= 1;
        }
        let (path, count) = (&twice[first..=last], twice.len() / 2);
        let (mut stretches, mut at) = (0, 0);
        while at + 1 < path.len() {
            at += (straight_length(points(&path[at..]), noise) - 1).max(1);
            stretches += 1;
        }
        let plane = Plane::of(path);
        let lap = if first >= count { count } else { 0 };
        (stretches >= 3 && path.len() < count && plane.unevenness <= 4.0 * noise).then(|| Self {
            first: first - lap,
            last: last - lap,
            rank: (lie(path, plane.normal), Reverse(stretches), plane.area.to_bits()),
        })
    }

    fn corners<'a>(&self, twice: &'a [Corner]) -> &'a [Corner] {
        &twice[self.first..=self.last]
    }

    fn rest<'a>(&self, twice: &'a [Corner]) -> &'a [Corner] {
        &twice[self.last..=self.first + twice.len() / 2]
    }
}

/// Two planes share a line, so that each run starts with the last straight stretch of the one before.
fn flat_runs(twice: &[Corner], noise: f64) -> Vec<Run> {
    let count = twice.len() / 2;
    let (mut runs, mut start, mut allowance) = (Vec::new(), 0, 16 * count);
    // The first run may have begun before the loop's first corner: the second lap finds all of it.
    while start < count {
        let length = flat_length(points(&twice[start..start + count]), noise);
        let path = &twice[start..start + length];
        runs.extend(Run::new(twice, start, start + length - 1, noise));
        start += (length - straight_length(points(path).rev(), noise)).max(1);
        let Some(left) = allowance.checked_sub(length) else { break };
        allowance = left;
    }
    runs
}

fn lie(path: &[Corner], normal: Point) -> Lie {
    /// The sine of the angle below which a facet is in the face's plane.
    const LEVEL: f64 = 0.02;
    let (mut total, mut level, mut covered) = (0.0, 0.0, 0.0);
    for step in path.windows(2) {
        let way = step[1].at - step[0].at;
        total += way.length();
        let facing = step[0].beside.and_then(|beside| way.cross(beside - step[0].at).normalized());
        if let Some(facing) = facing.filter(|facing| facing.cross(normal).length() < LEVEL) {
            level += way.length();
            covered += if facing.dot(normal) > 0.0 { way.length() } else { 0.0 };
        }
    }
    match (covered > total / 2.0, level > total / 2.0) {
        (true, _) => Lie::Upon,
        (_, true) => Lie::Beside,
        _ => Lie::Across,
    }
}
