//! The facets near those of one leaf. One search of the hierarchy usually serves them all.

use st3d_geometry::Aabb;
use st3d_geometry::simd::lanes_of;
use st3d_prepared::leaf_search::found_if;

use super::Stored;
use super::block::Block;
use super::placed::{Member, Placed};

/// With more than this near a leaf, each of its facets searches for itself.
const MOST_LISTED: usize = 192;

#[derive(Default)]
pub struct Neighbours {
    listed: Vec<Member>,
    are_too_many: bool,
}

impl Neighbours {
    /// Those of `mesh` that may meet both the block and the region.
    pub fn gather(&mut self, mesh: &Placed, block: &Block, region: &Aabb) -> Stored<()> {
        self.listed.clear();
        self.listed.reserve(32);
        // The leaves of a mesh with a stray vertex are mostly slack.
        let is_loose = block.0.half.to_array().iter().all(|&half| half > region.size().max_abs());
        let block = if is_loose { Block::around(region, 0.0) } else { *block };
        let outcome = mesh.search(block.probe(&mesh.frame), region, |voxel, place| {
            if let Some(member) = mesh.member(voxel, place, region)? {
                self.listed.push(member);
            }
            found_if(self.listed.len() > MOST_LISTED)
        });
        self.are_too_many = outcome?.is_break();
        Ok(())
    }

    /// False only if none of them meets the region.
    #[inline]
    pub fn may_meet(&self, region: &Aabb) -> bool {
        self.are_too_many || self.listed.iter().any(|member| member.bounds.overlaps_nearby(region))
    }

    /// Those that may meet a smaller block and region, within the gathered ones.
    #[inline]
    pub fn for_each(
        &self,
        mesh: &Placed,
        block: impl FnOnce() -> Block,
        region: &Aabb,
        mut visit: impl FnMut(&Member),
    ) -> Stored<()> {
        if !self.are_too_many {
            for members in self.listed.chunks(64) {
                let met = members.iter().rev().map(|member| member.bounds.overlaps_nearby(region));
                lanes_of(met.fold(0, |all, met| all << 1 | u64::from(met)))
                    .for_each(|at| visit(&members[at]));
            }
            return Ok(());
        }
        let outcome = mesh.search(block().probe(&mesh.frame), region, |voxel, place| {
            mesh.member(voxel, place, region)?.inspect(&mut visit);
            found_if(false)
        });
        outcome.map(drop)
    }
}
