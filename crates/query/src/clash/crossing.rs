//! The pair of facets that takes the longest shift to part.
//!
//! A shift that parts two boxes parts all that is in them, so that pairs of boxes are opened only
//! while they overlap by as much as the deepest pair so far. The result is the exact greatest, with
//! ties to the lower coordinates, and so does not depend on the hierarchies.

use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::simd::LANES;
use st3d_geometry::{Aabb, Facet, Point, closest_points, unit_along};
use st3d_prepared::layout::{Child, MAX_DEPTH, StoredBoxes};
use st3d_prepared::{OrientedBox, StoredError};

use super::separation::parting_shift;
use crate::farthest::facet::{compare, edges, plane_of, range, square_to};
use crate::farthest::{Farthest, Goal, Surface};

/// Raises `best` to the deepest crossing, at a point that both facets have.
pub(super) fn search(
    meshes: &[Surface; 2],
    goal: Goal,
    best: &mut Farthest,
) -> Result<(), StoredError> {
    let mut search = Search { meshes, goal, depth: best.distance, deepest: None };
    let root = |mesh: &Surface| {
        let (bounds, child) = mesh.shape.mesh.root();
        (in_space(mesh, &bounds), child)
    };
    search.descend([&root(&meshes[0]), &root(&meshes[1])], 0)?;
    if let Some([a, b]) = search.deepest {
        *best = Farthest { distance: search.depth, point: Some(closest_points(&a, &b)[0]) };
    }
    Ok(())
}

type Bounds = OrientedBox<f64>;

struct Search<'a> {
    meshes: &'a [Surface<'a>; 2],
    goal: Goal,
    depth: f64,
    deepest: Option<[Facet; 2]>,
}

impl Search<'_> {
    fn may_cross(&self, a: &Bounds, b: &Bounds) -> bool {
        let offset = b.center - a.center;
        let overlaps_along = |own: &Bounds, other: &Bounds, at: usize| {
            let axis = own.axes[at];
            let spread: f64 = (0..3).map(|i| other.axes[i].dot(axis).abs() * other.half[i]).sum();
            own.half[at] + spread - offset.dot(axis).abs() >= self.depth
        };
        !(self.goal == Goal::First && self.deepest.is_some())
            && (0..3).rev().all(|at| overlaps_along(a, b, at) && overlaps_along(b, a, at))
    }

    fn descend(&mut self, parts: [&(Bounds, Child); 2], level: usize) -> Result<(), StoredError> {
        let [a, b] = parts;
        if !self.may_cross(&a.0, &b.0) {
            return Ok(());
        }
        checkpoint();
        let (side, index) = match (a.1, b.1) {
            _ if level > 2 * MAX_DEPTH => return Err(StoredError::Damaged("hierarchy")),
            (Child::Voxel(left), Child::Voxel(right)) => return self.compare_voxels([left, right]),
            (Child::Node(_), Child::Node(index)) if b.0.half.x > a.0.half.x => (1, index),
            (Child::Node(index), _) => (0, index),
            (_, Child::Node(index)) => (1, index),
        };
        let mesh = &self.meshes[side];
        let node = mesh.shape.mesh.node(index)?;
        for (lane, bounds) in boxes_of(mesh, &node.boxes) {
            let child = (bounds, Child::decode(node.children[lane]));
            self.descend(if side == 0 { [&child, b] } else { [a, &child] }, level + 1)?;
        }
        Ok(())
    }

    fn compare_voxels(&mut self, indexes: [u32; 2]) -> Result<(), StoredError> {
        let ([a, b], [mut a_block, mut b_block]) = (self.meshes, [None, None]);
        let left = a.shape.voxel(indexes[0], &mut a_block)?;
        let right = b.shape.voxel(indexes[1], &mut b_block)?;
        let right_boxes: Vec<_> = boxes_of(b, &right.leaves.boxes).collect();
        let mut own = Vec::new();
        for (left_lane, left_box) in boxes_of(a, &left.leaves.boxes) {
            own.clear();
            for (right_lane, right_box) in &right_boxes {
                if !self.may_cross(&left_box, right_box) {
                    continue;
                }
                if own.is_empty() {
                    own.extend(a.leaf(&left, left_lane)?.map(|f| (f, Aabb::around(f))));
                }
                for other in b.leaf(&right, *right_lane)? {
                    let other_box = Aabb::around(other);
                    for (facet, bounds) in &own {
                        self.compare_facets(facet, &other, parting_shift(bounds, &other_box));
                    }
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn compare_facets(&mut self, a: &Facet, b: &Facet, bound: f64) {
        if bound < self.depth {
            return;
        }
        let pair = if compare(a, b).is_le() { [*a, *b] } else { [*b, *a] };
        let Some(depth) = shortest_shift(&pair, self.depth).map(|shift| shift.min(bound)) else {
            return;
        };
        let precedes =
            |known: [Facet; 2]| compare(pair.as_flattened(), known.as_flattened()).is_lt();
        if depth > self.depth || self.deepest.is_some_and(precedes) {
            (self.depth, self.deepest) = (depth, Some(pair));
        }
    }
}

/// `None` if it is below `least`. The shifts that leave two facets touching form a polytope, whose
/// faces are square to a facet's normal or to an edge of each.
fn shortest_shift([a, b]: &[Facet; 2], least: f64) -> Option<f64> {
    let mut shortest = f64::INFINITY;
    let mut try_along = |axis: Option<Point>| {
        if let Some(axis) = axis {
            let [p, q] = [a, b].map(|facet| range(facet.map(|corner| (corner - a[0]).dot(axis))));
            shortest = shortest.min((p[1] - q[0]).min(q[1] - p[0]));
        }
        (shortest >= least).then_some(())
    };
    for facet in [a, b] {
        try_along(plane_of(facet).map(|plane| plane.normal))?;
    }
    for own in edges(a) {
        edges(b).into_iter().try_for_each(|other| try_along(square_to(own, other)))?;
    }
    // Parallel lines have none of those axes, and part along anything that is square to them.
    for edge in [edges(a), edges(b)].as_flattened() {
        try_along(square_to(*edge, unit_along((edge.dominant_axis() + 1) % 3)))?;
    }
    Some(shortest)
}

fn boxes_of<'a>(
    mesh: &'a Surface,
    boxes: &'a StoredBoxes<LANES>,
) -> impl Iterator<Item = (usize, Bounds)> {
    let used = (0..LANES).filter(|&lane| boxes.is_used(lane));
    used.map(|lane| (lane, in_space(mesh, &boxes.get(lane))))
}

/// Widened by what single precision may have cost it.
fn in_space(mesh: &Surface, stored: &OrientedBox) -> Bounds {
    let (frame, space) = (mesh.shape.mesh.frame(), &mesh.space);
    let (scale, slack) = (frame.unit / space.unit, frame.slack() / space.unit + space.rounding);
    Bounds {
        center: space.local(frame.origin) + stored.center.map(f64::from) * scale,
        half: stored.half.map(|half| f64::from(half) * scale + slack),
        axes: stored.axes.map(|axis| axis.map(f64::from)),
    }
}
