//! What a scalar function and a join need to know of a question, in order to ask it.

use st3d_geometry::{Aabb, Point};
use st3d_prepared::StoredError;

use crate::distance::Searcher;
use crate::shape::Shape;

/// Something that each pair of meshes answers on its own, with a row or with none.
///
/// Distances are not asked through this: their bounds tighten in stages, on either device.
pub trait Question: Send + Sync {
    /// Memory that one thread's answers use in turn.
    type Scratch: Default;

    fn profile(&self) -> Profile;

    /// False only if no meshes with these boxes give a row. Asked before any mesh is read, of boxes
    /// that are within reach.
    fn boxes_can_match(&self, _left: &Aabb, _right: &Aabb) -> bool {
        true
    }

    /// The left mesh is first. Neither is empty, and their boxes can match.
    ///
    /// A row whose measure is above `cutoff` is not wanted, and may be given or not. The cutoff is
    /// infinite unless the profile [keeps the least](Profile::keeps_least).
    fn answer(
        &self,
        searcher: &mut Searcher,
        scratch: &mut Self::Scratch,
        shapes: [&Shape; 2],
        cutoff: f64,
    ) -> Result<Option<Answer>, StoredError>;
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Profile {
    /// Meshes that are farther apart than this give no row.
    pub reach: f64,
    /// Whether a pair's answer is the same both ways round, to the last bit. A self-join then
    /// works it out once.
    pub is_symmetric: bool,
    /// Whether a join gives each left mesh only its row of least measure, with ties to the lower key.
    pub keeps_least: bool,
    /// Whether it needs all of each mesh at hand. Otherwise a large one may be paged, and give only
    /// the voxels that [`Shape::voxel`] is asked for.
    pub needs_whole_meshes: bool,
    /// Whether it asks for [`Shape::with_interior`]. A join then counts the meshes that are open.
    pub uses_interiors: bool,
    /// What it comes to for points and segments, if a join has a faster way to answer that.
    pub shortcut: Option<Shortcut>,
}

/// A question that a [`Prober`](crate::probe::Prober) answers for one point or segment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shortcut {
    LeftContainsRight,
    RightContainsLeft,
    FirstHit { skip: f64 },
}

/// What a row holds besides its pair.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Answer {
    /// Such as a depth or an area. Never NaN.
    pub measure: Option<f64>,
    pub location: Option<Point>,
}
