//! The transforms that place a glTF node or a CityJSON template.

use st3d_geometry::{Point, vec3};

/// The upper three rows of a 4 by 4 matrix, by columns.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Affine {
    pub axes: [Point; 3],
    pub origin: Point,
}

impl Affine {
    pub const IDENTITY: Self = Self {
        axes: [vec3(1.0, 0.0, 0.0), vec3(0.0, 1.0, 0.0), vec3(0.0, 0.0, 1.0)],
        origin: vec3(0.0, 0.0, 0.0),
    };

    pub fn from_entries(entry: impl Fn(usize, usize) -> f64) -> Self {
        let [x, y, z, origin] =
            [0, 1, 2, 3].map(|column| vec3(0, 1, 2).map(|row| entry(row, column)));
        Self { axes: [x, y, z], origin }
    }

    fn turn(&self, p: Point) -> Point {
        self.axes[0] * p.x + self.axes[1] * p.y + self.axes[2] * p.z
    }

    pub fn apply(&self, point: Point) -> Point {
        self.turn(point) + self.origin
    }

    pub fn after(&self, inner: &Self) -> Self {
        Self { axes: inner.axes.map(|axis| self.turn(axis)), origin: self.apply(inner.origin) }
    }

    pub fn mirrors(&self) -> bool {
        self.axes[0].cross(self.axes[1]).dot(self.axes[2]) < 0.0
    }
}
