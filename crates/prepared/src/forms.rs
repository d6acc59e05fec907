//! Which form a mesh is stored in, and the way back from a small form to the prepared one.
//!
//! Queries read only prepared bytes. Whoever takes a value from storage expands it first.

use std::ops::Range;

use st3d_geometry::simd::InstructionSet;
use st3d_geometry::{Facet, Mesh};
use zerocopy::FromBytes;

use crate::few_facets::{self, FewFacets};
use crate::layout::{Header, SmallHeader, VERSION};
use crate::records::Stored;
use crate::{LoneFacet, Options, PrepareError, Summary, checksum, prepare_with};

/// The value to store: a small one if the mesh has such a form, and otherwise the prepared one.
pub fn stored_value(
    set: InstructionSet,
    mesh: &Mesh,
    options: &Options,
) -> Result<Vec<u8>, PrepareError> {
    let (count, level_count) = (mesh.corners().len(), options.level_count() as u8);
    let only_facet = mesh.facets().next().filter(|_| count == 1);
    if let Some(lone) = only_facet.and_then(|facet| LoneFacet::new(&facet, mesh.srid())) {
        return Ok(LoneFacet { level_count, ..lone }.to_bytes().as_ref().to_vec());
    }
    // Other options were asked for, and could not be told from the value again.
    if (1..=few_facets::MOST_FACETS).contains(&count)
        && size_of_val(mesh.vertices()) < few_facets::LONGEST
        && *options == Options::default()
    {
        let prepared = prepare_with(set, mesh, &Options::without_levels())?;
        if let Some(small) = few_facets::shrink(&prepared, level_count) {
            return Ok(small);
        }
    }
    prepare_with(set, mesh, options)
}

/// The ordinary prepared bytes of a mesh of one facet, whose coordinates and SRID are in range.
///
/// # Panics
/// If the facet has three distinct corners.
pub fn prepare_lone_facet(facet: &Facet, srid: i32) -> Vec<u8> {
    let mut bytes = Vec::new();
    let lone = LoneFacet::new(facet, srid).expect("the facet is a point or a segment");
    sealed(&lone.fill(&mut bytes), bytes)
}

/// The header, the outline, the block, the levels and the order of a whole value of one block.
fn sections(summary: &Summary, length: usize) -> [Range<usize>; 5] {
    let Summary { outline_length, exact_length, leveled_length, .. } = *summary;
    let ends = [0, Summary::LENGTH, outline_length, exact_length, leveled_length, length];
    std::array::from_fn(|section| ends[section]..ends[section + 1])
}

fn sealed(summary: &Summary, mut bytes: Vec<u8>) -> Vec<u8> {
    for section in sections(summary, bytes.len()) {
        checksum::seal_in_place(&mut bytes[section]);
    }
    bytes
}

/// A whole stored value in a small form. It is checked as it is read.
#[derive(Clone, Copy)]
pub struct SmallValue<'a> {
    bytes: &'a [u8],
    is_lone_facet: bool,
}

impl<'a> SmallValue<'a> {
    /// A longer value is a prepared one.
    pub const LONGEST: usize = few_facets::LONGEST;

    /// `None` for a prepared value.
    #[inline]
    pub fn of(bytes: &'a [u8]) -> Option<Self> {
        let (header, _) = SmallHeader::ref_from_prefix(bytes).ok()?;
        let form = header.flags & (SmallHeader::LONE_FACET | SmallHeader::FEW_FACETS);
        (header.version.get() == VERSION && form != 0)
            .then_some(Self { bytes, is_lone_facet: form == SmallHeader::LONE_FACET })
    }

    #[inline]
    pub fn as_stored(&self) -> &'a [u8] {
        self.bytes
    }

    /// `None` for any other mesh, which is not checked.
    #[inline]
    pub fn lone_facet(&self) -> Stored<Option<LoneFacet>> {
        self.is_lone_facet.then(|| LoneFacet::read(self.bytes)).transpose()
    }

    /// That of [`Self::expanded`].
    #[inline]
    pub fn summary(&self) -> Stored<Summary> {
        match self.lone_facet()? {
            Some(lone) => Ok(lone.summary()),
            None => FewFacets::read(self.bytes)?.summary(),
        }
    }

    /// The ordinary prepared bytes.
    pub fn expanded(&self) -> Stored<Vec<u8>> {
        let mut bytes = Vec::new();
        let summary = self.expand_unsealed(&mut bytes)?;
        Ok(sealed(&summary, bytes))
    }

    /// Replaces `bytes` with the prepared ones, but for their checksums, which take most of the time.
    /// They are for [`crate::PreparedMesh::reopen`].
    pub fn expand_unsealed(&self, bytes: &mut Vec<u8>) -> Stored<Summary> {
        bytes.clear();
        match self.lone_facet()? {
            Some(lone) => Ok(lone.fill(bytes)),
            None => FewFacets::read(self.bytes)?.fill(bytes),
        }
    }

    /// How many levels the mesh has that [`Self::expanded`] lacks. The default options give them.
    pub fn levels_left_out(&self) -> Stored<usize> {
        Ok(if self.is_lone_facet {
            0
        } else {
            FewFacets::read(self.bytes)?.start.level_count.into()
        })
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
