//! The fewest copies of each patch with which every edge balances.
//!
//! What rises along an edge must match what falls. Most edges leave no choice of which patch makes up
//! a lack. Where a few repeated parts overlap they do, and the choices are searched.

use st3d_geometry::interrupt::{checkpoint_at, checkpoint_at_slow, sort};

use crate::sets::Sets;

/// A copy that one edge forces can force others at further edges, but such chains are short.
const MOST_ROUNDS: usize = 16;

/// The search gives up past these, and repeated parts then count as often as they were given.
const MOST_SEARCHED_EDGES: usize = 500;
const MOST_ADDED_COPIES: usize = 100;
const MOST_STEPS: usize = 5000;

/// A number for a patch as it runs, and one for it turned over.
pub(crate) type BothWays = [i64; 2];

/// The patches at an edge, each with how much oftener it rises along it than it falls.
pub(crate) type Edge = Vec<(u32, i32)>;

/// By patch. Each way that has any copies keeps one. The edges balance unless no way was found.
/// Among several ways, the one with the fewest triangles wins: `sizes` has each patch's number.
pub(crate) fn fewest_copies(edges: &[Edge], most: Vec<BothWays>, sizes: &[u32]) -> Vec<BothWays> {
    let least = most.iter().map(|ways| ways.map(|count| count.min(1))).collect();
    let mut copies = Copies { least, most };
    for _ in 0..MOST_ROUNDS {
        if !copies.add_forced(edges) {
            break;
        }
    }
    for group in copies.entangled(edges).chunk_by(|a, b| a.0 == b.0) {
        if group.len() <= MOST_SEARCHED_EDGES {
            let edges = group.iter().map(|&(_, edge)| edge).collect();
            let mut search = Search { edges, sizes, added: Vec::new(), best: None, steps: 0 };
            search.go_on(&mut copies);
            let found = search.best.filter(|_| search.steps <= MOST_STEPS);
            found.into_iter().flatten().for_each(|(patch, way)| copies.least[patch][way] += 1);
        }
    }
    copies.least
}

struct Copies {
    least: Vec<BothWays>,
    most: Vec<BothWays>,
}

/// Each patch at an edge, the way in which it runs in a direction (1 or -1), and how often it does.
fn running(edge: &Edge, direction: i64) -> impl Iterator<Item = (usize, usize, i64)> + Clone {
    edge.iter().map(move |&(patch, rises)| {
        (patch as usize, usize::from(i64::from(rises) * direction < 0), rises.abs().into())
    })
}

impl Copies {
    /// A patch needs as many copies as the other direction has at least, less all that the others of
    /// its own could give. It works from the old numbers alone, so that the order of edges plays no part.
    fn add_forced(&mut self, edges: &[Edge]) -> bool {
        let (Self { least, most }, mut raised) = (&*self, self.least.clone());
        for (step, edge) in edges.iter().enumerate() {
            checkpoint_at(step);
            for terms in [1, -1].map(|direction| running(edge, direction)) {
                let spare = |(patch, way, times): (usize, usize, i64)| {
                    times * (most[patch][way] - least[patch][1 - way])
                };
                let spare: i64 = terms.clone().map(spare).sum();
                for (patch, way, times) in terms.filter(|_| spare >= 0) {
                    raised[patch][way] = raised[patch][way].max(most[patch][way] - spare / times);
                }
            }
        }
        std::mem::replace(&mut self.least, raised) != self.least
    }

    /// The edges that have a patch with spare copies, in groups that share no such patch.
    fn entangled<'a>(&self, edges: &'a [Edge]) -> Vec<(u32, &'a Edge)> {
        let with_spare = |edge: &'a Edge| {
            edge.iter()
                .map(|&(patch, _)| patch)
                .filter(|&at| self.least[at as usize] != self.most[at as usize])
        };
        let mut groups = Sets::new(self.most.len());
        for edge in edges {
            with_spare(edge).zip(with_spare(edge).skip(1)).for_each(|(a, b)| groups.join(a, b));
        }
        let grouped = |edge| Some((groups.root(with_spare(edge).next()?), edge));
        let mut grouped: Vec<_> = edges.iter().filter_map(grouped).collect();
        sort(&mut grouped);
        grouped
    }

    /// The patches and ways of which one more copy would help an edge. `None` if it balances.
    fn cures(&self, edge: &Edge) -> Option<Vec<(usize, usize)>> {
        let net = |(patch, way, times): (usize, usize, i64)| {
            times * (self.least[patch][way] - self.least[patch][1 - way])
        };
        let lacking = -running(edge, 1).map(net).sum::<i64>().signum();
        let ways = running(edge, lacking).map(|(patch, way, _)| (patch, way));
        (lacking != 0).then(|| {
            ways.filter(|&(patch, way)| self.least[patch][way] < self.most[patch][way]).collect()
        })
    }
}

struct Search<'a> {
    edges: Vec<&'a Edge>,
    sizes: &'a [u32],
    added: Vec<(usize, usize)>,
    best: Option<Vec<(usize, usize)>>,
    steps: usize,
}

impl Search<'_> {
    fn cost(&self, added: &[(usize, usize)]) -> u64 {
        added.iter().map(|&(patch, _)| u64::from(self.sizes[patch])).sum()
    }

    /// Tries each cure of the edge that has the fewest, and leaves `copies` as they were.
    fn go_on(&mut self, copies: &mut Copies) {
        self.steps += 1;
        checkpoint_at_slow(self.steps);
        let cures = self.edges.iter().filter_map(|edge| copies.cures(edge)).min_by_key(Vec::len);
        let Some(cures) = cures else { return self.best = Some(self.added.clone()) };
        let allowed: Vec<i64> = cures.iter().map(|&(patch, way)| copies.most[patch][way]).collect();
        for &(patch, way) in &cures {
            let cost = self.cost(&self.added) + u64::from(self.sizes[patch]);
            let is_beaten = self.best.as_ref().is_some_and(|best| self.cost(best) <= cost);
            if is_beaten || self.added.len() == MOST_ADDED_COPIES || self.steps > MOST_STEPS {
                continue;
            }
            copies.least[patch][way] += 1;
            self.added.push((patch, way));
            self.go_on(copies);
            self.added.pop();
            copies.least[patch][way] -= 1;
            // Every solution with more of it has now been seen.
            copies.most[patch][way] = copies.least[patch][way];
        }
        cures
            .into_iter()
            .zip(allowed)
            .for_each(|((patch, way), most)| copies.most[patch][way] = most);
    }
}
