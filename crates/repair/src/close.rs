//! Closing a mesh.

use st3d_geometry::{Mesh, MeshBuilder, MeshError, has_three_corners};
use st3d_shells::Shells;

use crate::caps::caps;
use crate::copies::cancel_opposites;
use crate::edges::orient;
use crate::flaps::take_covered;
use crate::pieces::Measures;
use crate::surface::{Triangle, in_given_order};
use crate::survey::Survey;
use crate::vertices::Vertices;

/// A mesh with less of its area in solids than this is a sheet with a blemish, or faces that lie
/// farther apart than the tolerance. Dropping the rest would close it, and lose it.
const LEAST_KEPT: f64 = 0.1;

/// A closed mesh, or `None` for one that is closed already, or has no volume to close.
///
/// Its vertices are all the mesh's own. Facets keep their order and the way they face, and caps come
/// last. The tolerance must be finite, and 0 or more.
pub fn close(mesh: &Mesh, tolerance: f64) -> Result<Option<Mesh>, MeshError> {
    let shells = Shells::of(mesh);
    if shells.open_facets().is_empty() {
        return Ok(None);
    }
    let vertices = Vertices::of(mesh, tolerance);
    let mut closed = repaired(mesh, shells.open_facets(), &vertices)?;
    let is_closed = |mesh: &Mesh| Shells::of(mesh).is_closed();
    if closed.as_ref().is_none_or(is_closed) {
        return Ok(closed);
    }
    // A new edge fell on a closed piece whose doubled faces are read another way. Repair that too.
    let triangles = (0..).zip(mesh.facets()).filter(|(_, facet)| has_three_corners(facet));
    let all: Vec<u32> = triangles.map(|(at, _)| at).collect();
    closed = repaired(mesh, &all, &vertices)?;
    Ok(closed.filter(is_closed))
}

fn repaired(
    mesh: &Mesh,
    open_facets: &[u32],
    vertices: &Vertices,
) -> Result<Option<Mesh>, MeshError> {
    let Survey { is_sound, sound_area, mut triangles, flaps, .. } =
        Survey::of(mesh, open_facets, vertices);
    triangles.extend(caps(&triangles, vertices).triangles);
    cancel_opposites(&mut triangles);
    orient(&mut triangles, vertices);
    take_covered(&mut triangles, vertices);

    let kept = sound_area + Measures::of(&triangles, vertices).facet_area;
    let dropped = Measures::of(flaps.iter().flatten(), vertices).facet_area;
    if kept <= LEAST_KEPT * (kept + dropped) {
        return Ok(None);
    }
    let mut builder = MeshBuilder::default();
    for &vertex in mesh.vertices() {
        builder.vertex(vertex)?;
    }
    let corners = |part: Triangle| part.given_corners().map(|at| vertices.index_in_mesh(at));
    let mut rest = in_given_order(&triangles).peekable();
    for ((&given, is_sound), index) in mesh.corners().iter().zip(is_sound).zip(0..) {
        if is_sound {
            builder.facet(given)?;
        }
        while let Some(part) = rest.next_if(|part| part.facet() == Some(index)) {
            builder.facet(corners(part))?;
        }
    }
    rest.try_for_each(|cap| builder.facet(corners(cap)))?;
    builder.finish().with_srid(mesh.srid().into()).map(Some)
}
