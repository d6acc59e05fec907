//! Pipes and bars with sharp bends, which get a mitre at each.
//!
//! ifc-lite puts a circle there, which is narrower than the pipe as both legs see it. So each leg would
//! taper along its whole length.

use ifc_lite_core::{DecodedEntity, EntityDecoder, IfcSchema};
use ifc_lite_geometry::{Mesh, ProfileProcessor};
use st3d_geometry::{Point, unit_along, vec3};

use super::QUALITY;
use super::loft::{Rings, loft};
use super::outline::{ellipse, sides_for};

/// Cosines of turns: one of 20 degrees narrows a pipe by 1.5%, and past 160 a mitre is a long spike.
const SHARP_TURN: f64 = 0.94;
const TURN_BACK: f64 = -0.94;

/// The corners of a sweep's path, and the directions between them.
pub(super) struct Path {
    corners: Vec<Point>,
    directions: Vec<Point>,
}

impl Path {
    /// The curve is in that attribute. The limits of its parameter are in 3 and 4, in all kinds of sweep.
    pub fn of(
        solid: &DecodedEntity,
        attribute: usize,
        decoder: &mut EntityDecoder,
    ) -> Option<Self> {
        let curve = decoder.decode_by_id(solid.get_ref(attribute)?).ok()?;
        let (start, end) = (solid.get_float(3), solid.get_float(4));
        let points = ProfileProcessor::new(IfcSchema::new())
            .get_directrix_points(&curve, decoder, start, end, QUALITY);
        let mut corners: Vec<Point> =
            points.ok()?.iter().map(|at| vec3(at.x, at.y, at.z)).collect();
        // The pieces of a composite curve meet only to within the digits of the file.
        let longest =
            corners.windows(2).map(|pair| (pair[1] - pair[0]).length()).fold(0.0, f64::max);
        corners.dedup_by(|later, earlier| (*later - *earlier).length() <= 1e-5 * longest);
        let directions = corners
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).normalized())
            .collect::<Option<_>>()?;
        Some(Self { corners, directions })
    }

    fn sharpest_turn(&self) -> f64 {
        self.directions.windows(2).map(|pair| pair[0].dot(pair[1])).fold(1.0, f64::min)
    }

    pub fn has_sharp_bend(&self) -> bool {
        self.sharpest_turn() < SHARP_TURN
    }

    /// Each point of a ring goes along the leg, to the plane that halves the next turn.
    fn rings(&self, radius: f64, sides: usize) -> Option<Rings> {
        let first = self.directions[0];
        let u = first.cross(unit_along((first.dominant_axis() + 1) % 3)).normalized()?;
        let start = |at: Point| self.corners[0] + u * at.x + first.cross(u) * at.y;
        let mut rings = vec![Vec::from_iter(ellipse([radius; 2], sides).into_iter().map(start))];
        for (leg, &along) in self.directions.iter().enumerate() {
            let (end, normal) =
                (self.corners[leg + 1], along + *self.directions.get(leg + 1).unwrap_or(&along));
            let moved =
                |&point: &Point| point + along * ((end - point).dot(normal) / along.dot(normal));
            rings.push(rings[leg].iter().map(moved).collect());
        }
        Some(rings)
    }
}

/// `None` for one that is ifc-lite's to make, or to refuse.
pub(super) fn pipe(
    solid: &DecodedEntity,
    decoder: &mut EntityDecoder,
    metres: f64,
) -> Option<Mesh> {
    let path = Path::of(solid, 0, decoder)
        .filter(|path| path.has_sharp_bend() && path.sharpest_turn() > TURN_BACK)?;
    let radius = solid.get_float(1).filter(|&radius| radius > 0.0)?;
    let (sides, inner) =
        (sides_for(radius * metres), solid.get_float(2).filter(|&it| it > 0.0 && it < radius));
    Some(loft(path.rings(radius, sides)?, inner.and_then(|inner| path.rings(inner, sides))))
}
