//! The section of the outline that lists a mesh's parts and shells.

use st3d_shells::Membership;
use zerocopy::little_endian::U32;

use crate::layout::{InteriorCounts, Label, ShellRecord, index_width, read_index};
use crate::records::{Stored, StoredError, take_records};
use crate::view::PreparedMesh;
use crate::voxel::Voxel;

const TABLE: &str = "shell table";
const DAMAGED: StoredError = StoredError::Damaged(TABLE);

#[derive(Clone, Copy)]
pub(crate) struct Table<'a> {
    /// A facet of each connected part, in rising order. Empty where every facet stands for itself.
    pub parts: &'a [U32],
    /// Empty where all facets belong to shell 0, as they are.
    labels: &'a [Label],
    pub shells: &'a [ShellRecord],
    parents: &'a [U32],
}

impl<'a> Table<'a> {
    /// The mesh must have its interior stored.
    pub fn of(mesh: &PreparedMesh<'a>) -> Stored<Self> {
        const ONE_PART: &[U32] = &[U32::ZERO];
        const ONE_SHELL: &[ShellRecord] = &[ShellRecord::PLAIN];
        let bytes = mesh.interior_section()?;
        if bytes.is_empty() {
            return Ok(Self { parts: ONE_PART, labels: &[], shells: ONE_SHELL, parents: &[] });
        }
        let rest = &mut { bytes };
        let counts: InteriorCounts = take_records(rest, 1, TABLE)?[0];
        Ok(Self {
            parts: take_records(rest, counts.parts.get() as usize, TABLE)?,
            labels: take_records(rest, counts.labels.get() as usize, TABLE)?,
            shells: take_records(rest, counts.shells.get() as usize, TABLE)?,
            parents: take_records(rest, counts.parents.get() as usize, TABLE)?,
        })
    }

    /// Of the facet at a place in a voxel.
    #[inline]
    pub fn membership(&self, voxel: &Voxel, place: usize) -> Stored<Membership> {
        if self.labels.is_empty() {
            return Ok(Membership { shell: 0, weight: 1 });
        }
        let width = index_width(self.labels.len());
        let number = voxel.after_corners.get(place * width..(place + 1) * width).map(read_index);
        let label = number.and_then(|number| self.labels.get(number)).ok_or(DAMAGED)?;
        Ok(Membership { shell: label.shell.get(), weight: label.weight.get() })
    }

    pub fn shell(&self, number: u32) -> Stored<&'a ShellRecord> {
        self.shells.get(number as usize).ok_or(DAMAGED)
    }

    /// The shells whose child it is, but for those that another of them lies in.
    pub fn parents(&self, shell: u32) -> Stored<&'a [U32]> {
        let end_of = |shell| Ok(self.shell(shell)?.parents_end.get() as usize);
        let start = shell.checked_sub(1).map_or(Ok(0), end_of)?;
        self.parents.get(start..end_of(shell)?).ok_or(DAMAGED)
    }
}
