//! Solids that overlap though their surfaces do not touch.

use st3d_prepared::StoredError;

use crate::shape::Shape;

/// Whether a connected part of either mesh is inside the other. It may miss a part that touches
/// the other's surface, which the distance of the surfaces then finds.
pub fn either_holds_part([a, b]: [&Shape; 2]) -> Result<bool, StoredError> {
    Ok(a.solid()?.holds_part_of(&a.mesh, b.solid()?)?
        || b.solid()?.holds_part_of(&b.mesh, a.solid()?)?)
}
