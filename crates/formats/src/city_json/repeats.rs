//! Removes what one geometry of a city object repeats of another.
//!
//! Models converted from CityGML often give a building as a solid, and again as its surfaces. Taken
//! twice, it would have twice its area and no interior. But geometries may also be different parts,
//! and two closed parts each need the wall between them. So what goes is:
//!
//! - a closed part with exactly the corners of another, however its faces are cut;
//! - a loose surface that another geometry has too, unless its own needs it to be closed.
//!
//! Places are compared, and not indices. Nothing repeats within one geometry: a solid may have the
//! two sides of an awning, and a composite solid has those of each inner wall.

use std::cmp::Reverse;

use foldhash::HashMap;
use st3d_geometry::Point;
use st3d_geometry::interrupt::{checkpoint, checkpoint_at};
use st3d_geometry::memory::require;

/// As [`st3d_geometry::MeshBuilder::face_with_holes`] takes it.
#[derive(Default)]
pub(super) struct Face {
    pub corners: Vec<u32>,
    pub hole_starts: Vec<u32>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Solid,
    Surfaces,
    PointsOrLines,
}

/// One solid, or the whole of a geometry of another kind.
pub(super) struct Part {
    pub geometry: usize,
    pub kind: Kind,
    pub faces: Vec<Face>,
}

/// A face's edges in order, each from its lower place. It is the same for any first corner, either
/// direction, and any order of the holes.
type Border = Vec<[u32; 2]>;

pub(super) fn remove(parts: &mut [Part], vertices: &[Point]) {
    let faces = parts.iter().flat_map(|part| &part.faces);
    require(64 * vertices.len() + faces.map(|face| 100 + 32 * face.corners.len()).sum::<usize>());
    let places = places(vertices);
    // What may contain a part comes before it.
    let mut parts: Vec<_> =
        parts.iter_mut().filter(|part| part.kind != Kind::PointsOrLines).collect();
    parts.sort_by_key(|part| (part.kind == Kind::Surfaces).then_some(Reverse(part.faces.len())));
    // The first geometry to have each face, and each closed part's corners.
    let (mut by_border, mut by_corners) = (HashMap::default(), HashMap::default());
    for part in parts {
        checkpoint();
        let borders: Vec<Border> = part.faces.iter().map(|face| border(face, &places)).collect();
        let is_body = part.kind == Kind::Solid || is_closed(borders.iter());
        let is_new = |border: &Border| by_border.get(border).is_none_or(|&of| of == part.geometry);
        let new_borders = || borders.iter().filter(|border| is_new(border));
        let mut first_with_its_corners =
            || *by_corners.entry(corners(&borders)).or_insert(part.geometry);
        if is_body && first_with_its_corners() != part.geometry {
            part.faces.clear();
        } else if part.kind == Kind::Surfaces && (!is_body || is_closed(new_borders())) {
            let mut borders = borders.iter();
            part.faces.retain(|_| borders.next().is_some_and(is_new));
        }
        for border in borders {
            by_border.entry(border).or_insert(part.geometry);
        }
    }
}

/// Equal just where the points are. Adding zero makes -0 into 0.
#[inline]
pub(super) fn place_key(point: Point) -> [u64; 3] {
    point.to_array().map(|at| (at + 0.0).to_bits())
}

/// For each vertex, the first that is at the same place.
fn places(vertices: &[Point]) -> Vec<u32> {
    let mut first_at = HashMap::default();
    let place = |(vertex, index): (&Point, u32)| {
        checkpoint_at(index as usize);
        *first_at.entry(place_key(*vertex)).or_insert(index)
    };
    vertices.iter().zip(0..).map(place).collect()
}

fn border(face: &Face, places: &[u32]) -> Border {
    let (mut edges, mut start) = (Vec::with_capacity(face.corners.len()), 0);
    for end in face.hole_starts.iter().map(|&end| end as usize).chain([face.corners.len()]) {
        let ring = face.corners[start..end].iter().map(|&corner| places[corner as usize]);
        edges.extend(ring.clone().zip(ring.cycle().skip(1)).map(|(a, b)| [a.min(b), a.max(b)]));
        start = end;
    }
    edges.sort_unstable();
    // A ring may repeat a corner, or be nothing but one.
    if edges.iter().any(|[a, b]| a != b) {
        edges.retain(|[a, b]| a != b);
    }
    edges
}

/// Whether each edge is used an even number of times, as holds of no faces at all.
fn is_closed<'a>(borders: impl Iterator<Item = &'a Border>) -> bool {
    let mut edges: Vec<_> = borders.flatten().filter(|[a, b]| a != b).collect();
    edges.sort_unstable();
    edges.chunk_by(|a, b| a == b).all(|uses| uses.len() % 2 == 0)
}

fn corners(borders: &[Border]) -> Vec<u32> {
    let mut corners: Vec<u32> = borders.iter().flatten().flatten().copied().collect();
    corners.sort_unstable();
    corners.dedup();
    corners
}
