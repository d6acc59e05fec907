//! Which form a mesh is stored in, and the way back from a small form to the prepared one.
//!
//! Queries read only prepared bytes. Whoever takes a value from storage expands it first.

use st3d_geometry::Mesh;
use st3d_geometry::simd::InstructionSet;

use crate::layout::{Header, SmallHeader};
use crate::view::Stored;
use crate::{LoneFacet, Options, PrepareError, Summary, checksum, prepare_with};

/// The value to store: a small one if the mesh has such a form, and otherwise the prepared one.
pub fn stored_value(
    set: InstructionSet,
    mesh: &Mesh,
    options: &Options,
) -> Result<Vec<u8>, PrepareError> {
    let only_facet = mesh.facets().next().filter(|_| mesh.corners().len() == 1);
    match only_facet.and_then(|facet| LoneFacet::new(&facet, mesh.srid())) {
        Some(lone) => {
            let level_count = options.level_count() as u8;
            Ok(LoneFacet { level_count, ..lone }.to_bytes().as_ref().to_vec())
        }
        None => prepare_with(set, mesh, options),
    }
}

/// A whole stored value in a small form. It is checked as it is read.
#[derive(Clone, Copy)]
pub struct SmallValue<'a>(&'a [u8]);

impl<'a> SmallValue<'a> {
    /// A longer value is a prepared one.
    pub const LONGEST: usize = size_of::<SmallHeader>() + 52;

    /// `None` for a prepared value.
    #[inline]
    pub fn of(bytes: &'a [u8]) -> Option<Self> {
        LoneFacet::is_form_of(bytes).then_some(Self(bytes))
    }

    #[inline]
    pub fn as_stored(&self) -> &'a [u8] {
        self.0
    }

    #[inline]
    pub fn lone_facet(&self) -> Stored<Option<LoneFacet>> {
        LoneFacet::read(self.0).map(Some)
    }

    /// That of [`Self::expanded`].
    #[inline]
    pub fn summary(&self) -> Stored<Summary> {
        Ok(LoneFacet::read(self.0)?.summary())
    }

    /// The ordinary prepared bytes.
    pub fn expanded(&self) -> Stored<Vec<u8>> {
        Ok(LoneFacet::read(self.0)?.prepared())
    }
}

/// Relabels a whole stored value of any form. `srid` must be in range.
pub fn set_srid(bytes: &mut [u8], srid: i32) -> Stored<()> {
    let sealed_length = match SmallValue::of(bytes) {
        Some(small) => small.summary().map(|_| bytes.len())?,
        None => Summary::read(bytes).map(|_| Summary::LENGTH)?,
    };
    // Every form has it in the same place.
    let at = std::mem::offset_of!(Header, srid);
    bytes[at..at + size_of::<i32>()].copy_from_slice(&srid.to_le_bytes());
    checksum::seal_in_place(&mut bytes[..sealed_length]);
    Ok(())
}
