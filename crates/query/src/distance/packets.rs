//! Facets in single precision, in runs of eight that are converted once and used many times.

use st3d_geometry::Facet;
use st3d_geometry::simd::LANES;
use st3d_prepared::{Frame, LeafRun, Packet, StoredError, Voxel};

use super::finalists::MOST_RUNS;

/// Leaves' packets cached for each side. A leaf is usually met several times in a row.
const CACHED: usize = 64;

/// Each side's cached packets, and after them those of its finalists.
pub(super) struct Packets {
    slots: [[Packet; CACHED + MOST_RUNS]; 2],
    /// The search that made each cached packet, and the number of its first facet.
    tags: [[(u64, u32); CACHED]; 2],
    search: u64,
}

impl Default for Packets {
    fn default() -> Self {
        Self {
            slots: [[Packet::default(); CACHED + MOST_RUNS]; 2],
            tags: [[(0, 0); CACHED]; 2],
            search: 0,
        }
    }
}

impl Packets {
    #[inline(always)]
    pub fn forget(&mut self) {
        self.search += 1;
    }

    #[inline(always)]
    pub fn of(&self, run: Run) -> &Packet {
        &self.slots[run.side][run.slot]
    }

    /// The result lasts until the next one of its side is asked for.
    #[inline(always)]
    pub fn of_leaf<'v>(
        &mut self,
        frame: &Frame,
        side: usize,
        run: LeafRun<'v>,
    ) -> Result<Run<'v>, StoredError> {
        let LeafRun { voxel, leaf, first, corners } = run;
        let slot = (voxel.index as usize * LANES + leaf) % CACHED;
        let tag = (self.search, voxel.facet_number(first));
        if self.tags[side][slot] != tag {
            self.slots[side][slot].fill(&run, frame)?;
            self.tags[side][slot] = tag;
        }
        Ok(Run { originals: Originals::Leaf(voxel, corners), count: corners.len(), side, slot })
    }

    #[inline(always)]
    pub fn of_finalists<'f>(
        &mut self,
        frame: &Frame,
        side: usize,
        facets: &'f [Facet],
    ) -> impl Iterator<Item = Run<'f>> + Clone + use<'f> {
        for (facets, packet) in facets.chunks(LANES).zip(&mut self.slots[side][CACHED..]) {
            packet.fill_from(facets, frame);
        }
        facets.chunks(LANES).zip(CACHED..).map(move |(facets, slot)| Run {
            originals: Originals::List(facets),
            count: facets.len(),
            side,
            slot,
        })
    }
}

/// Up to eight facets that are in a packet.
#[derive(Clone, Copy)]
pub(super) struct Run<'a> {
    originals: Originals<'a>,
    pub count: usize,
    pub side: usize,
    slot: usize,
}

#[derive(Clone, Copy)]
enum Originals<'a> {
    Leaf(&'a Voxel<'a>, &'a [[u8; 3]]),
    List(&'a [Facet]),
}

impl Run<'_> {
    /// Puts a facet, in double precision, on its side of a pair.
    #[inline(always)]
    pub fn put(self, lane: usize, pair: &mut [Facet; 2]) {
        match self.originals {
            Originals::Leaf(voxel, corners) => {
                for (place, number) in pair[self.side].iter_mut().zip(corners[lane]) {
                    *place = voxel.vertex(number);
                }
            }
            Originals::List(facets) => pair[self.side] = facets[lane],
        }
    }
}
