//! Finding the facets of one mesh that cast shadows on each facet of another.

use st3d_geometry::Aabb;
use st3d_prepared::Frame;

use super::clipped::Clipped;
use super::polygons::Polygons;
use super::screen::Screen;
use crate::nearby::{Block, Neighbours, Placed, Prism, Stored};
use crate::shape::Shape;

/// Some units in the last place, as a share of a coordinate.
const ROUNDING: f64 = 1.0 / (1u64 << 49) as f64;

/// Gives `visit` each facet of the first mesh that has any shadow, with its shadows.
pub fn for_each_shaded(
    [lit, casting]: [&Shape; 2],
    max_distance: f64,
    mut visit: impl FnMut(&Screen, &mut Polygons),
) -> Stored<()> {
    // The origin is where they meet, so that a stray vertex costs no precision.
    let [own, other] = [lit, casting].map(|shape| shape.mesh.summary().bounds);
    let middle = own.intersection(&other).center();
    let frame = &Frame::new(middle.max(own.low).min(own.high), lit.mesh.frame().radius);
    let [lit, casting] = [lit, casting].map(|shape| Placed::new(*shape, None, frame));
    let (both, offset) = (lit.bounds.union(&casting.bounds), frame.origin.max_abs() / frame.unit);
    let rounding = |bounds: &Aabb| ROUNDING * (offset + (-bounds.low).max(bounds.high).max_abs());
    let distance = (max_distance / frame.unit).min(2.0 * both.size().max_abs());
    let margin = 4.0 * rounding(&both);
    let (reach, region) = (distance + margin, casting.bounds.widened(distance + margin));
    let (mut neighbours, mut members) = (Neighbours::default(), Vec::new());
    let (mut clipped, mut shadows) = (Clipped::default(), Polygons::default());
    let is_near = |block: &Block, ()| {
        Ok((block.bounds().overlaps(&casting.bounds) && casting.may_meet(block)?).then_some(()))
    };
    lit.descend(reach, (), is_near, |voxel, ()| {
        lit.leaves(voxel, reach, &casting.bounds, |block, places| {
            members.clear();
            let mut all_swept = Aabb::EMPTY;
            for place in places {
                let Some(member) = lit.member(voxel, place, &region)? else { continue };
                let [a, b, c] = member.facet;
                let normal = (b - a).cross(c - a);
                // A sliver's normal is rough here, and is worked out with more care below.
                let is_rough = normal.max_abs() < 1e-6 * member.bounds.size().length_squared();
                let sweep = match normal.normalized().filter(|_| !is_rough) {
                    Some(normal) => normal.map(|part| (part.abs() + 1e-8) * distance + margin),
                    None => normal.map(|_| reach),
                };
                let swept =
                    Aabb { low: member.bounds.low - sweep, high: member.bounds.high + sweep };
                if swept.overlaps_nearby(&casting.bounds) {
                    members.push((member, place, swept));
                    all_swept = all_swept.union(&swept);
                }
            }
            if members.is_empty() {
                return Ok(());
            }
            neighbours.gather(&casting, block, &all_swept)?;
            for (member, place, swept) in members.iter().filter(|it| neighbours.may_meet(&it.2)) {
                let Some(prism) = Prism::of(&member.facet) else { continue };
                let original = voxel.facet_at(*place);
                let screen = Screen::new(original, prism, rounding(&member.bounds), frame);
                let (block, mut is_covered) = (|| screen.prism.block(distance, margin), false);
                shadows.clear();
                neighbours.for_each(&casting, block, swept, |near| {
                    if !is_covered && screen.may_be_shaded_by(&near.facet, reach) {
                        let rounding = rounding(&near.bounds);
                        is_covered =
                            screen.add_shadow(near, distance, rounding, &mut clipped, &mut shadows);
                    }
                })?;
                if !shadows.is_empty() {
                    visit(&screen, &mut shadows);
                }
            }
            Ok(())
        })
    })
}
