//! A mesh as a question sees it: in memory, or an outline whose blocks are read on demand.

use std::rc::Rc;
use std::sync::OnceLock;

use st3d_prepared::{PreparedMesh, Solid, StoredError, Voxel};

use crate::pages::{Pager, Pages};

#[derive(Clone, Copy)]
pub struct Shape<'a> {
    pub mesh: PreparedMesh<'a>,
    /// Where its interior is kept, once it has been worked out.
    solid: &'a OnceLock<Box<Solid>>,
    pager: Option<(&'a dyn Pager, u32)>,
}

impl<'a> Shape<'a> {
    #[inline]
    pub fn new(mesh: PreparedMesh<'a>, solid: &'a OnceLock<Box<Solid>>) -> Self {
        Self { mesh, solid, pager: None }
    }

    /// For an outline, whose blocks are to come from `object`'s value.
    pub fn paged(self, pages: &'a Pages, object: u32) -> Self {
        Self { pager: Some((pages, object)), ..self }
    }

    pub(crate) fn is_paged(&self) -> bool {
        self.pager.is_some()
    }

    /// `block` keeps a paged voxel's bytes alive.
    #[inline(always)]
    pub fn voxel<'b>(
        &self,
        index: u32,
        block: &'b mut Option<Rc<Vec<u8>>>,
    ) -> Result<Voxel<'b>, StoredError>
    where
        'a: 'b,
    {
        match self.pager {
            None => {
                let voxel = self.mesh.voxel(index)?;
                voxel.prefetch();
                Ok(voxel)
            }
            Some((pager, object)) => {
                self.mesh.voxel_in(index, block.insert(pager.block(object, &self.mesh, index)?))
            }
        }
    }

    pub fn solid(&self) -> Result<&'a Solid, StoredError> {
        if let Some(solid) = self.solid.get() {
            return Ok(solid);
        }
        // Not inside `get_or_init`, where other threads would wait without a checkpoint.
        let solid = Box::new(Solid::of(&self.mesh)?);
        Ok(self.solid.get_or_init(|| solid))
    }
}
