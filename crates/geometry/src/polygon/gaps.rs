//! Completes what ear clipping leaves of a face that crosses itself.

use std::collections::BTreeSet;

use super::rings::Rings;
use crate::orient2d;

/// Ear clipping skips corners. They still matter: as spikes, as bends out of the plane, and as corners
/// of neighbouring faces. The ring edges and triangle edges left unmatched form loops, which this fills.
pub(super) fn close(rings: Rings, flat: &[[f64; 2]], positions: &mut Vec<u32>) {
    let mut unmatched = BTreeSet::new();
    let sides = positions.as_chunks::<3>().0.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]);
    for edge in rings.edges().chain(sides).flat_map(|(a, b)| [(a, b), (b, a)]) {
        if !unmatched.remove(&edge) {
            unmatched.insert(edge);
        }
    }
    let mut path = Vec::new();
    let mut place_in_path = vec![usize::MAX; rings.len()];
    while let Some(&(start, _)) = unmatched.first() {
        path.clear();
        path.push(start);
        place_in_path[start as usize] = 0;
        let mut at = start;
        while let Some(&(_, next)) = unmatched.range((at, 0)..=(at, u32::MAX)).next() {
            unmatched.remove(&(at, next));
            unmatched.remove(&(next, at));
            at = next;
            // Cutting each loop off as it closes keeps loops that share a corner apart.
            let place = &mut place_in_path[at as usize];
            if path.get(*place) == Some(&at) {
                fill_loop(&path[*place..], flat, positions);
                path.truncate(*place + 1);
            } else {
                *place = path.len();
                path.push(at);
            }
        }
    }
}

/// Clips ears without area first, since a loop may be a bent chain of flat spikes, which a plain fan
/// would give an area.
fn fill_loop(corners: &[u32], flat: &[[f64; 2]], positions: &mut Vec<u32>) {
    let mut rest: Vec<u32> = Vec::with_capacity(corners.len());
    for &corner in corners {
        while let [.., a, b] = rest[..]
            && orient2d(flat[a as usize], flat[b as usize], flat[corner as usize]) == 0
        {
            positions.extend([a, b, corner]);
            rest.pop();
        }
        rest.push(corner);
    }
    for pair in rest[1..].windows(2) {
        positions.extend([rest[0], pair[0], pair[1]]);
    }
}
