//! Adding one primitive's facets to a mesh.

use st3d_geometry::memory::require;
use st3d_geometry::{MAX_FACETS, MeshBuilder, MeshError, Point};

use super::accessor::normalised;
use super::buffers::Source;
use super::codes::*;
use super::document::{Draco, Primitive};
use crate::DracoMesh;
use crate::affine::Affine;
use crate::error::{Parsed, refuse};
use crate::numbers::vertex_index;
use crate::objects::Subset;

/// `weights` are those of the morph targets.
pub(super) fn add(
    source: &Source,
    primitive: &Primitive,
    weights: &[f64],
    transform: &Affine,
    subset: &mut Subset,
) -> Parsed<()> {
    // The standard has viewers pass over a primitive without positions.
    let Some(positions) = primitive.attributes.position else { return Ok(()) };
    let mut shifts = Vec::new();
    for (target, &weight) in primitive.targets.iter().zip(weights) {
        if let Some(shift) = target.position.filter(|_| weight != 0.0) {
            shifts.push((source.values::<3>(shift, "VEC3")?, weight));
        }
    }
    let placed = |index: usize, stored: [f64; 3]| {
        let mut point = Point::from(stored);
        for (shift, weight) in &shifts {
            vertex_index(index as i64, 0, shift.count)?;
            point = point + Point::from(shift.get(index)?) * *weight;
        }
        Ok(transform.apply(point))
    };
    let draco = primitive.extensions.as_ref().and_then(|all| all.draco.as_ref());
    let mut mode = primitive.mode.unwrap_or(TRIANGLES);
    let corners = if let Some(draco) = draco.filter(|_| source.document.requires("draco")) {
        let (mesh, unit) = (decoded(source, draco)?, source.unit(positions)?);
        // Draco gives a list of triangles, also for a strip.
        mode = if mesh.corners.is_empty() { POINTS } else { TRIANGLES };
        let count = if mode == POINTS { mesh.positions.len() } else { mesh.corners.len() };
        let index = |at: usize| Ok(mesh.corners.get(at).map_or(at as i64, |&index| index.into()));
        let position = |at: usize| placed(at, normalised(mesh.positions[at].map(f64::from), unit));
        corners_in(subset, count, index, mesh.positions.len(), position)?
    } else {
        let positions = source.values::<3>(positions, "VEC3")?;
        let indices =
            primitive.indices.map(|number| source.values::<1>(number, "SCALAR")).transpose()?;
        let count = indices.as_ref().map_or(positions.count, |indices| indices.count);
        let index = |at| indices.as_ref().map_or(Ok(at as i64), |all| Ok(all.get(at)?[0] as i64));
        corners_in(subset, count, index, positions.count, |at| placed(at, positions.get(at)?))?
    };
    connect(&mut subset.builder, corners, mode, transform.mirrors())
}

fn decoded(source: &Source, draco: &Draco) -> Parsed<DracoMesh> {
    let Some(position) = draco.attributes.position else {
        refuse!(Malformed, "a primitive's Draco data has no POSITION")
    };
    let bytes = source.view(draco.buffer_view)?;
    match source.host("Draco compression")?.decode_draco(bytes, position as u32) {
        Ok(mesh) => Ok(mesh),
        Err(cause) => refuse!(Malformed, "the Draco data cannot be decoded: {cause}"),
    }
}

/// The subset's number for each of `count` corners.
fn corners_in(
    subset: &mut Subset,
    count: usize,
    index: impl Fn(usize) -> Parsed<i64>,
    vertex_count: usize,
    position: impl Fn(usize) -> Parsed<Point>,
) -> Parsed<Vec<u32>> {
    if count > 3 * MAX_FACETS {
        return Err(MeshError::TooManyFacets.into());
    }
    require(12 * count);
    subset.change_source();
    let corner = |at: usize| {
        let index = vertex_index(index(at)?, 0, vertex_count)?;
        subset.vertex(index, || position(index as usize))
    };
    (0..count).map(corner).collect()
}

fn connect(
    builder: &mut MeshBuilder,
    mut corners: Vec<u32>,
    mode: u32,
    mirrors: bool,
) -> Parsed<()> {
    let count = corners.len();
    let mut triangle =
        |[a, b, c]: [u32; 3]| builder.facet(if mirrors { [a, c, b] } else { [a, b, c] });
    match mode {
        mode @ (TRIANGLES | LINES) if !count.is_multiple_of(if mode == LINES { 2 } else { 3 }) => {
            refuse!(
                Malformed,
                "{count} corners do not make whole {}",
                if mode == LINES { "lines" } else { "triangles" }
            )
        }
        TRIANGLES => corners.as_chunks().0.iter().copied().try_for_each(triangle),
        TRIANGLE_STRIP => corners
            .windows(3)
            .enumerate()
            .try_for_each(|(at, three)| triangle([three[0], three[1 + at % 2], three[2 - at % 2]])),
        TRIANGLE_FAN => {
            corners.windows(2).skip(1).try_for_each(|two| triangle([two[0], two[1], corners[0]]))
        }
        POINTS => corners.chunks(1).try_for_each(|point| builder.face(point)),
        LINES => corners.chunks(2).try_for_each(|segment| builder.face(segment)),
        LINE_STRIP => builder.line(&corners),
        LINE_LOOP => {
            corners.extend(corners.first().copied());
            builder.line(&corners)
        }
        mode => refuse!(Malformed, "{mode} is not a primitive mode"),
    }?;
    Ok(())
}
