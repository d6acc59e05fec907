//! The header of a stored value, decoded.

use st3d_geometry::{Aabb, Point, Vec3};
use zerocopy::IntoBytes;
use zerocopy::little_endian::U16;

use crate::layout::*;
use crate::view::{Stored, point, records};
use crate::{StoredError, checksum};

/// What the header alone tells.
#[derive(Clone, Copy, Debug)]
pub struct Summary {
    pub srid: i32,
    /// Meaningless for an empty mesh, as is `anchor`.
    pub bounds: Aabb,
    /// A vertex, so that the distance between two anchors is an upper bound even for nested meshes.
    pub anchor: Point,
    pub facet_count: usize,
    pub vertex_count: usize,
    pub voxel_count: usize,
    pub level_count: usize,
    pub has_sketch: bool,
    /// How much of the value holds the hierarchy, the voxels' boxes and the sketch.
    pub outline_length: usize,
    /// How much of it answers a query without levels of detail.
    pub exact_length: usize,
    /// How much of it answers a query with them.
    pub leveled_length: usize,
}

impl Summary {
    /// How many bytes [`Self::read`] needs.
    pub const LENGTH: usize = size_of::<Header>() + CHECKSUM_LENGTH;

    pub fn read(bytes: &[u8]) -> Stored<Self> {
        let header = Self::header(bytes)?;
        checksum::verify(bytes.get(..Self::LENGTH), "header checksum")?;
        let summary = Self::of(header);
        let limit = Vec3::splat(st3d_geometry::MAX_COORDINATE);
        let sound = Aabb { low: -limit, high: limit }.contains(&summary.bounds)
            && summary.bounds.contains(&Aabb { low: summary.anchor, high: summary.anchor })
            && summary.level_count <= MAX_LEVELS
            && (summary.outline_length..=summary.leveled_length).contains(&summary.exact_length);
        if sound { Ok(summary) } else { Err(StoredError::Damaged("header")) }
    }

    #[inline(always)]
    pub(crate) fn of(header: &Header) -> Self {
        let [nodes, voxel_count, sketch_rows] =
            [header.node_count, header.voxel_count, header.sketch_row_count]
                .map(|count| count.get() as usize);
        Self {
            srid: header.srid.get(),
            bounds: Aabb { low: point(&header.low), high: point(&header.high) },
            anchor: point(&header.anchor),
            facet_count: header.facet_count.get() as usize,
            vertex_count: header.vertex_count.get() as usize,
            voxel_count,
            level_count: header.level_count.get().into(),
            has_sketch: sketch_rows > 0,
            outline_length: Self::outline_length(nodes, voxel_count, sketch_rows),
            exact_length: header.levels_at.get() as usize,
            leveled_length: header.order_at.get() as usize,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.facet_count == 0
    }

    #[inline(always)]
    pub(crate) fn outline_length(nodes: usize, voxels: usize, sketch_rows: usize) -> usize {
        Self::LENGTH
            + nodes * size_of::<Node>()
            + voxels * size_of::<VoxelRecord>()
            + sketch_rows * size_of::<SketchRow>()
            + CHECKSUM_LENGTH
    }

    #[inline]
    pub(crate) fn header(bytes: &[u8]) -> Stored<&Header> {
        match records::<U16>(bytes, 0, 1, "header")?[0].get() {
            VERSION => Ok(&records(bytes, 0, 1, "header")?[0]),
            other => Err(StoredError::Version(other)),
        }
    }
}

/// Relabels a stored value. `srid` must be in range.
pub fn set_srid(bytes: &mut [u8], srid: i32) -> Stored<()> {
    Summary::read(bytes)?;
    let mut header = Header { srid: srid.into(), ..*Summary::header(bytes)? }.as_bytes().to_vec();
    checksum::seal(&mut header, 0);
    bytes[..Summary::LENGTH].copy_from_slice(&header);
    Ok(())
}
