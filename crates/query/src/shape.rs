//! A mesh as a question sees it: in memory, or an outline whose blocks are read on demand.

use std::rc::Rc;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use st3d_prepared::{Closedness, PreparedMesh, Search, StoredError, Summary, Voxel, VoxelSource};

use crate::pages::Pager;

/// Where a value of format version 1 is kept once it has been prepared anew for its interior.
#[derive(Default)]
pub struct KeptInterior {
    bytes: OnceLock<Box<[u8]>>,
    is_open: AtomicBool,
}

impl KeptInterior {
    /// Whether it has ever been worked out, and was open.
    pub fn is_open(&self) -> bool {
        self.is_open.load(Ordering::Relaxed)
    }

    pub fn release(&mut self) {
        self.bytes.take();
    }
}

#[derive(Clone, Copy)]
pub struct Shape<'a> {
    pub mesh: PreparedMesh<'a>,
    interior: Option<&'a KeptInterior>,
    pager: Option<(&'a dyn Pager, u32)>,
}

impl<'a> Shape<'a> {
    #[inline]
    pub fn new(mesh: PreparedMesh<'a>, interior: &'a KeptInterior) -> Self {
        Self { mesh, interior: Some(interior), pager: None }
    }

    /// With nowhere to keep an interior that is not stored, which is then not at hand.
    #[inline]
    pub fn as_stored(mesh: PreparedMesh<'a>) -> Self {
        Self { mesh, interior: None, pager: None }
    }

    /// For an outline, whose blocks are to come from `object`'s value.
    pub fn paged(self, pages: &'a dyn Pager, object: u32) -> Self {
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
        let voxel = match self.pager {
            None => self.mesh.voxel(index)?,
            Some((pager, object)) => {
                self.mesh.voxel_in(index, pager.block(object, &self.mesh, index, block)?)?
            }
        };
        voxel.prefetch();
        Ok(voxel)
    }

    /// The same mesh, as a value that has its interior stored.
    #[inline]
    pub fn with_interior(&self) -> Result<Self, StoredError> {
        if self.mesh.summary().closedness != Closedness::NotStored {
            return Ok(*self);
        }
        let kept = self.interior.ok_or(StoredError::NotAtHand)?;
        let bytes = match kept.bytes.get() {
            Some(bytes) => bytes,
            None => {
                // Not inside `get_or_init`, where other threads would wait without a checkpoint.
                let bytes = st3d_prepared::with_interior(self)?;
                let is_open = Summary::read(&bytes)?.closedness == Closedness::Open;
                kept.is_open.store(is_open, Ordering::Relaxed);
                kept.bytes.get_or_init(|| bytes.into())
            }
        };
        Ok(Self::new(PreparedMesh::reopen(bytes)?, kept))
    }
}

impl VoxelSource for Shape<'_> {
    fn outline(&self) -> &PreparedMesh<'_> {
        &self.mesh
    }

    fn with_voxel(&self, index: u32, work: &mut dyn FnMut(&Voxel) -> Search) -> Search {
        work(&self.voxel(index, &mut None)?)
    }
}
