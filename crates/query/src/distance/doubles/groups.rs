//! Facets that have been read, cut into groups of four, sixteen and so on as a walk asks for them.

use st3d_geometry::Facet;
use st3d_geometry::memory::make_room;
use st3d_geometry::simd::Simd;
use st3d_prepared::cuts::{Proportions, Spot, set_oversized_apart};

use super::branch::{Branch, Content};
use super::enclosure::Enclosure;
use super::leaf::{LEAF_FACETS, Leaf};

/// Setting oversized facets apart does not halve a group, and so is allowed only this often.
const MOST_UNEVEN_CUTS: u8 = 4;

/// A run of the spots, and what has been made of it so far.
#[derive(Clone, Copy)]
struct Group {
    start: usize,
    end: usize,
    uneven_cuts: u8,
    branch: Option<u32>,
    leaf: Option<u32>,
}

#[derive(Default)]
pub(super) struct Groups {
    facets: Vec<Facet>,
    spots: Vec<Spot>,
    groups: Vec<Group>,
    branches: Vec<Branch>,
    leaves: Vec<Leaf>,
}

impl Groups {
    pub fn clear(&mut self) {
        self.facets.clear();
        self.spots.clear();
        self.groups.clear();
        self.branches.clear();
        self.leaves.clear();
    }

    pub fn facets(&self) -> &[Facet] {
        &self.facets
    }

    pub fn add_facet(&mut self, facet: Facet) {
        make_room(&mut self.facets, 1);
        make_room(&mut self.spots, 1);
        self.spots.push(Spot::of(facet, self.facets.len() as u32));
        self.facets.push(facet);
    }

    /// A new group of the facets that were added from number `first` on.
    pub fn group_from(&mut self, first: usize) -> u32 {
        self.add_group(first, self.spots.len(), 0)
    }

    fn add_group(&mut self, start: usize, end: usize, uneven_cuts: u8) -> u32 {
        make_room(&mut self.groups, 1);
        self.groups.push(Group { start, end, uneven_cuts, branch: None, leaf: None });
        self.groups.len() as u32 - 1
    }

    #[inline(always)]
    pub fn first_facet(&self, group: u32) -> &Facet {
        &self.facets[self.spots[self.groups[group as usize].start].facet as usize]
    }

    /// The number of a group's branch.
    #[inline(always)]
    pub fn open(&mut self, group: u32) -> u32 {
        self.groups[group as usize].branch.unwrap_or_else(|| self.grow(group))
    }

    #[inline(always)]
    pub fn branch(&self, number: u32) -> &Branch {
        &self.branches[number as usize]
    }

    /// For a group of few facets.
    #[inline(always)]
    pub fn leaf<S: Simd>(&mut self, simd: S, group: u32) -> &Leaf {
        let Group { start, end, leaf, .. } = self.groups[group as usize];
        let number = leaf.unwrap_or(self.leaves.len() as u32);
        if leaf.is_none() {
            let spots = [0, 1, 2, 3].map(|lane| &self.spots[(start + lane).min(end - 1)]);
            let facets = spots.map(|spot| &self.facets[spot.facet as usize]);
            make_room(&mut self.leaves, 1);
            self.leaves.push(Leaf::of(simd, facets, end - start));
            self.groups[group as usize].leaf = Some(number);
        }
        &self.leaves[number as usize]
    }

    /// Around a run of the spots.
    fn enclosure(&self, start: usize, end: usize) -> Enclosure {
        let facets = self.spots[start..end].iter().map(|spot| &self.facets[spot.facet as usize]);
        Enclosure::around(facets)
    }

    fn grow(&mut self, group: u32) -> u32 {
        let Group { start, end, uneven_cuts, .. } = self.groups[group as usize];
        let spots = &mut self.spots[start..end];
        let may_be_uneven = spots.len() > LEAF_FACETS && uneven_cuts < MOST_UNEVEN_CUTS;
        let (ends, uneven_cuts) = match may_be_uneven.then(|| set_oversized_apart(spots)).flatten()
        {
            Some(middle) => ([middle, spots.len(), spots.len(), spots.len()], uneven_cuts + 1),
            None => (quarter(spots), uneven_cuts),
        };
        let (mut branch, mut from) = (Branch::default(), start);
        for (lane, to) in ends.map(|end| start + end).into_iter().enumerate() {
            let content = match to - from {
                0 => continue,
                1 => Content::Facet(self.add_group(from, to, uneven_cuts)),
                2..=LEAF_FACETS => Content::Few(self.add_group(from, to, uneven_cuts)),
                _ => Content::Group(self.add_group(from, to, uneven_cuts)),
            };
            branch.set(lane, &self.enclosure(from, to), content);
            from = to;
        }
        make_room(&mut self.branches, 1);
        self.branches.push(branch);
        *self.groups[group as usize].branch.insert(self.branches.len() as u32 - 1)
    }
}

/// Cuts facets into up to four runs, and returns their ends. All but the last are as long as a power
/// of four, so that the branches below are full.
fn quarter(spots: &mut [Spot]) -> [usize; 4] {
    let run = 4usize.pow(spots.len().saturating_sub(1).max(1).ilog(4));
    let ends = [1, 2, 3, 4].map(|runs| spots.len().min(runs * run));
    if run > 1 {
        let proportions = Proportions::of(spots);
        for (from, at, to) in
            [(0, ends[1], ends[3]), (0, ends[0], ends[1]), (ends[1], ends[2], ends[3])]
        {
            if at < to {
                proportions.cut(&mut spots[from..to], at - from);
            }
        }
    }
    ends
}
