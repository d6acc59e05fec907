//! How often each patch counts, so that every edge is used equally often in both directions.
//!
//! Copies of a patch that face the same way are of two kinds. Those of a repeated part should count
//! once, and those of two parts that overlap and end in one face must both count. So each way in
//! which a patch faces starts at one copy, and gets more only where an edge cannot balance without.

use crate::fewest_copies::{BothWays, Edge, fewest_copies};
use crate::patches::Patches;
use crate::surface::Surface;

/// What a patch's triangles say of their copies. Most of them decide, so that strays do no harm.
#[derive(Clone, Copy)]
struct Tally {
    /// For triangles that face forward, backward and both ways: their number, and their fewest copies.
    kinds: [(u32, [u32; 2]); 3],
    /// The least and the greatest surplus of forward copies.
    surplus: [i32; 2],
}

impl Tally {
    const EMPTY: Self = Self { kinds: [(0, [u32::MAX; 2]); 3], surplus: [i32::MAX, i32::MIN] };

    fn add(&mut self, [forward, backward]: [u32; 2]) {
        let kind = usize::from(backward > 0) + usize::from(forward > 0 && backward > 0);
        let (count, fewest) = &mut self.kinds[kind];
        (*count, *fewest) = (*count + 1, [fewest[0].min(forward), fewest[1].min(backward)]);
        let surplus = forward as i32 - backward as i32;
        self.surplus = [self.surplus[0].min(surplus), self.surplus[1].max(surplus)];
    }

    fn size(&self) -> u32 {
        self.kinds.iter().map(|&(count, _)| count).sum()
    }

    fn copies(&self) -> Option<BothWays> {
        let &(_, fewest) = self.kinds.iter().find(|&&(count, _)| 2 * count > self.size())?;
        Some(fewest.map(i64::from))
    }
}

/// By patch: how often it counts, negative if it is turned over. `None` where that cannot be said.
pub(crate) type Weights = Vec<Option<i32>>;

/// The weights to try, in turn: with as few copies as can be, and with all that were given.
pub(crate) fn candidates(surface: &Surface, patches: &Patches) -> [Weights; 2] {
    let mut tallies = vec![Tally::EMPTY; surface.triangles.len()];
    for (triangle, number) in surface.triangles.iter().zip(0..) {
        st3d_geometry::interrupt::checkpoint_at(number as usize);
        let ((patch, sign), mut copies) =
            (patches.place(number), [triangle.forward_copies, triangle.backward_copies]);
        copies.rotate_left(usize::from(sign < 0));
        if !patches.is_twisted[patch as usize] {
            tallies[patch as usize].add(copies);
        }
    }
    let most: Vec<BothWays> = tallies.iter().map(|t| t.copies().unwrap_or_default()).collect();
    let sizes: Vec<u32> = tallies.iter().map(Tally::size).collect();
    let needed = fewest_copies(&borders(surface, patches), most, &sizes);
    let net = |[forward, backward]: BothWays| {
        (forward + backward > 0).then_some((forward - backward) as i32)
    };
    let given =
        |&Tally { surplus: [least, greatest], .. }: &Tally| (least == greatest).then_some(least);
    [needed.into_iter().map(net).collect(), tallies.iter().map(given).collect()]
}

/// Each distinct edge that is a border of patches.
fn borders(surface: &Surface, patches: &Patches) -> Vec<Edge> {
    let (mut edges, mut bordering) = (Vec::new(), Vec::new());
    for uses in surface.edges() {
        patches.bordering(uses, &mut bordering);
        edges.extend((!bordering.is_empty()).then(|| bordering.clone()));
    }
    st3d_geometry::interrupt::sort(&mut edges);
    edges.dedup();
    edges
}
