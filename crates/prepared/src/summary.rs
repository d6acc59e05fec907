//! The header of a stored value, decoded.

use st3d_geometry::simd::LANES;
use st3d_geometry::{Aabb, Point, Vec3};
use zerocopy::little_endian::U16;

use crate::layout::*;
use crate::records::{Stored, point, records};
use crate::{StoredError, checksum};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Closedness {
    Closed,
    /// It has facets that bound no volume, and so no interior at all.
    Open,
    /// It has only points and lines, or nothing.
    NoSurface,
    /// Format version 1 does not store an interior: see [`crate::with_interior`].
    NotStored,
}

impl Closedness {
    pub fn may_be_closed(self) -> bool {
        matches!(self, Self::Closed | Self::NotStored)
    }
}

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
    pub closedness: Closedness,
    /// How much of the value holds the hierarchy, the voxels' boxes, the sketch and the shells.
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
        Self::of(header).checked()
    }

    #[inline]
    pub(crate) fn checked(self) -> Stored<Self> {
        let limit = Vec3::splat(st3d_geometry::MAX_COORDINATE);
        let sound = Aabb { low: -limit, high: limit }.contains(&self.bounds)
            && self.bounds.contains(&Aabb { low: self.anchor, high: self.anchor })
            && self.level_count <= MAX_LEVELS
            && (self.outline_length..=self.leveled_length).contains(&self.exact_length);
        if sound { Ok(self) } else { Err(StoredError::Damaged("header")) }
    }

    #[inline(always)]
    pub(crate) fn of(header: &Header) -> Self {
        let [nodes, voxel_count, extras] = [header.node_count, header.voxel_count, header.extras]
            .map(|count| count.get() as usize);
        let is_version_1 = header.version.get() == 1;
        let extras = if is_version_1 { extras * size_of::<SketchRow>() } else { extras };
        Self {
            srid: header.srid.get(),
            bounds: Aabb { low: point(&header.low), high: point(&header.high) },
            anchor: point(&header.anchor),
            facet_count: header.facet_count.get() as usize,
            vertex_count: header.vertex_count.get() as usize,
            voxel_count,
            level_count: header.level_count.into(),
            has_sketch: Self::sketch_rows(header) > 0,
            closedness: match header.flags {
                // Preparing each of a table's points anew would tell nothing.
                _ if is_version_1
                    && header.facet_count.get() <= 1
                    && header.vertex_count.get() < 3 =>
                {
                    Closedness::NoSurface
                }
                _ if is_version_1 => Closedness::NotStored,
                flags if flags & Header::CLOSED != 0 => Closedness::Closed,
                flags if flags & Header::OPEN != 0 => Closedness::Open,
                _ => Closedness::NoSurface,
            },
            outline_length: Self::outline_length(nodes, voxel_count, extras),
            exact_length: header.levels_at.get() as usize,
            leveled_length: header.order_at.get() as usize,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.facet_count == 0
    }

    #[inline(always)]
    pub(crate) fn sketch_rows(header: &Header) -> usize {
        match header.version.get() {
            1 => header.extras.get() as usize,
            _ if header.flags & Header::SKETCHED == 0 => 0,
            _ => (header.vertex_count.get() as usize).div_ceil(LANES),
        }
    }

    /// `extras` is the length of the sketch, the fine section and the interior.
    #[inline(always)]
    pub(crate) const fn outline_length(nodes: usize, voxels: usize, extras: usize) -> usize {
        Self::LENGTH
            + nodes * size_of::<Node>()
            + voxels * size_of::<VoxelRecord>()
            + extras
            + CHECKSUM_LENGTH
    }

    #[inline]
    pub(crate) fn header(bytes: &[u8]) -> Stored<&Header> {
        match records::<U16>(bytes, 0, 1, "header")?[0].get() {
            1..=VERSION => Ok(&records(bytes, 0, 1, "header")?[0]),
            other => Err(StoredError::Version(other)),
        }
    }
}
