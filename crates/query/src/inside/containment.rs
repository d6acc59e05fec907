//! A mesh that lies wholly in a solid.
//!
//! Once the surfaces are known not to touch, each connected part is all inside or all outside, so
//! that one vertex of it tells.

use st3d_prepared::StoredError;

use crate::distance::Searcher;
use crate::shape::Shape;

/// Whether all of the second is in the interior of the first, and touches none of its facets.
pub fn contains(searcher: &mut Searcher, [outer, inner]: [&Shape; 2]) -> Result<bool, StoredError> {
    // A closed mesh around one of the outer's cavities is not all in the solid.
    Ok(!searcher.are_within([outer, inner], 0.0)?
        && outer.solid()?.holds_all_of(&outer.mesh, inner.solid()?)?
        && !inner.solid()?.holds_part_of(&inner.mesh, outer.solid()?)?)
}
