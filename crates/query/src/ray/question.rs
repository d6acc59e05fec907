//! The question of where the left mesh, a segment, first meets the right one.

use st3d_geometry::{Aabb, Facet, Point, vec3};
use st3d_prepared::{StoredError, Summary};

use super::search::first_hit;
use super::stretch::Stretch;
use crate::distance::Searcher;
use crate::question::{Answer, Profile, Question, Shortcut};
use crate::shape::Shape;

/// A row with the distance and the location of the first hit that is at least `skip` along.
///
/// A left mesh that is not [a segment](Self::takes) gives no row. Most never get here, so that
/// refusing them is for the caller.
#[derive(Clone, Copy)]
pub struct FirstHit {
    pub skip: f64,
}

impl FirstHit {
    /// Whether a mesh is one facet with at most two distinct corners. A point has length 0.
    pub fn takes(left: &Summary) -> bool {
        left.facet_count == 1 && left.vertex_count <= 2
    }
}

/// The start and the end of a facet that has at most two distinct corners.
#[inline]
pub fn ends_of(&[a, b, c]: &Facet) -> [Point; 2] {
    [a, if b == a { c } else { b }]
}

impl Question for FirstHit {
    type Scratch = ();

    fn profile(&self) -> Profile {
        Profile {
            keeps_least: true,
            shortcut: Some(Shortcut::FirstHit { skip: self.skip }),
            ..Profile::default()
        }
    }

    /// A segment is one of the four diagonals of its box.
    fn boxes_can_match(&self, &Aabb { low, high }: &Aabb, right: &Aabb) -> bool {
        let pairs = |axis: usize| [(low[axis], high[axis]), (high[axis], low[axis])];
        pairs(0).into_iter().any(|(x1, x2)| {
            pairs(1).into_iter().any(|(y1, y2)| {
                let diagonal = [vec3(x1, y1, low.z), vec3(x2, y2, high.z)];
                Stretch::new(diagonal, 0.0, f64::INFINITY).through(right).is_some()
            })
        })
    }

    fn answer(
        &self,
        _searcher: &mut Searcher,
        _scratch: &mut (),
        [left, right]: [&Shape; 2],
        cutoff: f64,
    ) -> Result<Option<Answer>, StoredError> {
        if !Self::takes(&left.mesh.summary()) {
            return Ok(None);
        }
        let facet = left.voxel(0, &mut None)?.facets()?.next();
        let segment = ends_of(&facet.ok_or(StoredError::Damaged("voxel"))?);
        let hit = first_hit(segment, right, self.skip, cutoff)?;
        Ok(hit.map(|hit| Answer { measure: Some(hit.distance), location: Some(hit.location) }))
    }
}
