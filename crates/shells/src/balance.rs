//! How often each patch counts, so that every edge is used equally often in both directions.
//!
//! Copies of a patch that face the same way are of two kinds. Those of a repeated part should count
//! once, and those of two parts that overlap and end in one face must both count. So each way in
//! which a patch faces starts at one copy, and gets more only where an edge cannot balance without.

use crate::patches::Patches;
use crate::surface::Surface;

/// A copy that one edge forces can force others at further edges, but such chains are short.
const MOST_ROUNDS: usize = 16;

/// A number for a patch as it runs, and one for it turned over.
type BothWays = [i64; 2];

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

    fn copies(&self) -> Option<BothWays> {
        let total: u32 = self.kinds.iter().map(|&(count, _)| count).sum();
        let &(_, fewest) = self.kinds.iter().find(|&&(count, _)| 2 * count > total)?;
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
    let needed = needed_copies(surface, patches, &most);
    let net = |[forward, backward]: BothWays| {
        (forward + backward > 0).then_some((forward - backward) as i32)
    };
    let given =
        |&Tally { surplus: [least, greatest], .. }: &Tally| (least == greatest).then_some(least);
    [needed.into_iter().map(net).collect(), tallies.iter().map(given).collect()]
}

/// What rises along an edge must match what falls. A patch needs as many copies as the other
/// direction has at least, less all that the others of its own direction could give.
///
/// Each round works from the last one's numbers alone, so that the order of edges plays no part.
fn needed_copies(surface: &Surface, patches: &Patches, most: &[BothWays]) -> Vec<BothWays> {
    let mut least: Vec<BothWays> = most.iter().map(|ways| ways.map(|n| n.min(1))).collect();
    let mut bordering = Vec::new();
    for _ in 0..MOST_ROUNDS {
        let mut raised = least.clone();
        for uses in surface.edges() {
            patches.bordering(uses, &mut bordering);
            for direction in [1, -1] {
                // Each patch, the way in which it runs in this direction, and how often it does.
                let terms = bordering.iter().map(|&(patch, rises)| {
                    (patch as usize, usize::from(rises * direction < 0), i64::from(rises.abs()))
                });
                let spare: i64 = terms
                    .clone()
                    .map(|(patch, way, times)| times * (most[patch][way] - least[patch][1 - way]))
                    .sum();
                for (patch, way, times) in terms.filter(|_| spare >= 0) {
                    raised[patch][way] = raised[patch][way].max(most[patch][way] - spare / times);
                }
            }
        }
        if std::mem::replace(&mut least, raised) == least {
            break;
        }
    }
    least
}
