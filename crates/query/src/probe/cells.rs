//! A grid over a closed mesh, which tells most points' positions without a ray.
//!
//! A cell that no facet's box reaches is *clear*. Clear cells that share a side are on the same side
//! of the surface, so that one ray settles all that are connected. That is exact, with no margin: a
//! coordinate's cell never falls as the coordinate rises, whatever the rounding, and so all of a
//! facet lies in the cells from its low corner's to its high corner's.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::{Aabb, Point};
use st3d_prepared::{PreparedMesh, StoredError, Summary};

use super::prober::Position;

/// Along each axis. The cells along x are then the bits of one word: a *row*.
const MOST_CELLS: usize = 64;

/// Rows that a facet may reach, on average. Longer facets would leave few cells clear.
const ROWS_FOR_FACET: usize = 32;

/// Threads share it. Bits are only ever set, and each is true from then on.
pub struct Cells {
    bounds: Aabb,
    scale: Point,
    side: usize,
    rows: Vec<Row>,
}

#[derive(Default)]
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
        let (scale, rows) =
            (bounds.size().map(|size| side as f64 / size), (0..side * side).map(new_row).collect());
        let (mut cells, mut reached) = (Self { bounds, scale, side, rows }, 0);
        for index in 0..summary.voxel_count as u32 {
            checkpoint();
            for [a, b, c] in mesh.voxel(index)?.facets()? {
                let (low, high) = (cells.cell_of(a.min(b).min(c)), cells.cell_of(a.max(b).max(c)));
                let along = (u64::MAX << low[0]) & (u64::MAX >> (MOST_CELLS - 1 - high[0]));
                for z in low[2]..high[2] + 1 {
                    let rows = &mut cells.rows[z * side + low[1]..z * side + high[1] + 1];
                    rows.iter_mut().for_each(|row| row.clear &= !along);
                    reached += rows.len();
                }
            }
            if reached > ROWS_FOR_FACET * summary.facet_count {
                return Ok(None);
            }
        }
        Ok(Some(cells))
    }

    #[inline(always)]
    fn cell_of(&self, point: Point) -> [usize; 3] {
        let cell = |axis: usize| ((point[axis] - self.bounds.low[axis]) * self.scale[axis]) as u32;
        [0, 1, 2].map(|axis| (cell(axis) as usize).min(self.side - 1))
    }

    /// That of a point in the mesh's box. `by_ray` is asked unless its cell is known.
    #[inline(always)]
    pub fn position(
        &self,
        point: Point,
        by_ray: impl FnOnce() -> Result<Position, StoredError>,
    ) -> Result<Position, StoredError> {
        let [x, y, z] = self.cell_of(point);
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

/// The runs of ones in `bits` that hold a seed. Adding a seed carries through the rest of its run.
fn runs_with(seeds: u64, bits: u64) -> u64 {
    let upwards = |seeds: u64, bits: u64| ((bits.wrapping_add(seeds) ^ bits) & bits) | seeds;
    upwards(seeds, bits) | upwards(seeds.reverse_bits(), bits.reverse_bits()).reverse_bits()
}
