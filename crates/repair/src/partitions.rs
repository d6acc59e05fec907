//! Finds the walls that stand under a roof, where just one of two neighbours gives them.
//!
//! Counting edges would not do: the walls around a house in the middle of a block form a ring like
//! that of a courtyard. But they meet the roofs from behind.

use std::f64::consts::TAU;

use st3d_geometry::interrupt::checkpoint_at;

use crate::edges::{Edges, Side};
use crate::pieces::is_bent;
use crate::surface::{Triangle, pick};
use crate::vertices::Vertices;

/// The flat patches with a free edge that lie behind two others. The triangles must be oriented.
pub fn partitions(triangles: &[Triangle], vertices: &Vertices) -> Vec<Vec<u32>> {
    let edges = Edges::of(triangles);
    let patches = edges.patches();
    let (mut patch_of, mut free_shares) = (vec![0; triangles.len()], Vec::new());
    for (number, patch) in patches.iter().enumerate() {
        checkpoint_at(number);
        patch.iter().for_each(|&member| patch_of[member as usize] = number);
        free_shares.push(free_share(patch, &edges, vertices));
    }
    let patch = |side: Side| patch_of[side.triangle as usize];
    let mut is_behind = vec![false; patches.len()];
    for sides in edges.all() {
        let Some((inner, outer)) = innermost(sides, triangles, vertices) else { continue };
        // An outer wall is behind the roof and its eaves, too. Those are free along most of their border.
        if outer.into_iter().all(|side| free_shares[patch(side)] < 0.5) {
            is_behind[patch(inner)] = true;
        }
    }
    let is_partition = |(number, patch): &(usize, Vec<u32>)| {
        is_behind[*number]
            && free_shares[*number] > 0.0
            && !is_bent(&pick(triangles, patch), vertices)
    };
    patches.into_iter().enumerate().filter(is_partition).map(|(_, patch)| patch).collect()
}

/// The share of a patch's border that no other triangle meets.
fn free_share(patch: &[u32], edges: &Edges, vertices: &Vertices) -> f64 {
    let (mut free, mut whole) = (0.0, f64::MIN_POSITIVE);
    for sides in edges.border(patch).into_iter().map(|edge| edges.sides(edge)) {
        let length = sides[0].length(vertices);
        whole += length;
        free += if sides.len() == 1 { length } else { 0.0 };
    }
    free / whole
}

/// Of three triangles at an edge, the one that lies behind the other two, and those.
///
/// One runs along the edge against the others, and makes a surface with either. Of those, the
/// first that is met on turning backwards from it is inside the surface that it makes with the second.
fn innermost(
    sides: &[Side],
    triangles: &[Triangle],
    vertices: &Vertices,
) -> Option<(Side, [Side; 2])> {
    let &[a, b, c] = sides else { return None };
    let ascends = |side: Side| side.ascends(triangles);
    let [lone, first, second] = [[a, b, c], [b, c, a], [c, a, b]]
        .into_iter()
        .find(|&[lone, p, q]| ascends(lone) != ascends(p) && ascends(lone) != ascends(q))?;
    let [from, to] = lone.ends.map(|end| vertices.at(end));
    let axis = (if ascends(lone) { from - to } else { to - from }).normalized()?;
    let spoke = |side: Side| axis.cross(vertices.at(side.opposite_corner(triangles)) - from);
    let turn = |side: Side| {
        let sine = spoke(lone).cross(spoke(side)).dot(axis);
        sine.atan2(spoke(lone).dot(spoke(side))).rem_euclid(TAU)
    };
    Some(if turn(first) < turn(second) { (first, [lone, second]) } else { (second, [lone, first]) })
}
