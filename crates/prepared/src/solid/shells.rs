//! Which facets bound a volume, and which of them belong together.
//!
//! A shell is a set of facets joined by edges. It is closed when each edge has an even number of
//! facets, so that every ray from a point crosses it with the same parity. Orientation plays no part.

use foldhash::HashMap;
use st3d_geometry::interrupt::{checkpoint_at, sort};
use st3d_geometry::{Facet, Point};

pub const NO_SHELL: u32 = u32::MAX;

pub struct Topology {
    /// One facet of each set of facets that are joined by corners.
    pub part_facets: Vec<u32>,
    /// Each facet's shell, numbered from 0, or [`NO_SHELL`] if it bounds nothing. `None` for an open mesh.
    pub shells: Option<Vec<u32>>,
}

struct Sets(Vec<u32>);

impl Sets {
    fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    fn find(&mut self, mut item: u32) -> u32 {
        while self.0[item as usize] != item {
            self.0[item as usize] = self.0[self.0[item as usize] as usize];
            item = self.0[item as usize];
        }
        item
    }

    fn join(&mut self, a: u32, b: u32) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b) as usize] = a.min(b);
    }
}

/// Numbers vertices as they first appear. Adding zero makes -0 and 0 one.
pub fn weld(numbers: &mut HashMap<[u64; 3], u32>, vertex: Point) -> u32 {
    let next = numbers.len() as u32;
    *numbers.entry(vertex.to_array().map(|coordinate| (coordinate + 0.0).to_bits())).or_insert(next)
}

/// A facet and its exact copies, in any corner order.
struct Distinct {
    corners: [u32; 3],
    first: u32,
    odd_copies: bool,
}

impl Topology {
    pub fn of(facets: impl Iterator<Item = Facet>) -> Self {
        let mut numbers = HashMap::default();
        let mut sorted: Vec<([u32; 3], u32)> = Vec::new();
        for (facet, index) in facets.zip(0..) {
            checkpoint_at(index as usize);
            let mut corners = facet.map(|corner| weld(&mut numbers, corner));
            corners.sort_unstable();
            sorted.push((corners, index));
        }
        let mut parts = Sets::new(numbers.len());
        drop(numbers);
        for &([a, b, c], _) in &sorted {
            parts.join(a, b);
            parts.join(a, c);
        }
        let mut first_vertices: Vec<_> =
            sorted.iter().filter(|([a, ..], _)| parts.find(*a) == *a).collect();
        sort(&mut first_vertices);
        first_vertices.dedup_by_key(|([a, ..], _)| *a);
        let part_facets = first_vertices.iter().map(|(_, index)| *index).collect();

        let facet_count = sorted.len();
        sorted.retain(|([a, b, c], _)| a != b && b != c);
        sort(&mut sorted);
        let distinct: Vec<Distinct> = sorted
            .chunk_by(|a, b| a.0 == b.0)
            .map(|copies| Distinct {
                corners: copies[0].0,
                first: copies[0].1,
                odd_copies: copies.len() % 2 == 1,
            })
            .collect();
        Self { part_facets, shells: shells(&distinct, facet_count) }
    }
}

/// Copies of a facet are either redundant, as in double-sided models, or cancel, as where two
/// cubes share a wall. Each shell is read in the way that closes it, the first if both do.
fn shells(distinct: &[Distinct], facet_count: usize) -> Option<Vec<u32>> {
    let edges_of = |(facet, number): (&Distinct, u32)| {
        let [a, b, c] = facet.corners;
        [(a, b, number), (b, c, number), (a, c, number)]
    };
    let mut edges: Vec<(u32, u32, u32)> = distinct.iter().zip(0..).flat_map(edges_of).collect();
    sort(&mut edges);
    let by_edge = || edges.chunk_by(|p, q| (p.0, p.1) == (q.0, q.1));
    let mut sets = Sets::new(distinct.len());
    for (step, around) in by_edge().enumerate() {
        checkpoint_at(step);
        around[1..].iter().for_each(|other| sets.join(around[0].2, other.2));
    }
    // For each set's first facet: does it close with copies counted once, and with them cancelled?
    let mut closes = vec![(true, false); distinct.len()];
    for (facet, number) in distinct.iter().zip(0..) {
        closes[sets.find(number) as usize].1 |= facet.odd_copies;
    }
    for around in by_edge() {
        let (once, cancelled) = &mut closes[sets.find(around[0].2) as usize];
        *once &= around.len() % 2 == 0;
        *cancelled &=
            around.iter().filter(|edge| distinct[edge.2 as usize].odd_copies).count() % 2 == 0;
    }
    let (mut shells, mut numbers) = (vec![NO_SHELL; facet_count], HashMap::default());
    for (facet, number) in distinct.iter().zip(0..) {
        let (set, next) = (sets.find(number), numbers.len() as u32);
        match closes[set as usize] {
            (false, false) => return None,
            (false, true) if !facet.odd_copies => {}
            _ => shells[facet.first as usize] = *numbers.entry(set).or_insert(next),
        }
    }
    (!distinct.is_empty()).then_some(shells)
}
