//! The question of whether two boxes overlap, which the filter answers alone.

use st3d_geometry::Aabb;
use st3d_prepared::StoredError;
use st3d_query::distance::Searcher;
use st3d_query::{Answer, Profile, Question, Shape};

pub(crate) struct BoxesOverlap;

impl Question for BoxesOverlap {
    type Scratch = ();

    fn profile(&self) -> Profile {
        Profile { is_symmetric: true, ..Profile::default() }
    }

    fn boxes_can_match(&self, left: &Aabb, right: &Aabb) -> bool {
        left.overlaps(right)
    }

    fn answer(
        &self,
        _: &mut Searcher,
        _: &mut (),
        shapes: [&Shape; 2],
        _: f64,
    ) -> Result<Option<Answer>, StoredError> {
        let [left, right] = shapes.map(|shape| shape.mesh.summary().bounds);
        Ok(left.overlaps(&right).then(Answer::default))
    }
}
