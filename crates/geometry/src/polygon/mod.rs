//! Triangulation of polygonal faces: concave, holed, slightly bent or without area.
//!
//! Ear clipping is quick on small faces, but goes wrong where rings touch, and cannot be interrupted.
//! So its result is checked, and other faces get a constrained Delaunay triangulation, which is exact
//! but has no answer for rings that cross.

mod delaunay;
mod gaps;
mod rings;

use earcut::Earcut;

use crate::memory::make_room;
use crate::{MeshError, Point, orient2d};
use rings::Rings;

/// Ear clipping takes cubic time at worst, and some tens of milliseconds at this size.
pub(crate) const MAX_CLIPPED_CORNERS: usize = 512;

#[derive(Default)]
pub(crate) struct Triangulator {
    earcut: Earcut<f64>,
    flat: Vec<[f64; 2]>,
    /// Triangles as positions in the rings.
    positions: Vec<u32>,
}

impl Triangulator {
    /// Appends facets that face the way the outline does, and whose border is the rings.
    pub(crate) fn triangulate(
        &mut self,
        vertices: &[Point],
        corners: &[u32],
        hole_starts: &[u32],
        facets: &mut Vec<[u32; 3]>,
    ) -> Result<(), MeshError> {
        let rings = Rings { vertices, corners, hole_starts };
        make_room(facets, 1);
        match corners[..rings.outline_length()] {
            [] => {}
            [a] => facets.push([a; 3]),
            [a, b] => facets.push([a, b, b]),
            [a, b, c] if hole_starts.is_empty() => facets.push([a, b, c]),
            _ => {
                self.find_positions(rings)?;
                let triangles = self.positions.as_chunks::<3>().0;
                make_room(facets, triangles.len());
                facets.extend(triangles.iter().map(|t| t.map(|i| corners[i as usize])));
            }
        }
        Ok(())
    }

    fn find_positions(&mut self, rings: Rings) -> Result<(), MeshError> {
        let projection = rings.projection();
        if rings.len() > MAX_CLIPPED_CORNERS {
            self.positions = delaunay::triangulate(rings, projection)?;
            return Ok(());
        }
        self.flat.clear();
        self.flat.extend(rings.local_points().map(|p| projection.of(p)));
        self.positions.clear();
        if rings.len() == 4
            && rings.hole_starts.is_empty()
            && self.turn([0, 1, 2]) * self.turn([0, 2, 3]) > 0
        {
            self.positions.extend([0, 1, 2, 0, 2, 3]);
        } else if !self.clip_ears(rings) {
            match delaunay::triangulate(rings, projection) {
                Ok(positions) => self.positions = positions,
                Err(_) => gaps::close(rings, &self.flat, &mut self.positions),
            }
        }
        Ok(())
    }

    /// Whether the triangles tile the face: no corner was skipped, and none of them is folded over.
    fn clip_ears(&mut self, rings: Rings) -> bool {
        self.earcut.earcut_slice(&self.flat, rings.hole_starts, &mut self.positions);
        let (mut left, mut right) = (0, 0);
        for &triangle in self.positions.as_chunks::<3>().0 {
            let turn = self.turn(triangle);
            left += usize::from(turn > 0);
            right += usize::from(turn < 0);
        }
        if right > left {
            self.positions.chunks_exact_mut(3).for_each(<[u32]>::reverse);
        }
        left.min(right) == 0
            && self.positions.len() / 3 + 2 == rings.len() + 2 * rings.hole_starts.len()
    }

    fn turn(&self, triangle: [u32; 3]) -> i8 {
        let [a, b, c] = triangle.map(|i| self.flat[i as usize]);
        orient2d(a, b, c)
    }
}
