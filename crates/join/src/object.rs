//! What a join keeps of each row at all times.

use st3d_geometry::{Aabb, Point};
use st3d_prepared::{Closedness, Summary};

use crate::terms::Terms;

/// A mesh that is not empty.
#[derive(Clone, Copy, Debug)]
pub struct Object {
    pub bounds: Aabb,
    pub anchor: Point,
    /// Orders and compares as the row's key does.
    pub key: i64,
    pub terms: Terms,
    /// Its place among the right objects, by which pairs are told apart: see [`crate::Pair::tie`].
    pub(crate) tie: u32,
    pub(crate) outline_length: u32,
    pub(crate) exact_length: u32,
    pub(crate) leveled_length: u32,
    pub(crate) has_sketch: bool,
    pub(crate) is_one_voxel: bool,
    pub(crate) closedness: Closedness,
    pub level_count: u8,
    pub facet_count: u32,
}

impl Object {
    /// What an object costs a join, with its share of the R-tree, the caches and the store.
    pub const MEMORY: usize = size_of::<Self>() + 260;

    pub fn new(summary: &Summary, key: i64) -> Self {
        Self {
            bounds: summary.bounds,
            anchor: summary.anchor,
            key,
            terms: Terms::NONE,
            tie: 0,
            outline_length: summary.outline_length as u32,
            exact_length: summary.exact_length as u32,
            leveled_length: summary.leveled_length as u32,
            has_sketch: summary.has_sketch,
            is_one_voxel: summary.voxel_count == 1,
            closedness: summary.closedness,
            level_count: summary.level_count as u8,
            facet_count: summary.facet_count as u32,
        }
    }

    /// Stands for a mesh whose header has yet to be read.
    pub fn unread() -> Self {
        Self {
            bounds: Aabb::EMPTY,
            anchor: Point::default(),
            key: 0,
            terms: Terms::NONE,
            tie: 0,
            outline_length: 0,
            exact_length: 0,
            leveled_length: 0,
            has_sketch: false,
            is_one_voxel: false,
            closedness: Closedness::NoSurface,
            level_count: 0,
            facet_count: 0,
        }
    }

    /// Ends [`Self::unread`].
    pub fn describe(&mut self, summary: &Summary) {
        *self = Self { terms: self.terms, ..Self::new(summary, self.key) };
    }

    /// By key, so that the lower key wins a tie.
    pub(crate) fn assign_ties(objects: &mut [Self]) {
        let mut by_key: Vec<(i64, u32)> =
            objects.iter().map(|object| object.key).zip(0..).collect();
        st3d_geometry::interrupt::sort(&mut by_key);
        by_key.iter().zip(0..).for_each(|(&(_, number), tie)| objects[number as usize].tie = tie);
    }
}
