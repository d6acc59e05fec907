//! A mesh that lies wholly in a solid.
//!
//! Once the surfaces are known not to touch, each connected part is all inside or all outside, so
//! that one vertex of it tells.

use st3d_geometry::Aabb;
use st3d_prepared::StoredError;

use crate::distance::Searcher;
use crate::question::{Answer, Needs, Profile, Question};
use crate::shape::Shape;

/// Whether all of the right mesh is in the interior of the left one, and touches none of its facets.
pub struct Containment;

impl Question for Containment {
    type Scratch = ();

    fn profile(&self) -> Profile {
        Profile { needs: Needs::Interiors, ..Profile::default() }
    }

    fn boxes_can_match(&self, outer: &Aabb, inner: &Aabb) -> bool {
        outer.contains(inner)
    }

    fn answer(
        &self,
        searcher: &mut Searcher,
        (): &mut (),
        [outer, inner]: [&Shape; 2],
        _cutoff: f64,
    ) -> Result<Option<Answer>, StoredError> {
        // A closed mesh around one of the outer's cavities is not all in the solid.
        let contains = !searcher.are_within([outer, inner], 0.0)?
            && outer.solid()?.holds_all_of(&outer.mesh, inner.solid()?)?
            && !inner.solid()?.holds_part_of(&inner.mesh, outer.solid()?)?;
        Ok(contains.then(Answer::default))
    }
}
