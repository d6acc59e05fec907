//! The pair of facets that takes the longest shift to part.
//!
//! A shift that parts two boxes parts all that is in them, so that pairs of boxes are opened only
//! while they overlap by as much as the deepest pair so far. The result is the exact greatest, with
//! ties to the lower coordinates, and so does not depend on the hierarchies.

use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::simd::LANES;
use st3d_geometry::{Aabb, Facet, Plane, Point, closest_points};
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
        *best = Farthest { distance: search.depth, point: Some(middle_of_crossing(&a, &b)) };
    }
    Ok(())
}

/// The ends of the line in which two facets cross are on their edges, but its middle is within both.
fn middle_of_crossing(a: &Facet, b: &Facet) -> Point {
    let [common, _] = closest_points(a, b);
    let middle = || {
        let (p, q) = (plane_of(a)?, plane_of(b)?);
        let line = square_to(p.normal, q.normal)?;
        let stretch = |facet: &Facet, plane: Plane| {
            let meetings = [(0, 1), (1, 2), (2, 0)].into_iter().filter_map(|(i, j)| {
                let [from, to] = [facet[i], facet[j]].map(|corner| plane.height(corner));
                let meeting = facet[i] + (facet[j] - facet[i]) * (from / (from - to));
                (from != to && from * to <= 0.0).then(|| (meeting - common).dot(line))
            });
            meetings.fold([0.0, 0.0], |[low, high], at| [at.min(low), at.max(high)])
        };
        let ([a_low, a_high], [b_low, b_high]) = (stretch(a, q), stretch(b, p));
        Some(common + line * ((a_low.max(b_low) + a_high.min(b_high)) / 2.0))
    };
    middle().unwrap_or(common)
}

type Bounds = OrientedBox<f64>;

/// A facet with what each of its pairs needs. Two without planes are lines or points, which any shift parts.
struct Sheet {
    facet: Facet,
    bounds: Aabb,
    plane: Option<Plane>,
}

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
        let mut right_leaves: Vec<_> =
            boxes_of(b, &right.leaves.boxes).map(|(lane, bounds)| (lane, bounds, None)).collect();
        for (left_lane, left_box) in boxes_of(a, &left.leaves.boxes) {
            let mut left_sheets = None;
            for (right_lane, right_box, right_sheets) in &mut right_leaves {
                if !self.may_cross(&left_box, right_box) {
                    continue;
                }
                if left_sheets.is_none() {
                    left_sheets = Some(self.sheets(a.leaf(&left, left_lane)?, b));
                }
                if right_sheets.is_none() {
                    *right_sheets = Some(self.sheets(b.leaf(&right, *right_lane)?, a));
                }
                for own in left_sheets.iter().flatten() {
                    right_sheets.iter().flatten().for_each(|other| self.compare(own, other));
                }
            }
        }
        Ok(())
    }

    /// Those of the facets that reach far enough into the other mesh's box.
    fn sheets(&self, facets: impl Iterator<Item = Facet>, other: &Surface) -> Vec<Sheet> {
        let boxed = facets.map(|facet| (facet, Aabb::around(facet)));
        boxed
            .filter(|(_, bounds)| parting_shift(bounds, &other.bounds) >= self.depth)
            .map(|(facet, bounds)| Sheet { facet, bounds, plane: plane_of(&facet) })
            .collect()
    }

    #[inline]
    fn compare(&mut self, a: &Sheet, b: &Sheet) {
        let mut bound = parting_shift(&a.bounds, &b.bounds);
        for (own, other) in [(a, b), (b, a)] {
            if let Some(plane) = own.plane.filter(|_| bound >= self.depth) {
                let [low, high] = range(other.facet.map(|corner| plane.height(corner)));
                bound = bound.min(high).min(-low);
            }
        }
        if bound >= self.depth && (a.plane.is_some() || b.plane.is_some()) {
            self.measure(&a.facet, &b.facet, bound);
        }
    }

    /// `bound` is the shortest shift along their normals.
    fn measure(&mut self, a: &Facet, b: &Facet, bound: f64) {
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

/// The shortest shift square to an edge of each that parts two facets. `None` if it is below `least`.
///
/// The shifts that leave them touching form a polytope, whose faces are square to a facet's normal,
/// or lie along an edge of each.
fn shortest_shift([a, b]: &[Facet; 2], least: f64) -> Option<f64> {
    let mut shortest = f64::INFINITY;
    let mut try_along = |axis: Option<Point>| {
        if let Some(axis) = axis {
            let [p, q] = [a, b].map(|facet| range(facet.map(|corner| (corner - a[0]).dot(axis))));
            shortest = shortest.min((p[1] - q[0]).min(q[1] - p[0]));
        }
        (shortest >= least).then_some(())
    };
    for own in edges(a) {
        edges(b).into_iter().try_for_each(|other| try_along(square_to(own, other)))?;
    }
    Some(shortest)
}

fn boxes_of<'a>(
    mesh: &'a Surface,
    boxes: &'a StoredBoxes<LANES>,
) -> impl Iterator<Item = (usize, Bounds)> {
    boxes.used_lanes().map(|lane| (lane, in_space(mesh, &boxes.get(lane))))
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
