//! Extrusions of the profiles that ifc-lite lacks, and of circles too large for its 36 sides.

use ifc_lite_core::{DecodedEntity, EntityDecoder, IfcType};
use ifc_lite_geometry::Mesh;
use st3d_geometry::{Point, vec3};

use super::loft::loft;
use super::outline::{ellipse, sides_for};

/// In metres. Up to it, 36 sides are within 2 mm of the circle.
const LARGE_RADIUS: f64 = 0.5;

/// Of a point or a direction, in the plane or in space.
fn coordinates(decoder: &mut EntityDecoder, id: u32) -> Option<Point> {
    let record = decoder.decode_by_id(id).ok()?;
    let values = record.get(0)?.as_list()?;
    Some(vec3(
        values.first()?.as_float()?,
        values.get(1)?.as_float()?,
        values.get(2).map_or(Some(0.0), |z| z.as_float())?,
    ))
}

/// What a placement in the plane or in space does to a point. Without one, nothing.
fn placement(
    decoder: &mut EntityDecoder,
    id: Option<u32>,
) -> Option<impl Fn(Point) -> Point + use<>> {
    let (mut origin, mut z, mut x) = (Point::splat(0.0), vec3(0.0, 0.0, 1.0), vec3(1.0, 0.0, 0.0));
    if let Some(id) = id {
        let record = decoder.decode_by_id(id).ok()?;
        let mut given =
            |at, usual| record.get_ref(at).map_or(Some(usual), |id| coordinates(decoder, id));
        origin = given(0, origin)?;
        if record.ifc_type == IfcType::IfcAxis2Placement2D {
            x = given(1, x)?;
        } else {
            z = given(1, z)?.normalized()?;
            x = given(2, if z.x.abs() == 1.0 { vec3(0.0, 1.0, 0.0) } else { x })?;
        }
    }
    let y = z.cross(x).normalized()?;
    Some(move |point: Point| origin + y.cross(z) * point.x + y * point.y + z * point.z)
}

/// The outline, and that of the hole.
fn outlines(profile: &DecodedEntity, metres: f64) -> Option<(Vec<Point>, Option<Vec<Point>>)> {
    let length = |at| profile.get_float(at).filter(|&length| length > 0.0);
    let round = |axes: [f64; 2]| ellipse(axes, sides_for(axes[0].max(axes[1]) * metres));
    let large_radius = || length(3).filter(|radius| radius * metres > LARGE_RADIUS);
    Some(match profile.ifc_type {
        IfcType::IfcEllipseProfileDef => (round([length(3)?, length(4)?]), None),
        IfcType::IfcCircleProfileDef => (round([large_radius()?; 2]), None),
        IfcType::IfcCircleHollowProfileDef => {
            let (radius, wall) = (large_radius()?, length(4)?);
            let bore = ellipse([radius - wall; 2], sides_for(radius * metres));
            (round([radius; 2]), (wall < radius).then_some(bore))
        }
        IfcType::IfcTrapeziumProfileDef => {
            let (bottom, top, y, offset) =
                (length(3)?, length(4)?, length(5)? / 2.0, profile.get_float(6)?);
            // The middle of its box is the origin.
            let middle = (offset.min(0.0) + bottom.max(offset + top)) / 2.0;
            let corners = [(0.0, -y), (bottom, -y), (offset + top, y), (offset, y)];
            (corners.map(|(x, y)| vec3(x - middle, y, 0.0)).into(), None)
        }
        _ => return None,
    })
}

/// `None` for one that is ifc-lite's to make, or to refuse.
pub(super) fn extrusion(
    solid: &DecodedEntity,
    decoder: &mut EntityDecoder,
    metres: f64,
) -> Option<Mesh> {
    let profile = decoder.decode_by_id(solid.get_ref(0)?).ok()?;
    let (outer, bore) = outlines(&profile, metres)?;
    let (in_plane, in_space) =
        (placement(decoder, profile.get_ref(2))?, placement(decoder, solid.get_ref(1))?);
    let way = coordinates(decoder, solid.get_ref(2)?)?.normalized()? * solid.get_float(3)?;
    let rings = |outline: Vec<Point>| {
        let ring =
            |shift: Point| outline.iter().map(|&point| in_space(in_plane(point) + shift)).collect();
        vec![ring(Point::splat(0.0)), ring(way)]
    };
    Some(loft(rings(outer), bore.map(rings)))
}
