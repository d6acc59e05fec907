//! What a join of meshes keeps of its coprocessor from chunk to chunk.

use std::time::Duration;

use super::coprocessor::MeshKey;
use super::share::Share;
use crate::pair::Pair;

/// A shared coprocessor first takes part in one of so many parts of a chunk.
const PARTS: usize = 8;

/// Fewer pairs would not show what it can do.
const SHORTEST_PART: usize = 256;

pub(crate) struct Lending {
    right_count: u32,
    /// Of the right objects, and of this run's left ones.
    numberings: [u64; 2],
    /// Of the batches in a round.
    pub share: Share,
    /// Of the join's chunks. Threads read meshes faster on their own than in a round, which a
    /// coprocessor has to make up for too.
    share_of_chunks: Share,
    parts: usize,
}

impl Lending {
    pub fn new(right_count: usize) -> Self {
        let numberings = [(); 2].map(|()| MeshKey::new_numbering());
        let (share, share_of_chunks) = Default::default();
        Self { right_count: right_count as u32, numberings, share, share_of_chunks, parts: 1 }
    }

    pub fn renumber_left(&mut self) {
        self.numberings[1] = MeshKey::new_numbering();
    }

    #[inline]
    pub(super) fn key(&self, object: u32) -> MeshKey {
        match object.checked_sub(self.right_count) {
            None => MeshKey { numbering: self.numberings[0], object },
            Some(object) => MeshKey { numbering: self.numberings[1], object },
        }
    }

    /// In how many of a chunk's first pairs a shared coprocessor has earned a part. A left object's stay together.
    pub fn earned_pairs(&self, pairs: &[Pair]) -> usize {
        let length = (pairs.len() * self.parts / PARTS).max(SHORTEST_PART).min(pairs.len());
        if length == 0 || !self.share_of_chunks.may_lend(1) {
            return 0;
        }
        length
            + pairs[length..].iter().take_while(|pair| pair.left == pairs[length - 1].left).count()
    }

    /// How many pairs were decided in what time: with the coprocessor, and then without it.
    pub fn note_chunk(&mut self, with: (usize, Duration), without: (usize, Duration)) {
        self.share_of_chunks.note_lending(with.0, with.1);
        self.share_of_chunks.note_cpu(without.0, without.1);
        if with.0 > 0 {
            let pays = self.share_of_chunks.has_paid(with.0, with.1);
            self.parts = if pays { self.parts * 2 } else { self.parts / 2 }.clamp(1, PARTS);
        }
    }
}
