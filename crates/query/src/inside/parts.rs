//! Which connected parts of one mesh are in the interior of another.
//!
//! For a part that touches the other's surface either answer may come. The distance of the surfaces
//! finds those.

use st3d_prepared::interior::{Side, has_part_on};
use st3d_prepared::{Closedness, StoredError};

use crate::shape::Shape;

/// Whether the solids overlap, given that their surfaces do not touch.
pub fn either_holds_part([a, b]: [&Shape; 2]) -> Result<bool, StoredError> {
    Ok(holds_any_part(a, b)? || holds_any_part(b, a)?)
}

pub(super) fn holds_any_part(outer: &Shape, inner: &Shape) -> Result<bool, StoredError> {
    let Some(outer) = if_closed(outer)? else { return Ok(false) };
    has_part_on(Side::Inside, &outer, &inner.with_interior()?)
}

pub(super) fn holds_all_parts(outer: &Shape, inner: &Shape) -> Result<bool, StoredError> {
    let Some(outer) = if_closed(outer)? else { return Ok(false) };
    Ok(!has_part_on(Side::Outside, &outer, &inner.with_interior()?)?)
}

fn if_closed<'a>(shape: &Shape<'a>) -> Result<Option<Shape<'a>>, StoredError> {
    Ok(Some(shape.with_interior()?).filter(|it| it.mesh.summary().closedness == Closedness::Closed))
}
