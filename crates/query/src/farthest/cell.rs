//! A convex solid, polygon or segment that planes can cut.

use st3d_geometry::{Aabb, Facet, Plane, Point, plane, unit_along, vec3};

use super::facet::range;

/// Each corner names the three planes that meet in it, and an edge joins two that share two names.
/// A cut needs nothing else, so that no rounding can tear a cell.
#[derive(Clone)]
pub(super) struct Cell {
    pub corners: Vec<Point>,
    names: Vec<[u32; 3]>,
    next_name: u32,
}

impl Cell {
    pub fn of_box(&Aabb { low, high }: &Aabb) -> Self {
        let ends = (0..8).map(|corner: u32| [corner & 1, corner >> 1 & 1, corner >> 2]);
        let corner =
            |end: [u32; 3]| vec3(0, 1, 2).map(|axis| [low, high][end[axis] as usize][axis]);
        Self {
            corners: ends.clone().map(corner).collect(),
            names: ends.map(|[x, y, z]| [x, 2 + y, 4 + z]).collect(),
            next_name: 6,
        }
    }

    /// The part of a facet that is in a box, or within `slack` of it.
    pub fn of_facet_in(facet: &Facet, bounds: &Aabb, slack: f64) -> Option<Self> {
        let names = vec![[0, 1, 2], [0, 2, 3], [0, 1, 3]];
        let mut cell = Self { corners: facet.to_vec(), names, next_name: 4 };
        let own = Aabb::around(*facet);
        for axis in 0..3 {
            let up = unit_along(axis);
            if own.low[axis] < bounds.low[axis] - slack {
                cell = cell.behind(&Plane { origin: bounds.low - up * slack, normal: -up });
            }
            if own.high[axis] > bounds.high[axis] + slack {
                cell = cell.behind(&Plane { origin: bounds.high + up * slack, normal: up });
            }
        }
        (!cell.corners.is_empty()).then_some(cell)
    }

    pub fn center(&self) -> Point {
        plane::mean(&self.corners)
    }

    pub fn bounds(&self) -> Aabb {
        Aabb::around(self.corners.iter().copied())
    }

    #[inline]
    pub fn heights(&self, plane: &Plane) -> [f64; 2] {
        range(self.corners.iter().map(|&corner| plane.height(corner)))
    }

    /// Whether it reaches more than `slack` to both sides.
    #[inline]
    pub fn straddles(&self, plane: &Plane, slack: f64) -> bool {
        let [low, high] = self.heights(plane);
        low < -slack && high > slack
    }

    /// The corner with the greatest value, and that value.
    pub fn greatest(&self, value: impl Fn(Point) -> f64) -> (Point, f64) {
        let values = self.corners.iter().map(|&corner| (corner, value(corner)));
        values.fold((self.corners[0], f64::NEG_INFINITY), |a, b| if b.1 > a.1 { b } else { a })
    }

    /// Without what is in front of a plane. `None` if nothing is left.
    pub fn trimmed(self, plane: Plane) -> Option<Self> {
        match self.heights(&plane) {
            [_, high] if high <= 0.0 => Some(self),
            [low, _] => (low <= 0.0).then(|| self.behind(&plane)),
        }
    }

    pub fn behind(&self, plane: &Plane) -> Self {
        // Corners that coincide but for rounding must fall on one side.
        let is_kept = |height: f64| height <= 2.0 * f64::EPSILON;
        let room = self.corners.len() + 4;
        let (mut corners, mut names) = (Vec::with_capacity(room), Vec::with_capacity(room));
        let all = || self.corners.iter().zip(&self.names);
        for (&from, own) in all().filter(|(corner, _)| is_kept(plane.height(**corner))) {
            corners.push(from);
            names.push(*own);
        }
        let kept = corners.len();
        for (&to, other) in all() {
            let end = plane.height(to);
            for at in 0..if is_kept(end) { 0 } else { kept } {
                let (from, [a, b, c]): (Point, [u32; 3]) = (corners[at], names[at]);
                let [first, second] = match [a, b, c].map(|name| other.contains(&name)) {
                    [true, true, _] => [a, b],
                    [true, _, true] => [a, c],
                    [_, true, true] => [b, c],
                    _ => continue,
                };
                let start = plane.height(from).min(0.0);
                corners.push(from + (to - from) * (start / (start - end)));
                names.push([first, second, self.next_name]);
            }
        }
        Self { corners, names, next_name: self.next_name + 1 }
    }
}
