//! Triangles that span the rim.
//!
//! The least area alone would cut across the corner between a missing floor and a missing wall, and
//! would floor a courtyard twice. So `faces` first cuts each loop into flat faces, and `nesting`
//! makes holes of those that lie within others. Only what is left goes to `least_area`.

mod faces;
mod flatness;
mod least_area;
mod nesting;

use foldhash::HashMap;
use st3d_geometry::interrupt::{checkpoint, sort};
use st3d_geometry::{Mesh, MeshBuilder, MeshError, Point, has_three_corners, vec3};

use crate::edges::orient;
use crate::rims::{Corner, loops};
use crate::surface::Triangle;
use crate::vertices::Vertices;
use faces::Face;

pub struct Caps {
    pub triangles: Vec<Triangle>,
    /// Whether each loop took one flat face, or two.
    pub are_plain: bool,
}

/// They face the way the triangles do, if those agree.
pub fn caps(triangles: &[Triangle], vertices: &Vertices) -> Caps {
    let (mut faces, mut caps) = (Vec::new(), Caps { triangles: Vec::new(), are_plain: true });
    for rim in loops(triangles, vertices) {
        let parts = faces::cut(rim, vertices);
        caps.are_plain &= parts.len() <= 2 && parts.iter().all(|face| face.is_flat);
        faces.extend(parts);
    }
    for rings in nesting::nest(&faces) {
        span(&rings, vertices, &mut caps.triangles);
    }
    caps
}

/// `rings` are an outline and its holes.
fn span(rings: &[&Face], vertices: &Vertices, caps: &mut Vec<Triangle>) {
    checkpoint();
    let is_polygon = rings.len() > 1 || (rings[0].is_flat && rings[0].corners.len() > 3);
    let unevenness = rings.iter().map(|ring| ring.plane.unevenness).fold(0.0, f64::max);
    let cap = |corners| Triangle::cap(corners, unevenness);
    if is_polygon && let Some(triangles) = triangulate(rings, cap, vertices) {
        caps.extend(triangles);
    } else if let [ring] = rings {
        caps.extend(least_area::span(&ring.corners).into_iter().map(cap));
    } else {
        rings.iter().for_each(|&ring| span(&[ring], vertices, caps));
    }
}

/// `None` for a face that the triangulator refuses, or that crosses itself too badly for it.
fn triangulate(
    rings: &[&Face],
    cap: impl Fn([u32; 3]) -> Triangle,
    vertices: &Vertices,
) -> Option<Vec<Triangle>> {
    let place = |corner: &Corner| place_in(rings[0], corner, vertices);
    let face = as_mesh(rings, place).ok()?;
    let corners = rings.iter().flat_map(|ring| &ring.corners);
    let numbers: HashMap<_, _> = corners.map(|at| (place(at).to_bits(), at.vertex)).collect();
    let numbered = face.facets().map(|facet| facet.map(|corner| numbers[&corner.to_bits()]));
    let mut triangles: Vec<_> = numbered.filter(has_three_corners).map(cap).collect();
    if spans_exactly(&triangles, rings) {
        return Some(triangles);
    }
    // Triangles without area may face either way.
    orient(&mut triangles, vertices);
    if !spans_exactly(&triangles, rings) {
        triangles.iter_mut().for_each(Triangle::turn_over);
    }
    spans_exactly(&triangles, rings).then_some(triangles)
}

/// Where the triangulator is told that a corner is. It would look along an axis, and its diagonals
/// would change with the pose. Those of an uneven face bear on the volume, so that is laid flat first.
fn place_in(outline: &Face, corner: &Corner, vertices: &Vertices) -> Point {
    let (plane, first) = (outline.plane, outline.corners[0]);
    match plane.normal.cross(first.at - plane.center).normalized() {
        Some(across) if plane.unevenness > vertices.rounding(first.vertex) => {
            let offset = corner.at - plane.center;
            vec3(offset.dot(across), offset.dot(plane.normal.cross(across)), 0.0)
        }
        _ => vertices.given[corner.vertex as usize],
    }
}

fn as_mesh(rings: &[&Face], place: impl Fn(&Corner) -> Point) -> Result<Mesh, MeshError> {
    let (mut builder, mut corners, mut starts) = (MeshBuilder::default(), Vec::new(), Vec::new());
    for ring in rings {
        starts.push(corners.len() as u32);
        for corner in &ring.corners {
            corners.push(builder.vertex(place(corner))?);
        }
    }
    builder.face_with_holes(&corners, &starts[1..])?;
    Ok(builder.finish())
}

/// Whether the triangles' border is the rings, and runs as they do.
fn spans_exactly(triangles: &[Triangle], rings: &[&Face]) -> bool {
    let sides =
        triangles.iter().flat_map(|&Triangle { corners: [a, b, c], .. }| [[a, b], [b, c], [c, a]]);
    let rim = rings.iter().flat_map(|ring| ring.edges()).map(|[from, to]| [to.vertex, from.vertex]);
    let mut edges: Vec<_> = sides.chain(rim).map(|[a, b]| ([a.min(b), a.max(b)], a < b)).collect();
    sort(&mut edges);
    let mut by_edge = edges.chunk_by(|a, b| a.0 == b.0);
    by_edge.all(|uses| 2 * uses.iter().filter(|(_, ascends)| *ascends).count() == uses.len())
}
