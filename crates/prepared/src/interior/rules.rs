//! The interior, for those who count the crossings of a path themselves.

use st3d_shells::Membership;

use super::point::{add_up, solids_around};
use super::table::Table;
use crate::records::Stored;
use crate::view::PreparedMesh;
use crate::voxel::Voxel;

/// What each facet of a closed mesh counts for, and which points that puts in its interior.
#[derive(Clone, Copy)]
pub struct Rules<'a>(Table<'a>);

impl<'a> Rules<'a> {
    /// The mesh must have its interior stored.
    pub fn of(mesh: &PreparedMesh<'a>) -> Stored<Self> {
        Table::of(mesh).map(Self)
    }

    pub fn shell_count(&self) -> usize {
        self.0.shells.len()
    }

    /// The shell of the facet at a place in a voxel, and how much more that shell winds around what
    /// is behind the facet than around what is in front.
    #[inline]
    pub fn shell_and_weight(&self, voxel: &Voxel, place: usize) -> Stored<(u32, i32)> {
        let Membership { shell, weight } = self.0.membership(voxel, place)?;
        Ok((shell, weight))
    }

    /// Whether a path from outside ends in the interior. `steps` has the shell of each facet that it
    /// crosses, with the weight, negated if it crosses from behind. They are left added up by shell.
    pub fn ends_inside(&self, steps: &mut Vec<(u32, i64)>) -> Stored<bool> {
        add_up(&self.0, steps)?;
        Ok(solids_around(&self.0, steps)? > 0)
    }
}
