//! A group of points that few targets are near, taken target by target.
//!
//! Where rows do not compete, the order of the pairs is free. The R-tree is then walked once for the
//! group, each target's box is tested against eight points at a time, and its mesh stays in the
//! processor's cache for all of them.

use st3d_geometry::Aabb;
use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::simd::*;
use st3d_prepared::StoredError;

use super::pair::Asking;
use super::probe::ProbeRow;
use super::run::Run;
use super::sorted::LARGEST_GROUP;

/// With more, or with fewer points, a walk for each point is the faster.
const MOST_TARGETS: usize = 64;
const FEWEST_POINTS: usize = 2 * LANES;

/// How many points ahead a solid's cell is fetched from memory.
const FETCHED_AHEAD: usize = 8;

pub(super) struct ByTarget {
    /// The last is the one at hand, and has been asked about the points before `resumes_at`.
    targets: Vec<u32>,
    resumes_at: usize,
    /// By run of eight, axis and lane.
    coordinates: Vec<[[f64; LANES]; 3]>,
    /// A bit for each point of a run that still wants rows.
    wanting: Vec<u8>,
    reach_squared: f64,
}

impl ByTarget {
    /// `None` unless this way suits the group.
    #[inline(always)]
    pub fn plan(simd: impl Simd, rows: &[ProbeRow], run: &Run) -> Option<Self> {
        let is_plain = run.asked.reach() < f64::INFINITY && run.asked.places().is_none();
        if !is_plain || rows.len() < FEWEST_POINTS || !rows.iter().all(|row| row.probe.is_point()) {
            return None;
        }
        let (bounds, index) =
            (Aabb::around(rows.iter().map(|row| row.probe.0[0])), &run.targets.index);
        let reach_squared = index.reach_squared(0.0, run.asked.reach());
        let (mut targets, mut stack, mut steps) =
            (Vec::new(), Vec::from_iter(index.tree.root()), 0);
        while let Some(branch) = stack.pop() {
            steps += 1;
            match index.tree.object(branch) {
                _ if targets.len() == MOST_TARGETS || steps > 4 * MOST_TARGETS => return None,
                Some(target) => targets.push(target),
                None => {
                    let near = index.tree.children_near(simd, branch, &bounds, reach_squared);
                    stack.extend(near.map(|(_, child)| child));
                }
            }
        }
        let mut coordinates = vec![[[0.0; LANES]; 3]; rows.len().div_ceil(LANES)];
        for (at, row) in rows.iter().enumerate() {
            let [xs, ys, zs] = &mut coordinates[at / LANES];
            [xs[at % LANES], ys[at % LANES], zs[at % LANES]] = row.probe.0[0].to_array();
        }
        let wanting = rows.chunks(LANES).map(|run| u8::MAX >> (LANES - run.len())).collect();
        Some(Self { targets, resumes_at: 0, coordinates, wanting, reach_squared })
    }

    /// Returns the target whose mesh it lacks, if it cannot finish.
    #[inline(always)]
    pub fn run<S: Simd>(
        &mut self,
        simd: S,
        rows: &[ProbeRow],
        run: &mut Run,
    ) -> Result<Option<u32>, StoredError> {
        let mut near = Vec::with_capacity(LARGEST_GROUP);
        while let Some(&target) = self.targets.last() {
            checkpoint();
            self.find_near(simd, &run.targets.objects[target as usize].bounds, &mut near);
            let near = &near[near.partition_point(|&at| at < self.resumes_at)..];
            for (step, &at) in near.iter().enumerate() {
                if let (Some(&later), Some(mesh)) =
                    (near.get(step + FETCHED_AHEAD), run.handy_mesh(target))
                {
                    mesh.prefetch_cell(rows[later].probe.0[0]);
                }
                let (row, asking) = (&rows[at], Asking::of_point(run.asked, &rows[at].probe));
                let Some(outcome) = run.ask(simd, (row, &asking), target, run.asked.reach())?
                else {
                    self.resumes_at = at;
                    return Ok(Some(target));
                };
                if let Some((measure, _)) = outcome {
                    run.add_row(row, target, measure);
                    self.wanting[at / LANES] &=
                        !(u8::from(run.targets.stops_at_first_row) << (at % LANES));
                }
            }
            self.targets.pop();
            self.resumes_at = 0;
        }
        Ok(None)
    }

    /// The points that want rows and are within reach of a box.
    #[inline(always)]
    fn find_near<S: Simd>(&self, simd: S, bounds: &Aabb, near: &mut Vec<usize>) {
        near.clear();
        let (low, high) = (bounds.low.to_array(), bounds.high.to_array());
        for (number, (points, &wanting)) in self.coordinates.iter().zip(&self.wanting).enumerate() {
            let mut squares = f64x8::splat(simd, 0.0);
            for axis in 0..3 {
                let along = f64x8::load_array_ref(simd, &points[axis]);
                let gaps = (along - high[axis]).max(-(along - low[axis])).max(0.0);
                squares += gaps * gaps;
            }
            for lane in
                lanes_of(squares.simd_le(self.reach_squared).to_bitmask() & u64::from(wanting))
            {
                near.push(number * LANES + lane);
            }
        }
    }
}
