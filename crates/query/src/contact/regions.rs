//! Cutting convex polygons into convex pieces that do not overlap each other.
//!
//! Edges of shadows often differ only by rounding. A general polygon union resolves those in millions
//! of steps that cannot be cancelled, where a cut with a tolerance passes over them.

use st3d_geometry::interrupt::checkpoint;

use super::polygons::Polygons;
use crate::nearby::flat::{self, Line, Spot};

/// With more polygons than this, halving them pays.
const FEW: usize = 16;

/// By so many tolerances a polygon may reach past the line of one of its own edges.
const LEEWAY: f64 = 4.0;

/// It may take the polygons.
pub fn union_area(polygons: &mut Polygons, tolerance: f64) -> f64 {
    if polygons.len() <= FEW && are_apart(polygons, tolerance) {
        return polygons.iter().map(flat::area).sum();
    }
    let mut area = 0.0;
    for_each_piece(std::mem::take(polygons), tolerance, |piece| area += flat::area(piece));
    area
}

/// As the shadows of one face's facets are: an edge of one of any two has all of the other beyond it.
fn are_apart(polygons: &Polygons, tolerance: f64) -> bool {
    let parts = |one: &[Spot], other: &[Spot]| {
        let mut edges = one.iter().zip(one.iter().cycle().skip(1));
        edges.any(|(&from, &to)| {
            let [x, y] = [to[0] - from[0], to[1] - from[1]];
            let margin = tolerance * x.abs().max(y.abs());
            let left = |spot: &Spot| x * (spot[1] - from[1]) - y * (spot[0] - from[0]);
            margin > 0.0
                && other.iter().all(|spot| left(spot) <= margin)
                && one.iter().all(|spot| left(spot) >= -margin)
        })
    };
    (1..polygons.len()).all(|at| {
        let one = polygons.get(at);
        polygons.iter().take(at).all(|other| parts(one, other) || parts(other, one))
    })
}

/// The pieces cover what the polygons do, but for strips no wider than `tolerance`.
pub fn for_each_piece(mut polygons: Polygons, tolerance: f64, mut visit: impl FnMut(&[Spot])) {
    polygons.sort();
    if polygons.len() <= FEW && are_apart(&polygons, tolerance) {
        return polygons.iter().for_each(visit);
    }
    let (mut waiting, mut largest) = (vec![polygons], Vec::new());
    while let Some(mut group) = waiting.pop() {
        checkpoint();
        if group.is_empty() {
            continue;
        } else if group.len() == 1 {
            visit(group.get(0));
        } else if let Some(line) = halving_line(&group, tolerance) {
            waiting.push(group.split_off_right(&line, tolerance));
            waiting.push(group);
        } else {
            // The others matter only beyond the largest's edges. That also parts fans and strips.
            group.pop_into(&mut largest);
            if flat::area(&largest) <= tolerance * flat::extent(&largest) {
                // What cuts have left of it is too thin for its edges to enclose anything.
                waiting.push(std::mem::take(&mut group));
            }
            for (at, &from) in largest.iter().enumerate() {
                // An edge that is as short as the rounding may point anywhere, also into the polygon.
                let line = Line::through(from, largest[(at + 1) % largest.len()]).filter(|line| {
                    !group.is_empty() && !line.sides(&largest, LEEWAY * tolerance)[1]
                });
                let beyond = line.map(|line| group.split_off_right(&line, tolerance));
                waiting.extend(beyond.filter(|beyond| !beyond.is_empty()));
            }
            visit(&largest);
        }
    }
}

/// A line along an axis that parts the polygons evenly, or else cuts few of them.
fn halving_line(group: &Polygons, tolerance: f64) -> Option<Line> {
    if group.len() <= FEW {
        return None;
    }
    let [low, high] = flat::bounds(group.iter().map(|polygon| polygon[0]));
    let middle @ [x, y] = flat::along([low, high], 0.5);
    let mut ends = [[x, y + 1.0], [x + 1.0, y]];
    if high[0] - low[0] < high[1] - low[1] {
        ends.reverse();
    }
    ends.into_iter().filter_map(|end| Line::through(middle, end)).find(|line| {
        let sides = group.iter().map(|polygon| line.sides(polygon, tolerance));
        let counts = sides.fold([0; 2], |[l, r], [p, q]| [l + usize::from(p), r + usize::from(q)]);
        let is_even = 4 * counts[0].max(counts[1]) <= 3 * group.len();
        let cuts_few = counts[0].max(counts[1]) < group.len()
            && 8 * (counts[0] + counts[1]) <= 9 * group.len();
        is_even || cuts_few
    })
}
