//! Right meshes that are copies of one another, in a k-NN join.
//!
//! Copies are equally far from everything, and ties go to the lower key. No bound can tell them apart,
//! so that each would be measured for each left row. But only the first few can ever be among the k nearest.

use std::hash::BuildHasher;

use st3d_geometry::interrupt::{checkpoint, checkpoint_at, sort};
use st3d_query::Store;

use crate::object::Object;

/// Meshes with equal headers are compared with at most so many distinct ones.
const MOST_ORIGINALS: usize = 8;

/// The copies of one mesh that are kept so far, from the lowest key on.
struct Original {
    bytes: Vec<u8>,
    kept: usize,
    last_key: i64,
    /// How many of them have the last key, and the most that have any one key.
    with_last_key: usize,
    most_with_a_key: usize,
}

impl Original {
    /// Whether the next copy can be among the k nearest, if a left row may exclude any one key.
    fn keeps(&mut self, key: i64, k: usize) -> bool {
        let with_key = if key == self.last_key { self.with_last_key } else { 0 };
        let is_kept = self.kept - self.most_with_a_key < k && with_key < k;
        if is_kept {
            (self.kept, self.last_key, self.with_last_key) = (self.kept + 1, key, with_key + 1);
            self.most_with_a_key = self.most_with_a_key.max(self.with_last_key);
        }
        is_kept
    }
}

/// The right objects that can be among anything's k nearest. `None` if that is all of them.
/// It holds no more than about `memory` bytes of meshes.
pub(crate) fn without_spare_copies(
    right: &[Object],
    k: usize,
    store: &mut dyn Store,
    memory: usize,
) -> Option<Vec<u32>> {
    let hasher = foldhash::fast::FixedState::default();
    let entry = |(object, number): (&Object, u32)| {
        checkpoint_at(number as usize);
        let points = [object.bounds.low, object.bounds.high, object.anchor];
        let header = (points.map(|point| point.to_bits()), object.exact_length, object.terms.group);
        (hasher.hash_one(header), object.tie, number)
    };
    let mut entries: Vec<_> = right.iter().zip(0..).map(entry).collect();
    sort(&mut entries);
    let mut is_spare = vec![false; right.len()];
    for alike in entries.chunk_by(|a, b| a.0 == b.0).filter(|alike| alike.len() > 2 * k) {
        let group = right[alike[0].2 as usize].terms.group;
        let (mut originals, mut bytes) = (Vec::<Original>::new(), Vec::new());
        for &(.., number) in alike {
            checkpoint();
            let Object { key, exact_length, terms, .. } = right[number as usize];
            let most_originals =
                MOST_ORIGINALS.min((memory / exact_length as usize).saturating_sub(1));
            if most_originals == 0 || terms.group != group {
                continue;
            }
            bytes.clear();
            store.read(number, 0..exact_length as usize, &mut bytes);
            if let Some(original) = originals.iter_mut().find(|original| original.bytes == bytes) {
                is_spare[number as usize] = !original.keeps(key, k);
            } else if originals.len() < most_originals {
                let bytes = std::mem::take(&mut bytes);
                originals.push(Original {
                    bytes,
                    kept: 1,
                    last_key: key,
                    with_last_key: 1,
                    most_with_a_key: 1,
                });
            }
        }
    }
    let kept = (0..right.len() as u32).filter(|&number| !is_spare[number as usize]);
    is_spare.contains(&true).then(|| kept.collect())
}
