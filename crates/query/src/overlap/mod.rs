//! The volume of what is inside two closed meshes, without a mesh of it.
//!
//! On a vertical line, the length inside both is the sum of the heights at which the line leaves
//! that space, less those at which it enters. So the volume is a sum over the pieces of facets that
//! bound the overlap, of their heights integrated over their plans. Where faces coincide, it only
//! matters that all agree on which is the higher: see [`column`].

mod candidate;
mod column;
mod crossings;
mod pieces;
mod sets;
mod star;
mod sum;
mod surface_sum;

use st3d_geometry::Point;
use st3d_prepared::interior::Rules;
use st3d_prepared::{Closedness, Frame, StoredError, Summary};

use crate::nearby::Placed;
use crate::shape::Shape;
use column::Solid;
use sum::Sum;
use surface_sum::add_surface;

/// `None` unless both are closed. Neither may be empty.
pub fn overlap_volume([a, b]: [&Shape; 2]) -> Result<Option<f64>, StoredError> {
    let mut shapes = [a.with_interior()?, b.with_interior()?];
    // Either order of the arguments then rounds alike.
    shapes.sort_by_key(|shape| {
        let Summary { bounds, anchor, facet_count, .. } = shape.mesh.summary();
        ([bounds.low, bounds.high, anchor].map(Point::to_bits), facet_count)
    });
    let [a, b] = shapes.map(|shape| shape.mesh.summary());
    if [a.closedness, b.closedness] != [Closedness::Closed; 2] {
        return Ok(None);
    }
    let both = a.bounds.intersection(&b.bounds);
    if both.size().to_array().iter().any(|&side| side <= 0.0) {
        return Ok(Some(0.0));
    }
    // Heights count from the middle of the overlap, so that little cancels. The unit is large enough
    // for the fourth power of any coordinate to be finite.
    let span = a.bounds.union(&b.bounds).size().max_abs();
    let frame = Frame::new(both.center(), both.size().max_abs().max(span * 1e-60));
    let solid = |rank: usize| {
        let rules = Rules::of(&shapes[rank].mesh)?;
        Ok(Solid { mesh: Placed::new(shapes[rank], Some(rules), &frame), rules, rank })
    };
    let (a, b, mut sum) = (solid(0)?, solid(1)?, Sum::default());
    add_surface(&a, &b, &mut sum)?;
    add_surface(&b, &a, &mut sum)?;
    Ok(Some(sum.beyond_rounding() * frame.unit * frame.unit * frame.unit))
}
