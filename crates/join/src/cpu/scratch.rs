//! The memory that one thread's searches use in turn.

use st3d_geometry::Facet;

use super::cloud::{Cloud, Slab};
use super::exact::Waiting;
use super::leaves::Packets;
use super::picked::Picked;
use super::sweep::Kept;

/// Where there are two of a thing, the first is the left mesh's.
#[derive(Default)]
pub(super) struct Scratch {
    pub packets: Packets,
    pub waiting: Waiting,
    /// The facets of the least distance so far.
    pub closest: [Facet; 2],
    pub clouds: [Cloud; 2],
    pub kept: Vec<Kept>,
    pub slabs: Vec<Slab>,
    pub picked: [Picked; 2],
}

impl Scratch {
    #[inline(always)]
    pub fn begin(&mut self) {
        self.packets.forget();
        self.waiting.clear();
        self.clouds.iter_mut().for_each(Cloud::clear);
        self.kept.clear();
    }
}
