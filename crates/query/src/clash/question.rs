//! The questions of whether two meshes clash, and of how deep and where.
//!
//! A depth is always worked out from 0, so that no tolerance changes its bits. A tolerance serves a
//! quicker search before that, which proves of most pairs that they are not so deep.

use st3d_geometry::Aabb;
use st3d_prepared::StoredError;

use super::depth::Pair;
use super::separation::parting_shift;
use crate::distance::Searcher;
use crate::farthest::{ALLOWANCE, SHORTFALL, Work};
use crate::question::{Answer, Profile, Question};
use crate::shape::Shape;

/// A row with the depth and a location, for each pair that is deeper than the tolerance.
#[derive(Clone, Copy)]
pub struct Clash {
    pub tolerance: f64,
}

/// An empty row for each pair that [`Clash`] has a row for.
#[derive(Clone, Copy)]
pub struct Clashes(pub Clash);

impl Clash {
    fn row(
        &self,
        shapes: [&Shape; 2],
        is_measured: bool,
        work: &mut Work,
    ) -> Result<Option<Answer>, StoredError> {
        let mut pair = Pair::new(shapes)?;
        let row = self.row_of(&mut pair, is_measured);
        pair.count_into(work);
        row
    }

    fn row_of(&self, pair: &mut Pair, is_measured: bool) -> Result<Option<Answer>, StoredError> {
        let (tolerance, resolution) = (self.tolerance / pair.space.unit, pair.space.resolution());
        let harmless = tolerance / SHORTFALL - resolution - ALLOWANCE;
        if harmless > resolution {
            let Some(depth) = pair.any_depth_above(harmless)? else { return Ok(None) };
            if !is_measured
                && depth > (tolerance + 8.0 * resolution + ALLOWANCE) * SHORTFALL * SHORTFALL
            {
                return Ok(Some(Answer::default()));
            }
        }
        let Some((depth, place)) = pair.depth()?.filter(|found| found.0 > self.tolerance) else {
            return Ok(None);
        };
        if !is_measured {
            return Ok(Some(Answer::default()));
        }
        Ok(Some(Answer { measure: Some(depth), location: Some(pair.location(place, depth)?) }))
    }
}

impl Question for Clash {
    type Scratch = Work;

    fn profile(&self) -> Profile {
        Profile { is_symmetric: true, uses_interiors: true, ..Profile::default() }
    }

    fn boxes_can_match(&self, left: &Aabb, right: &Aabb) -> bool {
        parting_shift(left, right) > self.tolerance
    }

    fn answer(
        &self,
        _searcher: &mut Searcher,
        work: &mut Work,
        shapes: [&Shape; 2],
        _cutoff: f64,
    ) -> Result<Option<Answer>, StoredError> {
        self.row(shapes, true, work)
    }
}

impl Question for Clashes {
    type Scratch = Work;

    fn profile(&self) -> Profile {
        self.0.profile()
    }

    fn boxes_can_match(&self, left: &Aabb, right: &Aabb) -> bool {
        self.0.boxes_can_match(left, right)
    }

    fn answer(
        &self,
        _searcher: &mut Searcher,
        work: &mut Work,
        shapes: [&Shape; 2],
        _cutoff: f64,
    ) -> Result<Option<Answer>, StoredError> {
        self.0.row(shapes, false, work)
    }
}
