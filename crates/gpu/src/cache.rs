//! Which meshes are on the device, and where.
//!
//! A hand goes round the memory. It evicts what lies in its way, and steps over what a chunk still uses.

use std::collections::VecDeque;
use std::ops::Range;

use st3d_join::{Extent, MeshKey};

use crate::directory::Directory;

struct Entry {
    key: MeshKey,
    extent: Extent,
    cells: Range<usize>,
    /// The last chunk that uses it.
    chunk: u64,
}

#[derive(Default)]
pub struct Cache {
    capacity: usize,
    hand: usize,
    entries: Vec<Entry>,
    spare_entries: Vec<u32>,
    /// The entries' numbers, in the order in which the hand comes to them.
    ahead: VecDeque<u32>,
    /// An outline leaves this when its whole mesh comes, and stays in place for the chunks that use it.
    by_key: Directory,
    /// The one that is being filled, and how many cells its meshes take.
    chunk: u64,
    pub cells_of_chunk: usize,
}

impl Cache {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, ..Self::default() }
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// Returns its number.
    pub fn begin_chunk(&mut self) -> u64 {
        (self.chunk, self.cells_of_chunk) = (self.chunk + 1, 0);
        self.chunk
    }

    #[inline]
    pub fn find(&mut self, key: MeshKey, extent: Extent) -> Option<u32> {
        let entry = &mut self.entries[self.by_key.get(key)? as usize];
        if entry.extent < extent {
            return None;
        }
        if std::mem::replace(&mut entry.chunk, self.chunk) != self.chunk {
            self.cells_of_chunk += entry.cells.len();
        }
        Some(entry.cells.start as u32)
    }

    pub fn forget(&mut self, key: MeshKey) {
        self.by_key.remove_if(key, |_| true);
    }

    /// `None` if the chunks from `earliest_in_use` on leave no such gap.
    pub fn add(
        &mut self,
        (key, extent): (MeshKey, Extent),
        length: usize,
        earliest_in_use: u64,
    ) -> Option<u32> {
        let start = self.make_room(length, earliest_in_use)?;
        let entry = Entry { key, extent, cells: start..start + length, chunk: self.chunk };
        let number = self.spare_entries.pop().unwrap_or(self.entries.len() as u32);
        match self.entries.get_mut(number as usize) {
            Some(spare) => *spare = entry,
            None => self.entries.push(entry),
        }
        self.by_key.insert(key, number);
        self.ahead.push_back(number);
        (self.hand, self.cells_of_chunk) = (start + length, self.cells_of_chunk + length);
        Some(start as u32)
    }

    /// It evicts nothing unless that makes the room.
    fn make_room(&mut self, length: usize, earliest_in_use: u64) -> Option<usize> {
        // Places are counted on past the end, for the hand's next round.
        let (hand, capacity) = (self.hand, self.capacity);
        let unrolled = |cell: usize| if cell < hand { cell + capacity } else { cell };
        let unsplit = |start: usize| match start % capacity + length > capacity {
            true => start.next_multiple_of(capacity),
            false => start,
        };
        let (mut start, mut passed) = (unsplit(hand), 0);
        let twice =
            self.ahead.iter().map(|&it| (it, 0)).chain(self.ahead.iter().map(|&it| (it, 1)));
        for (number, round) in twice {
            let entry = &self.entries[number as usize];
            let at = unrolled(entry.cells.start) + round * capacity;
            if at >= start + length {
                break;
            } else if entry.chunk >= earliest_in_use && at + entry.cells.len() > start {
                start = unsplit(at + entry.cells.len());
            }
            passed += 1;
        }
        if length > capacity || start > hand + capacity {
            return None;
        }
        let room = start % capacity..start % capacity + length;
        let mut kept = Vec::new();
        for number in self.ahead.drain(..passed.min(self.ahead.len())) {
            let Entry { key, ref cells, .. } = self.entries[number as usize];
            if cells.end <= room.start || room.end <= cells.start {
                kept.push(number);
                continue;
            }
            self.by_key.remove_if(key, |entry| entry == number);
            self.spare_entries.push(number);
        }
        // The hand may have come round to some of them again.
        let from_room = |&number: &u32| {
            (self.entries[number as usize].cells.start + capacity - room.start) % capacity
        };
        kept.sort_unstable_by_key(from_room);
        self.ahead.extend(kept);
        Some(room.start)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_that_is_found_or_in_use_is_overwritten() {
        for seed in 0..200 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let (mut cache, mut memory, mut in_use) =
                (Cache::new(100), [u32::MAX; 100], Vec::new());
            let lengths: Vec<usize> =
                (0..40).map(|_| rng.usize(1..=[4, 30, 101][seed as usize % 3])).collect();
            let mut earliest = 0;
            for _ in 0..100 {
                earliest = (cache.begin_chunk() - rng.u64(..2)).max(earliest);
                in_use.retain(|&(chunk, _, _)| chunk >= earliest);
                for object in (0..rng.u8(..5)).map(|_| rng.u32(..40)).collect::<Vec<_>>() {
                    let (key, length) =
                        (MeshKey { numbering: 0, object }, lengths[object as usize]);
                    let found = cache.find(key, Extent::Blocks).or_else(|| {
                        let start = cache.add((key, Extent::Blocks), length, earliest)?;
                        memory[start as usize..][..length].fill(object);
                        Some(start)
                    });
                    let is_free = |start: usize| {
                        let is_used = |(_, _, cells): &(_, _, Range<usize>)| {
                            cells.start < start + length && start < cells.end
                        };
                        start + length <= 100 && !in_use.iter().any(is_used)
                    };
                    assert!(found.is_some() || !(0..100).any(is_free), "{seed}");
                    in_use.extend(
                        found.map(|at| (cache.chunk, object, at as usize..at as usize + length)),
                    );
                    for (_, object, cells) in &in_use {
                        assert!(memory[cells.clone()].iter().all(|cell| cell == object), "{seed}");
                    }
                }
            }
        }
    }
}
