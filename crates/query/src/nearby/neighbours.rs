//! The facets near those of one leaf. One search of the hierarchy usually serves them all.

use st3d_geometry::Aabb;
use st3d_prepared::leaf_search::{found_if, search};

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
        let outcome = search(&mesh.shape, &block.probe(&mesh.frame), &mut |voxel, place| {
            if let Some(member) = mesh.member(voxel, place, region)? {
                self.listed.push(member);
            }
            found_if(self.listed.len() > MOST_LISTED)
        });
        self.are_too_many = outcome?.is_break();
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.listed.is_empty()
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
            self.listed.iter().filter(|member| member.bounds.overlaps(region)).for_each(visit);
            return Ok(());
        }
        let outcome = search(&mesh.shape, &block().probe(&mesh.frame), &mut |voxel, place| {
            mesh.member(voxel, place, region)?.inspect(&mut visit);
            found_if(false)
        });
        outcome.map(drop)
    }
}
