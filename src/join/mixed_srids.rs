//! Finding the pairs of different SRIDs that pass a join's other conditions, which are an error.
//!
//! A table may hold several towns in their own SRIDs, if the join keeps them apart. Trying every such
//! pair would take quadratic time. An equality among the conditions tells which pairs cannot pass.

use st3d_geometry::interrupt::{checkpoint_at, sort};

/// Of the right rows, and of a run's left ones.
pub struct Srids<'a> {
    pub left: &'a [i32],
    pub right: &'a [i32],
    /// One that differs from the first right one.
    pub second_right: Option<i32>,
}

impl Srids<'_> {
    /// A right one that differs.
    pub fn other_than(&self, srid: i32) -> Option<i32> {
        self.right.first().copied().filter(|&first| first != srid).or(self.second_right)
    }

    /// A left and a right SRID that differ.
    pub fn first_mixed(&self) -> Option<(i32, i32)> {
        self.left.iter().find_map(|&left| Some((left, self.other_than(left)?)))
    }
}

/// A row's hash of what the equalities compare, its SRID and its number.
type Entry = (u64, i32, usize);

/// So many pairs are tried in any case, and so many more for each row. After that the conditions
/// are taken to keep the SRIDs apart, and only the pairs within the limit are still checked.
const TRIED_AT_LEAST: usize = 100_000;
const TRIED_FOR_EACH_ROW: usize = 4;

/// The right rows, by hash and SRID.
pub struct SridGroups {
    entries: Vec<Entry>,
    tries_left: usize,
}

impl SridGroups {
    /// A row without a hash equals no other.
    pub fn new(srids: &[i32], mut hash: impl FnMut(usize) -> Option<u64>) -> Self {
        st3d_geometry::memory::require(2 * srids.len() * size_of::<Entry>());
        let entry = |(row, &srid)| {
            checkpoint_at(row);
            Some((hash(row)?, srid, row))
        };
        let mut entries: Vec<Entry> = srids.iter().enumerate().filter_map(entry).collect();
        sort(&mut entries);
        Self { entries, tries_left: TRIED_AT_LEAST }
    }

    /// The right rows to try with a left one, and their SRIDs.
    pub fn suspects(&mut self, hash: u64, srid: i32) -> impl Iterator<Item = (usize, i32)> {
        let place = |is_before: &dyn Fn(&Entry) -> bool| self.entries.partition_point(is_before);
        let lower =
            place(&|entry| entry.0 < hash)..place(&|entry| (entry.0, entry.1) < (hash, srid));
        let higher =
            place(&|entry| (entry.0, entry.1) <= (hash, srid))..place(&|entry| entry.0 <= hash);
        let count = (lower.len() + higher.len()).min(self.tries_left + TRIED_FOR_EACH_ROW);
        self.tries_left = self.tries_left + TRIED_FOR_EACH_ROW - count;
        lower.chain(higher).take(count).map(|at| (self.entries[at].2, self.entries[at].1))
    }
}
