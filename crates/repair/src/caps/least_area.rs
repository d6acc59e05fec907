//! Spans a loop that is not flat with the triangles of least area among its own corners.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use st3d_geometry::interrupt::checkpoint_at;

use crate::rims::Corner;

/// The search takes cubic time. Longer loops are first cut down to this many corners.
const MOST_SEARCHED: usize = 96;

pub fn span(corners: &[Corner]) -> Vec<[u32; 3]> {
    let mut triangles = Vec::with_capacity(corners.len());
    if corners.len() > MOST_SEARCHED {
        search(&clip_smallest_ears(corners, &mut triangles), &mut triangles);
    } else {
        search(corners, &mut triangles);
    }
    triangles
}

fn double_area([a, b, c]: [Corner; 3]) -> f64 {
    (b.at - a.at).cross(c.at - a.at).length()
}

/// The best span of the corners from `first` to `last` is one triangle on that chord, and the best
/// spans on its other two sides.
fn search(corners: &[Corner], triangles: &mut Vec<[u32; 3]>) {
    let count = corners.len();
    // For each chord, the least area and the apex that gives it.
    let mut best = vec![(0.0, 0); count * count];
    for length in 2..count {
        for (first, last) in (0..count).zip(length..count) {
            let choices = (first + 1..last).map(|apex| {
                let own = double_area([first, apex, last].map(|at| corners[at]));
                (best[first * count + apex].0 + best[apex * count + last].0 + own, apex)
            });
            let least = choices.min_by(|a, b| a.0.total_cmp(&b.0));
            best[first * count + last] = least.expect("the chord skips a corner");
        }
    }
    let mut chords = vec![(0, count - 1)];
    while let Some((first, last)) = chords.pop() {
        if last - first > 1 {
            let apex = best[first * count + last].1;
            triangles.push([first, apex, last].map(|at| corners[at].vertex));
            chords.extend([(first, apex), (apex, last)]);
        }
    }
}

/// Returns the corners that are left.
fn clip_smallest_ears(corners: &[Corner], triangles: &mut Vec<[u32; 3]>) -> Vec<Corner> {
    let count = corners.len();
    // Each corner's neighbours, until it is clipped.
    let mut links: Vec<_> =
        (0..count).map(|at| Some([(at + count - 1) % count, (at + 1) % count])).collect();
    let ear = |at: usize, [before, after]: [usize; 2]| {
        let area = double_area([before, at, after].map(|at| corners[at]));
        // Without the chord, a straight stretch would become one fan of ever longer slivers.
        let chord = (corners[after].at - corners[before].at).length_squared();
        Reverse(((area + 0.01 * chord).to_bits(), at, [before, after]))
    };
    let mut ears = BinaryHeap::with_capacity(count);
    for (at, neighbours) in links.iter().flatten().enumerate() {
        checkpoint_at(at);
        ears.push(ear(at, *neighbours));
    }
    let mut left = count;
    while left > MOST_SEARCHED
        && let Some(Reverse((_, at, [before, after]))) = ears.pop()
    {
        if links[at] != Some([before, after]) {
            continue;
        }
        checkpoint_at(left);
        triangles.push([before, at, after].map(|at| corners[at].vertex));
        (links[at], left) = (None, left - 1);
        for (neighbour, side, other) in [(before, 1, after), (after, 0, before)] {
            if let Some(neighbours) = &mut links[neighbour] {
                neighbours[side] = other;
                ears.push(ear(neighbour, *neighbours));
            }
        }
    }
    corners.iter().zip(links).filter_map(|(&corner, links)| links.and(Some(corner))).collect()
}
