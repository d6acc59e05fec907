//! Which boxes come near the right meshes, where those are large enough to have outlines worth a walk.
//!
//! A vessel's box holds most of the cells around it, and its voxels' boxes few. So this spares a join
//! most rows of a table whose boxes are known beforehand.

use std::convert::Infallible;

use st3d_geometry::Aabb;
use st3d_geometry::simd::portable;
use st3d_query::SharedStore;
use st3d_query::distance::{SMALL_MESH_LENGTH, is_beyond_box};

use super::held::HeldMeshes;
use super::reading::Reading;
use crate::cache::Cache;
use crate::filter::Index;
use crate::object::Object;
use crate::pair::Stage;
use crate::query::Settings;
use crate::shapes::Shapes;
use crate::task::Task;
use crate::workers::{Queue, Workers};

/// Boxes that a thread takes at a time.
const SHARE: usize = 64;

/// So many boxes are tried first, and the rest only if at most half of those stay.
const SAMPLE: usize = 48;

pub(crate) struct Outlines<'a> {
    pub task: &'a Task,
    pub settings: Settings,
    pub right: &'a [Object],
    pub store: &'a dyn SharedStore,
}

impl Outlines<'_> {
    /// Drops from `chosen` places of boxes that are farther than `reach` from every right mesh.
    pub fn keep_near(&self, boxes: &[Aabb], chosen: &mut Vec<u32>, reach: f64, workers: &Workers) {
        let large = self.right.iter().filter(|mesh| is_large(mesh)).count();
        // With as many outlines as boxes, reading them twice would cost more than it saves.
        if large == 0 || self.right.len() > chosen.len() / 8 || chosen.len() < 4 * SAMPLE {
            return;
        }
        let (index, cache) = (Index::new(self.right, 0..self.right.len() as u32), Cache::default());
        let mut held = HeldMeshes::default();
        held.begin_pass(self.right.len(), self.settings.memory / 2);
        let reading = || {
            let reading = Reading::new(self.task, self.right, &held, &cache, self.store);
            reading.begin(Stage::Voxels);
            reading
        };
        let is_near =
            |reading: &Reading, at: u32| self.is_near(&index, reading, &boxes[at as usize], reach);
        let (first, sample) = (reading(), chosen.iter().step_by(chosen.len() / SAMPLE));
        if sample.filter(|&&at| is_near(&first, at)).nth(SAMPLE / 2).is_some() {
            return;
        }
        const DROPPED: u32 = u32::MAX;
        let (helpers, queue) = (chosen.len() / SHARE, Queue::new(chosen.chunks_mut(SHARE)));
        let work = || {
            let reading = reading();
            while let Some(places) = queue.take() {
                places
                    .iter_mut()
                    .filter(|at| !is_near(&reading, **at))
                    .for_each(|at| *at = DROPPED);
            }
            Ok::<(), Infallible>(())
        };
        let Ok(()) = workers.share(helpers, work, work);
        chosen.retain(|&at| at != DROPPED);
    }

    /// An outline that cannot be had counts as near.
    fn is_near(&self, index: &Index, reading: &Reading, bounds: &Aabb, reach: f64) -> bool {
        let is_beyond = |number: u32| {
            let walk = |shape| is_beyond_box(self.settings.instructions, &shape, bounds, reach);
            is_large(&self.right[number as usize])
                && reading.shape(number).map(walk) == Ok(Ok(true))
        };
        let square = index.reach_squared(bounds.size().max_abs(), reach);
        index.tree.root().is_some_and(|root| {
            index.tree.any_near(portable(), root, bounds, square, &|number| !is_beyond(number))
        })
    }
}

fn is_large(mesh: &Object) -> bool {
    mesh.exact_length as usize > SMALL_MESH_LENGTH
}
