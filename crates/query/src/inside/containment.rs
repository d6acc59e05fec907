//! A mesh that lies wholly in a solid.
//!
//! Once the surfaces are known not to touch, each connected part is all inside or all outside, so
//! that one vertex of it tells.

use st3d_geometry::Aabb;
use st3d_prepared::StoredError;

use super::parts::{holds_all_parts, holds_any_part};
use crate::distance::Searcher;
use crate::question::{Answer, Profile, Question, Shortcut};
use crate::shape::Shape;

/// Whether all of one mesh is in the interior of the other, and touches none of its facets.
#[derive(Clone, Copy)]
pub enum Containment {
    LeftContainsRight,
    RightContainsLeft,
}

impl Containment {
    fn outer_first<T>(self, [left, right]: [T; 2]) -> [T; 2] {
        match self {
            Self::LeftContainsRight => [left, right],
            Self::RightContainsLeft => [right, left],
        }
    }
}

impl Question for Containment {
    type Scratch = ();

    fn profile(&self) -> Profile {
        let shortcut = match self {
            Self::LeftContainsRight => Shortcut::LeftContainsRight,
            Self::RightContainsLeft => Shortcut::RightContainsLeft,
        };
        Profile { uses_interiors: true, shortcut: Some(shortcut), ..Profile::default() }
    }

    /// An interior is open, so that what lies in it stays clear of its box's sides.
    fn boxes_can_match(&self, left: &Aabb, right: &Aabb) -> bool {
        let [outer, inner] = self.outer_first([left, right]);
        (0..3).all(|axis| outer.low[axis] < inner.low[axis] && inner.high[axis] < outer.high[axis])
    }

    fn answer(
        &self,
        searcher: &mut Searcher,
        (): &mut (),
        shapes: [&Shape; 2],
        _cutoff: f64,
    ) -> Result<Option<Answer>, StoredError> {
        let [outer, inner] = self.outer_first(shapes);
        // A closed mesh around one of the outer's cavities is not all in the solid.
        let contains = holds_all_parts(outer, inner)?
            && !searcher.are_within([outer, inner], 0.0)?
            && !holds_any_part(inner, outer)?;
        Ok(contains.then(Answer::default))
    }
}
