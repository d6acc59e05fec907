//! Bounds on a pair as a whole, from all the vertices of two small meshes.
//!
//! No depth is above a shift that takes one mesh clear of the other, and no point is deeper in a
//! mesh than half that mesh's width.

use st3d_geometry::{Aabb, Facet, Point, plane, unit_along, vec3};
use st3d_prepared::StoredError;
use st3d_prepared::layout::BLOCK_VERTICES;

use crate::farthest::facet::{compare, edges, plane_of, range};
use crate::farthest::{Slab, Surface};

/// Larger meshes are left to the hierarchies.
const MOST_FACETS: usize = 512;

/// So many vertices are projected before a direction may be given up.
const RUN: usize = 8;

/// The shortest shift along an axis that parts two boxes. Negative if they are apart.
pub(super) fn parting_shift(a: &Aabb, b: &Aabb) -> f64 {
    range((a.high - b.low).min(b.high - a.low).to_array())[0]
}

pub(super) struct SmallMesh {
    facets: Vec<Facet>,
    vertices: Vec<Point>,
    normals: Vec<Point>,
}

impl SmallMesh {
    pub fn both([a, b]: &[Surface; 2]) -> Result<Option<[Self; 2]>, StoredError> {
        let are_small = a.facet_count.max(b.facet_count) <= MOST_FACETS;
        Ok(if are_small { Some([Self::of(a)?, Self::of(b)?]) } else { None })
    }

    fn of(mesh: &Surface) -> Result<Self, StoredError> {
        let mut facets = Vec::with_capacity(mesh.facet_count);
        let mut vertices = Vec::with_capacity(mesh.facet_count);
        for index in 0..mesh.shape.mesh.summary().voxel_count as u32 {
            let (mut block, mut is_seen) = (None, [false; BLOCK_VERTICES]);
            let voxel = mesh.shape.voxel(index, &mut block)?;
            voxel.check_corners(voxel.corners)?;
            for corners in voxel.corners {
                facets.push(corners.map(|number| {
                    let vertex = mesh.space.local(voxel.vertex(number));
                    if !std::mem::replace(&mut is_seen[usize::from(number)], true) {
                        vertices.push(vertex);
                    }
                    vertex
                }));
            }
        }
        if facets.is_empty() {
            return Err(StoredError::Damaged("facet count"));
        }
        Ok(Self { normals: distinct_normals(&facets), facets, vertices })
    }

    fn normals(&self) -> impl Iterator<Item = Point> {
        self.normals.iter().copied()
    }

    /// Extends a range along a direction by one run of vertices.
    #[inline]
    fn project(&self, run: usize, direction: Point, known: &mut [f64; 2]) {
        for vertex in self.vertices.chunks(RUN).nth(run).unwrap_or_default() {
            let along = vertex.dot(direction);
            known[0] = if along < known[0] { along } else { known[0] };
            known[1] = if along > known[1] { along } else { known[1] };
        }
    }

    /// The thinnest that lies along a facet and holds the mesh.
    pub fn slab(&self) -> Option<Slab> {
        let mut thinnest: Option<Slab> = None;
        for normal in self.normals() {
            let (most, mut ends) = (thinnest.map_or(f64::INFINITY, |slab| slab.width()), range([]));
            let fits = (0..self.vertices.len().div_ceil(RUN)).all(|run| {
                self.project(run, normal, &mut ends);
                ends[1] - ends[0] < most
            });
            if fits {
                thinnest = Some(Slab { normal, ends });
            }
        }
        thinnest
    }
}

/// Of facets that are parallel to a millionth the largest speaks for all, with ties to the lower normal.
fn distinct_normals(facets: &[Facet]) -> Vec<Point> {
    let mut all = Vec::with_capacity(facets.len());
    for &[a, b, c] in facets {
        let product = (b - a).cross(c - a);
        let Some(normal) = product.normalized() else { continue };
        // Adding 0 turns -0 into 0.
        let normal = normal * normal.dot(vec3(0.3, 0.5, 0.7)).signum() + Point::default();
        let steps = normal.to_array().map(|part| (part * 1e6 + 1_000_000.5) as u64);
        all.push((steps[0] << 42 | steps[1] << 21 | steps[2], product.length_squared(), normal));
    }
    all.sort_unstable_by_key(|entry| entry.0);
    let largest = all.chunk_by(|a, b| a.0 == b.0).filter_map(|parallel| {
        parallel.iter().max_by(|a, b| a.1.total_cmp(&b.1).then_with(|| compare(&[b.2], &[a.2])))
    });
    largest.map(|entry| entry.2).collect()
}

/// The shortest shift along a facet's normal that parts the meshes, or any that is at most `enough`.
/// Shifts above `most` are not looked for, and that is given if there is no other.
pub(super) fn shift_along_a_face([a, b]: &[SmallMesh; 2], enough: f64, most: f64) -> f64 {
    let (runs, mut shortest) = (a.vertices.len().max(b.vertices.len()).div_ceil(RUN), most);
    for normal in a.normals().chain(b.normals()) {
        let (mut p, mut q, mut shift) = (range([]), range([]), 0.0);
        let is_shorter = (0..runs).all(|run| {
            a.project(run, normal, &mut p);
            b.project(run, normal, &mut q);
            shift = (p[1] - q[0]).min(q[1] - p[0]);
            shift < shortest
        });
        shortest = if is_shorter { shift } else { shortest };
        if shortest <= enough {
            break;
        }
    }
    shortest
}

/// Proves of a pipe in its sleeve, or a window in its wall, that the depth is at most `limit`.
///
/// The peg's convex hull is shrunk about its middle, so that no point moves by more than the limit.
/// If a plane then parts it from each facet of the other mesh, and its middle is outside that, all
/// of it is.
pub(super) fn fits_a_hole(
    [peg, around]: [&SmallMesh; 2],
    surface_around: &Surface,
    limit: f64,
) -> Result<bool, StoredError> {
    let middle = plane::mean(&peg.vertices);
    let radius = range(peg.vertices.iter().map(|&vertex| (vertex - middle).length_squared()))[1];
    let (share, rounding) = ((1.0 - limit / radius.sqrt()).max(0.0), surface_around.space.rounding);
    let hull_along = |normal: Point| {
        let [low, high] = range(peg.vertices.iter().map(|&vertex| (vertex - middle).dot(normal)));
        Slab { normal, ends: [low * share - rounding, high * share + rounding] }
    };
    let mut useful: Vec<_> = (0..3).map(|axis| hull_along(unit_along(axis))).collect();
    let mut sides: Option<Vec<Slab>> = None;
    for facet in &around.facets {
        let corners = facet.map(|corner| corner - middle);
        let parts = |slab: &Slab| {
            let [low, high] = range(corners.map(|corner| corner.dot(slab.normal)));
            low > slab.ends[1] || high < slab.ends[0]
        };
        if useful.iter().any(parts) {
            continue;
        }
        let own = plane_of(facet).into_iter().flat_map(|plane| {
            let rims = edges(facet).into_iter().map(move |edge| edge.cross(plane.normal));
            std::iter::once(plane.normal).chain(rims.filter_map(Point::normalized))
        });
        let found = own.map(hull_along).find(parts).or_else(|| {
            let sides = sides.get_or_insert_with(|| peg.normals().map(hull_along).collect());
            sides.iter().copied().find(parts)
        });
        let Some(slab) = found else { return Ok(false) };
        useful.push(slab);
    }
    Ok(!surface_around.holds(middle)?)
}
