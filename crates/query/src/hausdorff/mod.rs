//! The Hausdorff distance: how far any point of either mesh's facets is from the other's.

use st3d_prepared::StoredError;

use crate::distance::Searcher;
use crate::farthest::facet::compare;
use crate::farthest::{Farthest, Goal, Scope, Space, Surface, Work, search};
use crate::question::{Answer, Profile, Question};
use crate::shape::Shape;

/// Every pair has a row, whose measure is up to 1% low, and never high.
#[derive(Clone, Copy)]
pub struct Hausdorff;

impl Question for Hausdorff {
    type Scratch = Work;

    fn profile(&self) -> Profile {
        let reach = f64::INFINITY;
        Profile { reach, is_symmetric: true, needs_whole_meshes: true, ..Profile::default() }
    }

    fn answer(
        &self,
        _searcher: &mut Searcher,
        work: &mut Work,
        shapes: [&Shape; 2],
        _cutoff: f64,
    ) -> Result<Option<Answer>, StoredError> {
        let distance = if are_copies(shapes)? { 0.0 } else { distance(shapes, work)? };
        Ok(Some(Answer { measure: Some(distance), location: None }))
    }
}

fn distance(shapes: [&Shape; 2], work: &mut Work) -> Result<f64, StoredError> {
    let [left, right] = shapes.map(|shape| shape.mesh.summary().bounds);
    let space = Space::around(&left, &right);
    let [a, b] = shapes.map(|shape| Surface::new(*shape, space));
    // Each side of a box has a vertex on it, which is at least that far from the other box.
    let (low, high) = (a.bounds.low - b.bounds.low, a.bounds.high - b.bounds.high);
    let least = low.max_abs().max(high.max_abs());
    let start = Farthest { distance: least.max(space.resolution()), point: None };
    // The second search gains from the first, if the boxes give them an order.
    let order = compare(&[left.low, left.high], &[right.low, right.high]);
    let [first, second] = if order.is_gt() { [&b, &a] } else { [&a, &b] };
    let mut there = start;
    work.cells += search([first, second], Scope::Facets, Goal::Greatest, &mut there)?;
    let mut back = if order.is_eq() { start } else { there };
    work.cells += search([second, first], Scope::Facets, Goal::Greatest, &mut back)?;
    work.facets += a.facets_read.get() + b.facets_read.get();
    let distance = there.distance.max(back.distance);
    Ok(if distance > space.resolution() { space.world_length(distance) } else { 0.0 })
}

/// Whether they store the same facets in the same order.
fn are_copies([a, b]: [&Shape; 2]) -> Result<bool, StoredError> {
    let [left, right] = [a, b].map(|shape| shape.mesh.summary());
    if (left.bounds, left.voxel_count) != (right.bounds, right.voxel_count) {
        return Ok(false);
    }
    for index in 0..left.voxel_count as u32 {
        st3d_geometry::interrupt::checkpoint();
        if !a.voxel(index, &mut None)?.facets()?.eq(b.voxel(index, &mut None)?.facets()?) {
            return Ok(false);
        }
    }
    Ok(true)
}
