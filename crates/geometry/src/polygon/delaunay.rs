//! Constrained Delaunay triangulation of a face whose rings may touch, but do not cross.

use spade::handles::{FixedDirectedEdgeHandle, FixedVertexHandle};
use spade::{ConstrainedDelaunayTriangulation, HasPosition, HierarchyHintGenerator};
use spade::{Point2, Triangulation, mitigate_underflow};

use super::rings::Rings;
use super::views::View;
use crate::interrupt::checkpoint;
use crate::{MeshError, has_three_corners, power_of_two_above};

/// Coordinates are scaled to below this, which leaves room for the frame above, and for tiny ones
/// below, in the range of 2^-142 to 2^201 that spade takes.
const REACH: f64 = (1u128 << 100) as f64;

/// The position given to the frame's corners.
const FRAME: u32 = u32::MAX;

struct Corner {
    flat: Point2<f64>,
    /// Of all the positions that project here, the one that triangles use.
    position: u32,
}

impl HasPosition for Corner {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        self.flat
    }
}

/// Whether the rings run along an edge an odd number of times.
type IsBorder = bool;

type Plane =
    ConstrainedDelaunayTriangulation<Corner, (), IsBorder, (), HierarchyHintGenerator<f64>>;

/// Triangles as positions, which cover what the rings enclose an odd number of times.
pub(super) fn triangulate(rings: Rings, view: View) -> Result<Vec<u32>, MeshError> {
    let mut plane = Plane::new();
    let handles = insert_corners(&mut plane, rings, view);
    let mut positions = Vec::new();
    for (from, to) in rings.edges() {
        checkpoint();
        let [start, end] = [from, to].map(|position| handles[position as usize]);
        let mut seam = vec![from, plane.vertex(start).data().position];
        if start != end {
            let pieces = plane.try_add_constraint(start, end);
            if pieces.is_empty() {
                return Err(MeshError::CrossingFace(rings.point(from)));
            }
            for piece in pieces {
                *plane.undirected_edge_data_mut(piece.as_undirected()).data_mut() ^= true;
                seam.push(plane.directed_edge(piece).to().data().position);
            }
        } else if rings.point(from) != rings.point(to) || from == to {
            positions.extend([from, to, to]);
        }
        sew(rings, &seam, to, &mut positions);
    }
    collect_inside(&plane, &mut positions);
    if positions.is_empty() {
        positions.extend([0; 3]);
    }
    Ok(positions)
}

/// Returns each position's vertex.
fn insert_corners(plane: &mut Plane, rings: Rings, view: View) -> Vec<FixedVertexHandle> {
    // Within a frame no corner is on the hull, and the plane is never a mere line.
    for (x, y) in [(-8.0, -8.0), (8.0, -8.0), (0.0, 8.0)] {
        let flat = Point2::new(x * REACH, y * REACH);
        plane.insert(Corner { flat, position: FRAME }).expect("the frame is in range");
    }
    let coordinates = rings.points().flat_map(|point| view.of(point));
    let unit = power_of_two_above(coordinates.fold(f64::MIN_POSITIVE, |all, x| all.max(x.abs())));
    // In their own order, corners along a curve would each flip edges to all those before.
    let mut order: Vec<u32> = (0..rings.len() as u32).collect();
    order.sort_unstable_by_key(|position| position.reverse_bits());
    let mut handles = vec![FixedVertexHandle::from_index(0); rings.len()];
    for position in order {
        checkpoint();
        let [x, y] = view.of(rings.point(position)).map(|x| x / unit * REACH);
        let corner = Corner { flat: mitigate_underflow(Point2::new(x, y)), position };
        handles[position as usize] = plane.insert(corner).expect("corners are scaled into range");
    }
    handles
}

/// Fills the gap between a ring's edge and the path that stands for it in the plane, which may pass
/// through other corners. The gap has an area only if the face is bent.
fn sew(rings: Rings, seam: &[u32], to: u32, positions: &mut Vec<u32>) {
    for step in seam.windows(2) {
        let triangle = [step[1], step[0], to];
        if has_three_corners(&triangle.map(|position| rings.point(position))) {
            positions.extend(triangle);
        }
    }
}

/// Appends the triangles inside the rings, and a segment for each spike that has none beside it.
fn collect_inside(plane: &Plane, positions: &mut Vec<u32>) {
    let mut is_inside = vec![None; plane.num_all_faces()];
    let mut entrances: Vec<(FixedDirectedEdgeHandle, bool)> =
        plane.convex_hull().map(|edge| (edge.rev().fix(), false)).collect();
    while let Some((entrance, inside)) = entrances.pop() {
        let Some(face) = plane.directed_edge(entrance).face().as_inner() else { continue };
        if is_inside[face.fix().index()].replace(inside).is_some() {
            continue;
        }
        if inside {
            positions.extend(face.vertices().map(|corner| corner.data().position));
        }
        for edge in face.adjacent_edges() {
            entrances.push((edge.rev().fix(), inside ^ edge.as_undirected().data().data()));
        }
    }
    for edge in plane.undirected_edges().filter(|edge| edge.is_constraint_edge()) {
        let beside = edge.as_directed().face().fix().index();
        if !edge.data().data() && is_inside[beside] == Some(false) {
            let [a, b] = edge.vertices().map(|corner| corner.data().position);
            positions.extend([a, b, b]);
        }
    }
}
