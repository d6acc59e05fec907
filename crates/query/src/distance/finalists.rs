//! A few facets from anywhere in a mesh, which are all that can still be nearest.
//!
//! Each finalist of one mesh is then tried against each of the other, with no hierarchy.

use st3d_geometry::Facet;
use st3d_geometry::simd::LANES;

/// All pairs of runs of eight are tried, so that with more of them the hierarchies do better.
pub(super) const MOST_RUNS: usize = 4;

#[derive(Default)]
pub(super) struct Finalists(Vec<Facet>);

impl Finalists {
    #[inline(always)]
    pub fn facets(&self) -> &[Facet] {
        &self.0
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// False if there is no room.
    #[inline(always)]
    pub fn push(&mut self, facet: Facet) -> bool {
        let has_room = self.0.len() < MOST_RUNS * LANES;
        self.0.extend(has_room.then_some(facet));
        has_room
    }
}
