//! Copies of a triangle: a repeated facet counts once, and a wall that two parts share not at all.
//!
//! The two are told apart by their edges. The surface needs a repeated facet, whose edges would be
//! left odd without it. Around a shared wall, the one part's roof and walls go on into the other's.

use st3d_geometry::has_three_corners;
use st3d_geometry::interrupt::{checkpoint_at, sort};

use crate::edges::{Edges, Side};
use crate::surface::{Triangle, pick, remove};
use crate::vertices::Vertices;

/// How many copies of a triangle face the commoner way, and how many the other.
#[derive(Clone, Copy)]
struct Copies {
    more: u32,
    fewer: u32,
}

/// Where the facets around a wall disagree along more than this share, their facing tells nothing.
const MOST_DISCORD: f64 = 0.125;

/// Keeps one copy of each triangle, and none of a wall between two parts.
pub fn drop_copies(triangles: &mut Vec<Triangle>, vertices: &Vertices) {
    let copies = keep_copies(triangles, |_| 1);
    if copies.iter().all(|copies| copies.more + copies.fewer == 1) {
        return;
    }
    let edges = Edges::of(triangles);
    let mut is_wall = vec![false; triangles.len()];
    // Parts that face outwards each give their wall another way. Copies that face alike are a
    // repeated part, unless the facets around them face any way.
    for trusts_facing in [false, true] {
        let is_suspect = |&at: &u32| {
            let Copies { more, fewer } = copies[at as usize];
            !is_wall[at as usize] && if trusts_facing { fewer > 0 } else { more + fewer > 1 }
        };
        let suspects: Vec<u32> = (0..triangles.len() as u32).filter(is_suspect).collect();
        for (step, mut group) in
            Edges::of(&pick(triangles, &suspects)).pieces().into_iter().enumerate()
        {
            checkpoint_at(step);
            group.iter_mut().for_each(|member| *member = suspects[*member as usize]);
            // Marked for now, so that only the other triangles count at its border.
            group.iter().for_each(|&member| is_wall[member as usize] = true);
            let Border { joined, discordant, open } =
                Border::of(&group, &edges, &is_wall, triangles, vertices);
            if joined <= open || !(trusts_facing || discordant > MOST_DISCORD * joined) {
                group.iter().for_each(|&member| is_wall[member as usize] = false);
            }
        }
    }
    remove(triangles, &is_wall);
}

/// The lengths of a group's border, by what the other triangles do there.
#[derive(Default)]
struct Border {
    /// They close without the group.
    joined: f64,
    /// The part of that where they do not face the same way.
    discordant: f64,
    /// They need the group, or there are none.
    open: f64,
}

impl Border {
    fn of(
        group: &[u32],
        edges: &Edges,
        is_ignored: &[bool],
        triangles: &[Triangle],
        vertices: &Vertices,
    ) -> Self {
        // It makes an edge even, and closes nothing.
        let is_a_fin = |side: &Side| {
            let own = edges.of_triangle(side.triangle).into_iter();
            own.filter(|&edge| edges.sides(edge).len() == 1).count() == 2
        };
        let mut border = Self::default();
        for (step, edge) in edges.border(group).into_iter().enumerate() {
            checkpoint_at(step);
            let sides = edges.sides(edge);
            let others = || sides.iter().filter(|side| !is_ignored[side.triangle as usize]);
            let (count, length) = (others().count(), sides[0].length(vertices));
            if count == 0 || count % 2 == 1 || others().any(is_a_fin) {
                border.open += length;
                continue;
            }
            border.joined += length;
            if 2 * others().filter(|side| side.ascends(triangles)).count() != count {
                border.discordant += length;
            }
        }
        border
    }
}

/// Removes copies in pairs, which leaves the rim as it is.
pub fn cancel_copies(triangles: &mut Vec<Triangle>) {
    keep_copies(triangles, |Copies { more, fewer }| (more + fewer) % 2);
}

/// Removes only the pairs that face opposite ways, which also leaves winding numbers as they are.
pub fn cancel_opposites(triangles: &mut Vec<Triangle>) {
    keep_copies(triangles, |Copies { more, fewer }| more - fewer);
}

/// `kept` says how many of those that face the commoner way stay. Triangles with a repeated corner
/// go. Returns the copies that there were of each triangle that stays.
fn keep_copies(triangles: &mut Vec<Triangle>, kept: impl Fn(Copies) -> u32) -> Vec<Copies> {
    let mut keyed = Vec::with_capacity(triangles.len());
    for (&Triangle { corners: mut corners @ [a, b, c], .. }, index) in triangles.iter().zip(0u32..)
    {
        checkpoint_at(index as usize);
        corners.sort_unstable();
        let facing = (a < b) ^ (b < c) ^ (c < a);
        keyed.extend(has_three_corners(&corners).then_some((corners, index, facing)));
    }
    sort(&mut keyed);
    let mut staying = vec![None; triangles.len()];
    for (step, same) in keyed.chunk_by(|a, b| a.0 == b.0).enumerate() {
        checkpoint_at(step);
        let as_first = same.iter().filter(|copy| copy.2 == same[0].2).count();
        let more = as_first.max(same.len() - as_first);
        let copies = Copies { more: more as u32, fewer: (same.len() - more) as u32 };
        let commoner = same.iter().filter(|copy| (copy.2 == same[0].2) == (more == as_first));
        for copy in commoner.take(kept(copies) as usize) {
            staying[copy.1 as usize] = Some(copies);
        }
    }
    remove(triangles, &staying.iter().map(Option::is_none).collect::<Vec<bool>>());
    staying.into_iter().flatten().collect()
}
