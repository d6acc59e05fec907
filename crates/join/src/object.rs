//! What a join keeps of each row at all times.

use st3d_geometry::{Aabb, Point};
use st3d_prepared::Summary;

/// A mesh that is not empty.
#[derive(Clone, Copy, Debug)]
pub struct Object {
    pub bounds: Aabb,
    pub anchor: Point,
    /// Orders and compares as the row's key does.
    pub key: i64,
    /// Its place among the right objects, by which pairs are told apart: see [`crate::Pair::tie`].
    pub(crate) tie: u32,
    pub(crate) outline_length: u32,
    pub(crate) exact_length: u32,
    pub(crate) leveled_length: u32,
    /// Whether the store has the outline at hand, so that reading it alone costs nothing.
    pub has_free_outline: bool,
    pub(crate) is_one_voxel: bool,
    pub level_count: u8,
    pub facet_count: u32,
}

impl Object {
    /// What an object costs a join, with its share of the R-tree and the cache.
    pub const MEMORY: usize = size_of::<Self>() + 150;

    pub fn new(summary: &Summary, key: i64) -> Self {
        Self {
            bounds: summary.bounds,
            anchor: summary.anchor,
            key,
            tie: 0,
            outline_length: summary.outline_length as u32,
            exact_length: summary.exact_length as u32,
            leveled_length: summary.leveled_length as u32,
            has_free_outline: false,
            is_one_voxel: summary.voxel_count == 1,
            level_count: summary.level_count as u8,
            facet_count: summary.facet_count as u32,
        }
    }
}

/// The numbers of `objects`, counted from `first`, along a Z-order curve through their centres.
/// Consecutive ones then need mostly the same meshes, whatever the order of the table.
pub(crate) fn spatial_order(objects: &[Object], first: u32) -> Vec<u32> {
    const BITS: u32 = 21;
    let all = Aabb::around(objects.iter().map(|object| object.bounds.center()));
    let scale = f64::from((1 << BITS) - 1) / all.size().max_abs().max(1e-290);
    let spread = |cell: f64| {
        let steps = [
            (32, 0x001F_0000_0000_FFFF),
            (16, 0x001F_0000_FF00_00FF),
            (8, 0x100F_00F0_0F00_F00F),
            (4, 0x10C3_0C30_C30C_30C3),
            (2, 0x1249_2492_4924_9249),
        ];
        steps.iter().fold(cell as u64, |bits, (shift, mask)| (bits | bits << shift) & mask)
    };
    let code = |object: &Object| {
        let cell = ((object.bounds.center() - all.low) * scale).map(spread);
        cell.x | cell.y << 1 | cell.z << 2
    };
    let mut coded: Vec<(u64, u32)> = objects.iter().map(code).zip(first..).collect();
    st3d_geometry::interrupt::sort(&mut coded);
    coded.iter().map(|&(_, number)| number).collect()
}
