//! The small form of a point or a segment: its corners, with nothing prepared.
//!
//! ```text
//! SmallHeader | first corner | the other end, for a segment | CRC-32
//! ```

use st3d_geometry::{Aabb, Facet, MAX_COORDINATE, Point};
use zerocopy::little_endian::{I32, U16};
use zerocopy::{FromBytes, IntoBytes};

use crate::layout::*;
use crate::records::{Stored, point, stored_point};
use crate::{Closedness, Options, PreparedMesh, StoredError, Summary, checksum};

const END_LENGTH: usize = size_of::<StoredPoint>();
const POINT_LENGTH: usize = size_of::<SmallHeader>() + END_LENGTH + CHECKSUM_LENGTH;
const SEGMENT_LENGTH: usize = POINT_LENGTH + END_LENGTH;

/// A mesh of one facet with at most two distinct corners. As in any mesh, -0 is not 0.
#[derive(Clone, Copy, Debug)]
pub struct LoneFacet {
    /// They are the same for a point.
    pub(crate) ends: [Point; 2],
    /// Which end each corner is at. The first is at end 0.
    pub(crate) corners: [u8; 3],
    pub srid: i32,
    /// Each level is the facet itself.
    pub(crate) level_count: u8,
}

/// The stored value of a [`LoneFacet`], which needs no allocation.
pub struct LoneBytes {
    bytes: [u8; SEGMENT_LENGTH],
    length: usize,
}

impl AsRef<[u8]> for LoneBytes {
    #[inline]
    fn as_ref(&self) -> &[u8] {
        &self.bytes[..self.length]
    }
}

impl LoneFacet {
    /// No point or segment is longer in any form, whatever its levels.
    pub const LONGEST: usize = Self::lengths(2, MAX_LEVELS)[3];

    /// `None` for three distinct corners. The coordinates and the SRID must be in range.
    #[inline]
    pub fn new(facet: &Facet, srid: i32) -> Option<Self> {
        let [a, b, c] = facet.map(Point::to_bits);
        let ends = [facet[0], facet[if a == b { 2 } else { 1 }]];
        let corners = [0, u8::from(a != b), u8::from(a != c)];
        let level_count = Options::DEFAULT_LEVELS.len() as u8;
        (a == b || b == c || a == c).then_some(Self { ends, corners, srid, level_count })
    }

    #[inline]
    pub fn facet(&self) -> Facet {
        let [start, end] = self.ends;
        self.corners.map(|corner| if corner == 0 { start } else { end })
    }

    #[inline]
    pub(crate) fn vertices(&self) -> &[Point] {
        &self.ends[..if self.corners == [0; 3] { 1 } else { 2 }]
    }

    /// Checks and reads a whole value of this form.
    #[inline]
    pub fn read(bytes: &[u8]) -> Stored<Self> {
        const DAMAGED: StoredError = StoredError::Damaged("point or segment");
        checksum::verify(Some(bytes), "checksum")?;
        let (header, rest) = SmallHeader::ref_from_prefix(bytes).map_err(|_| DAMAGED)?;
        let [second, third] = SmallHeader::AT_OTHER_END.map(|flag| header.flags & flag != 0);
        let length = if second || third { SEGMENT_LENGTH } else { POINT_LENGTH };
        if bytes.len() != length || usize::from(header.level_count) > MAX_LEVELS {
            return Err(DAMAGED);
        }
        let end_at = |at: usize| StoredPoint::ref_from_prefix(&rest[at..]).map(|it| point(it.0));
        let (Ok(start), Ok(end)) = (end_at(0), end_at(length - POINT_LENGTH)) else {
            return Err(DAMAGED);
        };
        let is_in_range = |end: Point| {
            end.to_array().iter().fold(true, |all, c| all & (c.abs() <= MAX_COORDINATE))
        };
        if !(is_in_range(start) & is_in_range(end)) {
            return Err(DAMAGED);
        }
        let corners = [0, second.into(), third.into()];
        let (srid, level_count) = (header.srid.get(), header.level_count);
        Ok(Self { ends: [start, end], corners, srid, level_count })
    }

    /// What a whole prepared value of any version holds, if that is a point or a segment.
    /// Any other is told from its counts alone, and is not checked.
    #[inline]
    pub fn in_prepared(bytes: &[u8]) -> Stored<Option<Self>> {
        if bytes.len() > Self::LONGEST {
            return Ok(None);
        }
        let header = Summary::header(bytes)?;
        if header.facet_count.get() != 1 || header.vertex_count.get() > 2 {
            return Ok(None);
        }
        Self::only_facet(bytes).map(Some)
    }

    fn only_facet(bytes: &[u8]) -> Stored<Self> {
        let mesh = PreparedMesh::open(bytes)?;
        let (facet, summary) = (mesh.voxel(0)?.facets()?.next(), mesh.summary());
        let lone = facet.and_then(|facet| Self::new(&facet, summary.srid));
        let lone = lone.ok_or(StoredError::Damaged("voxel"))?;
        Ok(Self { level_count: summary.level_count as u8, ..lone })
    }

    #[inline]
    pub fn to_bytes(&self) -> LoneBytes {
        let [second, third] = SmallHeader::AT_OTHER_END;
        let header = SmallHeader {
            version: U16::new(VERSION),
            level_count: self.level_count,
            flags: SmallHeader::LONE_FACET | (second * self.corners[1]) | (third * self.corners[2]),
            srid: I32::new(self.srid),
        };
        let mut bytes = [0; SEGMENT_LENGTH];
        let (start, rest) = bytes.split_at_mut(size_of::<SmallHeader>());
        start.copy_from_slice(header.as_bytes());
        rest[..2 * END_LENGTH].copy_from_slice(self.ends.map(stored_point).as_bytes());
        let length = if self.vertices().len() == 1 { POINT_LENGTH } else { SEGMENT_LENGTH };
        checksum::seal_in_place(&mut bytes[..length]);
        LoneBytes { bytes, length }
    }

    /// That of the prepared value.
    #[inline]
    pub fn summary(&self) -> Summary {
        let (vertices, level_count) = (self.vertices(), self.level_count.into());
        let bounds = Aabb::around(self.ends);
        let off_center = self.ends.map(|end| (end - bounds.center()).length_squared());
        let [outline_length, exact_length, leveled_length, _] =
            Self::lengths(vertices.len(), level_count);
        Summary {
            srid: self.srid,
            bounds,
            anchor: self.ends[usize::from(off_center[1] < off_center[0])],
            facet_count: 1,
            vertex_count: vertices.len(),
            voxel_count: 1,
            level_count,
            has_sketch: false,
            closedness: Closedness::NoSurface,
            outline_length,
            exact_length,
            leveled_length,
        }
    }

    /// Where the outline, the block, the levels and the order end, once it is prepared.
    #[inline]
    pub(crate) const fn lengths(vertices: usize, levels: usize) -> [usize; 4] {
        let outline = Summary::outline_length(0, 1, 0);
        let exact = outline + vertices * END_LENGTH + size_of::<Leaves>() + 3 + CHECKSUM_LENGTH;
        let level = size_of::<u32>() + size_of::<CoarseFacet>();
        let leveled = exact + levels * level + CHECKSUM_LENGTH;
        [outline, exact, leveled, leveled + 1 + CHECKSUM_LENGTH]
    }
}
