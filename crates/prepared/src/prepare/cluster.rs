//! k-means over facet centroids, eight clusters at a time.
//!
//! Applied recursively it yields the hierarchy, the voxels and their leaves, in O(n log n) where
//! flat k-means takes O(nk). Seeds come from median cuts, so that no chance is involved.

use st3d_geometry::Vec3;
use st3d_geometry::interrupt::{checkpoint, checkpoint_at};
use st3d_geometry::simd::*;

/// As in the 3DPipe paper.
const ROUNDS: usize = 2;

#[derive(Clone, Copy, Default)]
pub(super) struct Item {
    pub centroid: Vec3<f32>,
    pub facet: u32,
}

#[derive(Default)]
pub(super) struct Clusterer {
    labels: Vec<u8>,
    sorted: Vec<Item>,
}

impl Clusterer {
    /// Reorders `items` into `k` runs of 1 to `capacity` items, and returns their lengths.
    #[inline(always)]
    pub fn split<S: Simd>(
        &mut self,
        simd: S,
        items: &mut [Item],
        k: usize,
        capacity: usize,
    ) -> [usize; LANES] {
        let mut sizes = [0; LANES];
        median_cuts(items, &mut sizes[..k]);
        if k == 1 {
            return sizes;
        }
        self.labels.clear();
        for (label, &size) in sizes.iter().enumerate() {
            self.labels.extend(std::iter::repeat_n(label as u8, size));
        }
        for _ in 0..ROUNDS {
            let centers = Vec3x8::load(simd, &self.centers(items, &sizes));
            for (step, (item, label)) in items.iter().zip(&mut self.labels).enumerate() {
                checkpoint_at(step);
                let distances = (centers - Vec3x8::broadcast(simd, item.centroid)).length_squared();
                let (current, least) = (usize::from(*label), distances.reduce_min());
                if least < distances[current] {
                    let nearest = lane_with(distances, least);
                    if sizes[nearest] < capacity && sizes[current] > 1 {
                        sizes[current] -= 1;
                        sizes[nearest] += 1;
                        *label = nearest as u8;
                    }
                }
            }
        }
        self.sort_by_label(items, &sizes);
        sizes
    }

    /// Unused lanes lie far outside the local frame.
    fn centers(&self, items: &[Item], sizes: &[usize; LANES]) -> [[f32; LANES]; 3] {
        let mut sums = [Vec3::<f64>::default(); LANES];
        for (item, &label) in items.iter().zip(&self.labels) {
            let sum = &mut sums[usize::from(label) % LANES];
            *sum = *sum + item.centroid.map(f64::from);
        }
        [0, 1, 2].map(|axis| {
            std::array::from_fn(|lane| match sizes[lane] {
                0 => 1e9,
                size => (sums[lane][axis] / size as f64) as f32,
            })
        })
    }

    fn sort_by_label(&mut self, items: &mut [Item], sizes: &[usize; LANES]) {
        let mut next = [0; LANES];
        for lane in 1..LANES {
            next[lane] = next[lane - 1] + sizes[lane - 1];
        }
        self.sorted.clear();
        self.sorted.extend_from_slice(items);
        for (item, &label) in self.sorted.iter().zip(&self.labels) {
            let place = &mut next[usize::from(label) % LANES];
            items[*place] = *item;
            *place += 1;
        }
    }
}

/// Cuts `items` into `sizes.len()` nearly equal runs, each time across the longest extent.
fn median_cuts(items: &mut [Item], sizes: &mut [usize]) {
    if let [size] = sizes {
        *size = items.len();
        return;
    }
    if items.len() > 4096 {
        checkpoint();
    }
    let first = items[0].centroid;
    let (low, high) = items.iter().fold((first, first), |(low, high), item| {
        (low.min(item.centroid), high.max(item.centroid))
    });
    let (left, right) = sizes.split_at_mut(sizes.len() / 2);
    let middle = items.len() * left.len() / (left.len() + right.len());
    // Local coordinates lie within 1 of 0, and positive floats sort as their bits do.
    let key = |coordinate: f32| (coordinate + 2.0).to_bits();
    match (high - low).dominant_axis() {
        0 => items.select_nth_unstable_by_key(middle, |item| key(item.centroid.x)),
        1 => items.select_nth_unstable_by_key(middle, |item| key(item.centroid.y)),
        _ => items.select_nth_unstable_by_key(middle, |item| key(item.centroid.z)),
    };
    let (left_items, right_items) = items.split_at_mut(middle);
    median_cuts(left_items, left);
    median_cuts(right_items, right);
}
