//! The last few hundred runs of eight facets, in the form in which a walk tests them.
//!
//! Making that form costs several tests. Probes that come in spatial order meet the same facets
//! again, and so little memory stays in the processor's own cache.

use st3d_prepared::{LeafRun, StoredError};

use crate::shape::Shape;

const SLOTS: usize = 512;

/// A mesh, with a number that no other has in the life of one [`Prober`](super::Prober).
#[derive(Clone, Copy)]
pub struct NumberedShape<'a> {
    pub shape: &'a Shape<'a>,
    pub number: u32,
}

/// Names a run among those of all meshes.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct RunKey {
    pub mesh: u32,
    voxel: u32,
    first: u16,
    count: u16,
}

impl RunKey {
    #[inline(always)]
    pub fn of(mesh: NumberedShape, run: &LeafRun) -> Self {
        let (first, count) = (run.first as u16, run.corners.len() as u16);
        Self { mesh: mesh.number, voxel: run.voxel.index, first, count }
    }

    /// The runs of a voxel, and those of its neighbours, mostly get different slots.
    #[inline(always)]
    fn slot(self) -> usize {
        let place = (self.voxel as usize * 64 + usize::from(self.first)) / 5;
        (place + self.mesh as usize * 197) % SLOTS
    }
}

pub(super) struct LeafCache<T> {
    /// Each slot's key, and its place in `forms`, which grows only as slots come into use.
    slots: Box<[Option<(RunKey, u32)>; SLOTS]>,
    forms: Vec<T>,
}

impl<T> Default for LeafCache<T> {
    fn default() -> Self {
        Self { slots: Box::new([None; SLOTS]), forms: Vec::new() }
    }
}

impl<T: Default> LeafCache<T> {
    #[inline(always)]
    pub fn get(&self, key: RunKey) -> Option<&T> {
        let (_, place) = self.slots[key.slot()].filter(|&(held, _)| held == key)?;
        Some(&self.forms[place as usize])
    }

    #[inline(always)]
    pub fn get_or_make(
        &mut self,
        key: RunKey,
        make: impl FnOnce(&mut T) -> Result<(), StoredError>,
    ) -> Result<&T, StoredError> {
        let slot = &mut self.slots[key.slot()];
        let place = match *slot {
            Some((held, place)) if held == key => return Ok(&self.forms[place as usize]),
            Some((_, place)) => place as usize,
            None => {
                self.forms.push(T::default());
                self.forms.len() - 1
            }
        };
        *slot = None;
        make(&mut self.forms[place])?;
        *slot = Some((key, place as u32));
        Ok(&self.forms[place])
    }
}
