//! What a join of meshes keeps of its coprocessor from chunk to chunk.

use std::time::Instant;

use super::accelerator::Offer;
use super::coprocessor::MeshKey;
use super::share::Share;

pub(crate) struct Lending {
    right_count: usize,
    /// Of the right objects, and of this run's left ones.
    numberings: [u64; 2],
    /// Of the batches in a round.
    pub share: Share,
    /// Of the join's chunks. Threads read meshes faster on their own than in a round, which a
    /// coprocessor has to make up for too.
    share_of_chunks: Share,
    /// When this chunk began, its open pairs, and whether the coprocessor takes part.
    timed: Option<(Instant, usize, bool)>,
}

impl Lending {
    pub fn new(right_count: usize) -> Self {
        let numberings = [(); 2].map(|()| MeshKey::new_numbering());
        let (share, share_of_chunks, timed) = Default::default();
        Self { right_count, numberings, share, share_of_chunks, timed }
    }

    pub fn renumber_left(&mut self) {
        self.numberings[1] = MeshKey::new_numbering();
    }

    #[inline]
    pub(super) fn key(&self, object: u32) -> MeshKey {
        let numbering = self.numberings[usize::from(object as usize >= self.right_count)];
        MeshKey { numbering, object }
    }

    /// Turns a shared coprocessor down, unless it has earned a part in this chunk.
    pub fn begin_chunk<'a>(
        &mut self,
        offer: Option<Offer<'a>>,
        open_pairs: usize,
    ) -> Option<Offer<'a>> {
        if !offer.as_ref()?.is_shared {
            return offer;
        }
        let takes_part = self.share_of_chunks.may_lend(1);
        self.timed = (open_pairs > 0).then(|| (Instant::now(), open_pairs, takes_part));
        offer.filter(|_| takes_part)
    }

    pub fn end_chunk(&mut self) {
        match self.timed.take() {
            Some((start, pairs, true)) => self.share_of_chunks.note_lending(pairs, start.elapsed()),
            Some((start, pairs, false)) => self.share_of_chunks.note_cpu(pairs, start.elapsed()),
            None => {}
        }
    }
}
