//! The part of one surface from which another is within a distance along the normal, either way.
//!
//! Each facet is taken alone. The other mesh's facets are cut to the slab around it, and cast their
//! [`shadows`] on it. The contact is the union of those.

mod clipped;
mod polygons;
mod regions;
mod screen;
mod shadows;

use st3d_geometry::interrupt::sort;
use st3d_geometry::memory::make_room;
use st3d_geometry::{Aabb, Facet, Point};
use st3d_prepared::StoredError;

use crate::distance::Searcher;
use crate::nearby::flat;
use crate::question::{Answer, Profile, Question};
use crate::shape::Shape;
use shadows::for_each_shaded;

/// As a question, its rows are the pairs that have any contact, with its area.
#[derive(Clone, Copy)]
pub struct Contact {
    /// 0 or more, and perhaps infinite.
    pub max_distance: f64,
}

impl Contact {
    /// Pieces of the first mesh's facets, which face as those do, in an order that does not depend
    /// on how either mesh is stored. A facet that is all in contact is given as it is.
    pub fn surface(&self, shapes: [&Shape; 2]) -> Result<Vec<Facet>, StoredError> {
        let mut facets = Vec::new();
        let mut add = |facet: Facet| {
            make_room(&mut facets, 1);
            facets.push(facet.map(Point::to_bits));
        };
        for_each_shaded(shapes, self.max_distance, |screen, shadows| {
            if screen.is_covered_by(regions::union_area(&mut shadows.clone(), screen.rounding)) {
                return add(screen.original);
            }
            regions::for_each_piece(std::mem::take(shadows), screen.rounding, |piece| {
                flat::fan(piece).for_each(|triangle| add(screen.lifted(triangle)));
            });
        })?;
        sort(&mut facets);
        let point = |bits: [u64; 3]| Point::from(bits.map(f64::from_bits));
        Ok(facets.into_iter().map(|facet| facet.map(point)).collect())
    }

    /// That of [`Self::surface`], to rounding. `None` exactly if that is empty.
    pub fn area(&self, shapes: [&Shape; 2]) -> Result<Option<f64>, StoredError> {
        let mut total = None;
        for_each_shaded(shapes, self.max_distance, |screen, shadows| {
            *total.get_or_insert(0.0) +=
                screen.true_area(regions::union_area(shadows, screen.rounding));
        })?;
        Ok(total)
    }
}

impl Question for Contact {
    type Scratch = ();

    fn profile(&self) -> Profile {
        Profile { reach: self.max_distance, ..Profile::default() }
    }

    fn boxes_can_match(&self, left: &Aabb, right: &Aabb) -> bool {
        left.least_distance(right) <= self.max_distance
    }

    fn answer(
        &self,
        _: &mut Searcher,
        (): &mut (),
        shapes: [&Shape; 2],
        _cutoff: f64,
    ) -> Result<Option<Answer>, StoredError> {
        Ok(self.area(shapes)?.map(|area| Answer { measure: Some(area), location: None }))
    }
}
