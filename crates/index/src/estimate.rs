//! The share of pairs within a distance, from a sample of each side.

use st3d_geometry::Aabb;
use st3d_prepared::{OrientedBox, PreparedMesh, StoredError};

/// Planning compares at most about this many pairs of boxes.
const MOST_PAIRS: usize = 40_000;

/// With fewer hits than this, the estimate is scaled down from a distance that has this many.
const ENOUGH_HITS: usize = 20;

#[derive(Clone, Copy, PartialEq)]
pub struct Sampled {
    bounds: Aabb,
    /// Roughly. It tells a vessel, which fills little of its box, from a nucleus.
    area: f64,
}

impl Sampled {
    /// As ANALYZE stores it: the low corner, the high corner and the area.
    pub const NUMBERS: usize = 7;

    /// Needs only the outline of a mesh that is not empty.
    pub fn of(outline: &PreparedMesh) -> Result<Self, StoredError> {
        let faces = |OrientedBox { half, .. }: OrientedBox| {
            4.0 * f64::from(half.x * half.y + half.y * half.z + half.z * half.x)
        };
        let area = outline.voxel_boxes()?.into_iter().map(faces).sum::<f64>()
            * outline.frame().unit.powi(2);
        Ok(Self { bounds: outline.summary().bounds, area })
    }

    pub fn to_numbers(self) -> [f64; Self::NUMBERS] {
        let Aabb { low, high } = self.bounds;
        [low.x, low.y, low.z, high.x, high.y, high.z, self.area]
    }

    pub fn from_numbers([a, b, c, d, e, f, area]: [f64; Self::NUMBERS]) -> Self {
        Self { bounds: Aabb { low: [a, b, c].into(), high: [d, e, f].into() }, area }
    }

    fn radius(&self) -> f64 {
        self.bounds.size().to_array().iter().sum::<f64>() / 6.0
    }
}

/// For two boxes within `limit`: the share of the space around the larger that is near its surface.
fn chance(a: &Sampled, b: &Sampled, limit: f64) -> f64 {
    let (large, small) = if a.radius() > b.radius() { (a, b) } else { (b, a) };
    let reach = limit + small.radius();
    let around: f64 =
        large.bounds.size().to_array().iter().map(|side| side + 2.0 * reach).product();
    let along = 2.0 * reach * reach * (large.bounds.size().max_abs() + 2.0 * reach);
    // `min` passes over the NaN of points and of infinite limits.
    ((reach * large.area + along) / around).min(1.0)
}

/// Of boxes, or of the surfaces in them. `rows` is how many the larger side has.
pub fn share_within(
    left: &[Sampled],
    right: &[Sampled],
    distance: f64,
    of_surfaces: bool,
    rows: f64,
) -> f64 {
    let right_count = right.len().min(MOST_PAIRS.isqrt().max(MOST_PAIRS / left.len().max(1)));
    let left_count = left.len().min(MOST_PAIRS / right_count.max(1));
    // Planning a small join must not take as long as running it.
    let most = (rows as usize / 10).max(ENOUGH_HITS * 4);
    let [left_count, right_count] = if left.len().min(right.len()) > most {
        [left_count.min(most), right_count.min(most)]
    } else {
        [left_count, right_count]
    };
    let thinned = |all: &[Sampled], count: usize| -> Vec<Sampled> {
        (0..count).map(|at| all[at * all.len() / count]).collect()
    };
    let (left, right) = (thinned(left, left_count), thinned(right, right_count));
    // In a self-join each row meets itself once, however small the sample.
    let is_self_join = left.len() > 1 && left == right;
    let (mut hits, mut expected, mut misses) =
        (0, 0.0, Vec::with_capacity(left.len() * right.len()));
    for (i, a) in left.iter().enumerate() {
        for (_, b) in right.iter().enumerate().filter(|&(j, _)| !is_self_join || i != j) {
            let gap_squared = a.bounds.gap_squared(&b.bounds);
            if gap_squared > distance * distance {
                misses.push(gap_squared);
            } else {
                hits += 1;
                expected += if of_surfaces { chance(a, b, distance) } else { 1.0 };
            }
        }
    }
    let pairs = (hits + misses.len()).max(1) as f64;
    let is_complete = left.len().max(right.len()) as f64 >= rows;
    if hits < ENOUGH_HITS && misses.len() > ENOUGH_HITS && !is_complete {
        let wider = misses.select_nth_unstable_by(ENOUGH_HITS - hits, f64::total_cmp).1.sqrt();
        let radii = [&left, &right]
            .map(|side| side.iter().map(Sampled::radius).sum::<f64>() / side.len() as f64);
        let shrinking = (distance + radii[0] + radii[1]) / (wider + radii[0] + radii[1]);
        expected = expected.max((ENOUGH_HITS as f64 * shrinking.powi(3)).min(hits as f64 + 1.0));
    }
    (expected / pairs + if is_self_join { 1.0 / rows.max(1.0) } else { 0.0 }).min(1.0)
}
