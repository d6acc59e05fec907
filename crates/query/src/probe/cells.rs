//! A grid over a closed mesh, which tells most points' positions without a ray.
//!
//! A cell that no facet reaches is *clear*. Clear cells that share a side are on the same side of the
//! surface, so that one ray settles all that are connected. Rounding cannot make a cell seem clear:
//! a coordinate's cell never falls as the coordinate rises, and so all of a facet lies in the cells
//! from its low corner's to its high corner's. Of those, only the ones far from its plane are let off.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::{Aabb, Facet, Point, Vec3, vec3};
use st3d_prepared::{PreparedMesh, StoredError, Summary};

use super::prober::Position;

/// Along each axis. The cells along x are then the bits of one word: a *row*.
const MOST_CELLS: usize = 64;

/// Rows that a facet may reach, on average. Longer facets would leave few cells clear.
const ROWS_FOR_FACET: usize = 32;

/// A facet whose box has no more cells would gain little by its plane.
const FEW_CELLS: usize = 12;

/// Threads share it. Bits are only ever set, and each is true from then on.
pub struct Cells {
    bounds: Aabb,
    scale: Point,
    side: usize,
    rows: Vec<Row>,
}

/// It never spans two cache lines.
#[derive(Default)]
#[repr(align(32))]
struct Row {
    clear: u64,
    outside: AtomicU64,
    inside: AtomicU64,
}

impl Cells {
    /// A cell is then about as wide as a facet.
    fn side(summary: &Summary) -> usize {
        (summary.facet_count * 3 / 2).isqrt().min(MOST_CELLS)
    }

    pub fn memory(summary: &Summary) -> usize {
        Self::side(summary).pow(2) * size_of::<Row>()
    }

    /// After so many rays, more are likely, and a grid takes the time of only a few times as many.
    /// `None` for a mesh so small that a ray is as fast.
    pub fn worth_after(summary: &Summary) -> Option<usize> {
        (summary.facet_count >= 64).then_some(64 + summary.facet_count / 64)
    }

    /// `None` if the mesh's facets are too long. It must be closed, and whole.
    pub fn of(mesh: &PreparedMesh) -> Result<Option<Self>, StoredError> {
        let summary = mesh.summary();
        let (side, bounds) = (Self::side(&summary), summary.bounds);
        let new_row = |_| Row { clear: u64::MAX >> (MOST_CELLS - side), ..Row::default() };
        let (scale, rows) = (
            bounds.size().map(|size| side as f64 / size.max(1e-300)),
            (0..side * side).map(new_row).collect(),
        );
        let (mut cells, mut reached) = (Self { bounds, scale, side, rows }, 0);
        for index in 0..summary.voxel_count as u32 {
            checkpoint();
            for facet in mesh.voxel(index)?.facets()? {
                reached += cells.mark(&facet);
            }
            if reached > ROWS_FOR_FACET * summary.facet_count {
                return Ok(None);
            }
        }
        Ok(Some(cells))
    }

    /// Clears the bits of the cells that a facet may reach, and returns in how many rows.
    #[inline(always)]
    fn mark(&mut self, &[a, b, c]: &Facet) -> usize {
        let [a, b, c] = [self.in_cells(a), self.in_cells(b), self.in_cells(c)];
        let (low, high) = (self.cell_at(a.min(b).min(c)), self.cell_at(a.max(b).max(c)));
        let from_to =
            |first: usize, last: usize| (u64::MAX << first) & (u64::MAX >> (MOST_CELLS - 1 - last));
        let (along, rows) = (from_to(low.x, high.x), (high.y + 1 - low.y) * (high.z + 1 - low.z));
        let slab = (rows * (high.x + 1 - low.x) > FEW_CELLS).then(|| Slab::of([a, b, c])).flatten();
        for z in low.z..high.z + 1 {
            for y in low.y..high.y + 1 {
                let near_plane = slab.as_ref().map_or(u64::MAX, |slab| {
                    let [first, last] = slab.in_row(y, z);
                    from_to(self.cell_along(first), self.cell_along(last))
                });
                self.rows[z * self.side + y].clear &= !(along & near_plane);
            }
        }
        rows
    }

    /// Its coordinates in the grid.
    #[inline(always)]
    fn in_cells(&self, point: Point) -> Point {
        let offset = point - self.bounds.low;
        vec3(offset.x * self.scale.x, offset.y * self.scale.y, offset.z * self.scale.z)
    }

    #[inline(always)]
    fn cell_along(&self, coordinate: f64) -> usize {
        (coordinate as u32 as usize).min(self.side - 1)
    }

    #[inline(always)]
    fn cell_at(&self, Vec3 { x, y, z }: Point) -> Vec3<usize> {
        vec3(self.cell_along(x), self.cell_along(y), self.cell_along(z))
    }

    /// For a later call of [`Self::position`].
    #[inline(always)]
    pub fn prefetch(&self, point: Point) {
        let Vec3 { y, z, .. } = self.cell_at(self.in_cells(point));
        st3d_geometry::prefetch(std::ptr::from_ref(&self.rows[z * self.side + y]).cast(), 1);
    }

    /// That of a point in the mesh's box. `by_ray` is asked unless its cell is known.
    #[inline(always)]
    pub fn position(
        &self,
        point: Point,
        by_ray: impl FnOnce() -> Result<Position, StoredError>,
    ) -> Result<Position, StoredError> {
        let Vec3 { x, y, z } = self.cell_at(self.in_cells(point));
        let (row, bit) = (&self.rows[z * self.side + y], 1 << x);
        let inside = row.inside.load(Relaxed);
        if (row.outside.load(Relaxed) | inside) & bit != 0 {
            return Ok(if inside & bit != 0 { Position::Inside } else { Position::Outside });
        }
        let position = by_ray()?;
        if row.clear & bit != 0 {
            self.flood([y, z], bit, position == Position::Inside);
        }
        Ok(position)
    }

    /// Marks all clear cells that are connected to these.
    fn flood(&self, row: [usize; 2], cells: u64, is_inside: bool) {
        let marks = |[y, z]: [usize; 2]| {
            let row = &self.rows[z * self.side + y];
            (row.clear, if is_inside { &row.inside } else { &row.outside })
        };
        let mut pending = vec![(row, cells)];
        while let Some(([y, z], seeds)) = pending.pop() {
            let (clear, marked) = marks([y, z]);
            let runs = runs_with(seeds & clear, clear);
            let new = runs & !marked.fetch_or(runs, Relaxed);
            for next in [[y + 1, z], [y.wrapping_sub(1), z], [y, z + 1], [y, z.wrapping_sub(1)]] {
                if next[0].max(next[1]) < self.side {
                    let (clear, marked) = marks(next);
                    pending
                        .extend((new & clear & !marked.load(Relaxed) != 0).then_some((next, new)));
                }
            }
        }
    }
}

/// The x that a facet can have in a row, as a linear function of that row's y and z.
struct Slab {
    slopes: [f64; 2],
    at_origin: [f64; 2],
}

impl Slab {
    /// So steep a plane still leaves rounding far below the margin, in cells.
    const STEEPEST: f64 = 1e4;
    const MARGIN: f64 = 1e-4;

    /// It holds the corners whatever the slopes are, so that a poor normal only widens it.
    #[inline(always)]
    fn of([a, b, c]: Facet) -> Option<Self> {
        let normal = (b - a).cross(c - a);
        let slopes @ [by_y, by_z] = [-normal.y / normal.x, -normal.z / normal.x];
        let rest = |corner: Point| corner.x - by_y * corner.y - by_z * corner.z;
        let [a, b, c] = [rest(a), rest(b), rest(c)];
        let first = a.min(b).min(c) + by_y.min(0.0) + by_z.min(0.0) - Self::MARGIN;
        let last = a.max(b).max(c) + by_y.max(0.0) + by_z.max(0.0) + Self::MARGIN;
        (by_y.abs() + by_z.abs() <= Self::STEEPEST)
            .then_some(Self { slopes, at_origin: [first, last] })
    }

    #[inline(always)]
    fn in_row(&self, y: usize, z: usize) -> [f64; 2] {
        let shift = self.slopes[0] * y as f64 + self.slopes[1] * z as f64;
        [self.at_origin[0] + shift, self.at_origin[1] + shift]
    }
}

/// The runs of ones in `bits` that hold a seed. Adding a seed carries through the rest of its run.
fn runs_with(seeds: u64, bits: u64) -> u64 {
    let upwards = |seeds: u64, bits: u64| ((bits.wrapping_add(seeds) ^ bits) & bits) | seeds;
    upwards(seeds, bits) | upwards(seeds.reverse_bits(), bits.reverse_bits()).reverse_bits()
}
