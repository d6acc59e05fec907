//! The records of the stored value. All are little-endian and need no alignment.
//!
//! ```text
//! Header * | Node... VoxelRecord... SketchRow... fine interior * | block * ... | level... * | order *
//! ```
//!
//! A block is a table of vertices, then the bodies of the voxels that use it. A body is its
//! [`Leaves`], three vertex numbers for each facet, and perhaps each one's [`Label`]. A level is the end of each voxel's
//! coarse facets, then those [`CoarseFacet`]s. The order is each stored facet's position in the input.
//! Each `*` is the CRC-32 of the section that it ends, so that any section can be read alone.

use zerocopy::little_endian::{F32, F64, I16, I32, U16, U32};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use st3d_geometry::simd::LANES;

/// The one that is written. All earlier ones are read.
pub const VERSION: u16 = 2;

pub const CHECKSUM_LENGTH: usize = 4;

/// Vertex numbers are single bytes.
pub const BLOCK_VERTICES: usize = 256;

pub const MAX_LEVELS: usize = 8;

/// Deeper than any hierarchy that preparation builds.
pub const MAX_DEPTH: usize = 48;

macro_rules! records {
    ($($record:item)*) => {$(
        #[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
        #[repr(C)]
        $record
    )*};
}

records! {
    pub struct Header {
        pub version: U16,
        pub level_count: u8,
        /// 0 in version 1.
        pub flags: u8,
        pub srid: I32,
        pub low: StoredPoint,
        pub high: StoredPoint,
        /// The vertex nearest the box's centre.
        pub anchor: StoredPoint,
        pub facet_count: U32,
        pub vertex_count: U32,
        pub node_count: U32,
        pub voxel_count: U32,
        /// The bytes from the sketch to the interior. Version 1 has the sketch's rows here.
        pub extras: U32,
        /// Where the levels start. The bytes before that answer any query.
        pub levels_at: U32,
        pub order_at: U32,
        /// Around node 0, or around voxel 0 when there are no nodes.
        pub root: StoredBoxes<1>,
    }

    /// How a small value starts: as a [`Header`] does, with a flag that no such header has.
    pub struct SmallHeader {
        pub version: U16,
        pub level_count: u8,
        pub flags: u8,
        pub srid: I32,
    }

    /// Follows the [`SmallHeader`] of a mesh of a few facets.
    pub struct FewCounts {
        pub facets: u8,
        pub vertices: u8,
        pub leaves: u8,
        pub has_labels: u8,
        /// For the box's low and its high corner, the vertex that has each coordinate.
        pub extremes: [[u8; 3]; 2],
        /// The vertices that are the mesh's anchor and the voxel's.
        pub anchors: [u8; 2],
    }

    /// Oriented boxes in the mesh's local frame, component by component.
    pub struct StoredBoxes<const N: usize> {
        pub center: [[F32; N]; 3],
        /// Half the side along each axis. Negative in an unused lane.
        pub half: [[F32; N]; 3],
        /// A quaternion (x, y, z, w) of any length.
        pub rotation: [[I16; N]; 4],
    }

    /// A branch of the hierarchy above the voxels.
    pub struct Node {
        pub boxes: StoredBoxes<LANES>,
        /// See [`Child`]. A node comes after its parent.
        pub children: [U32; LANES],
    }

    pub struct VoxelRecord {
        /// The offset of its block.
        pub vertices_at: U32,
        pub body_at: U32,
        /// How many facets the voxels before it hold.
        pub first_facet: U32,
        pub vertex_count: U16,
        pub facet_count: U16,
        /// Its vertex nearest its box's centre, in the local frame.
        pub anchor: [F32; 3],
    }

    /// Eight vertices by axis and lane, in 255ths of the mesh's box. Spare lanes repeat the last.
    pub struct SketchRow(pub [[u8; LANES]; 3]);

    /// The axis-aligned boxes of a node's children, in world coordinates. Zero in an unused lane.
    pub struct ExactBoxes {
        pub low: [StoredPoint; LANES],
        pub high: [StoredPoint; LANES],
    }

    /// Starts the interior. So many facet numbers, labels, shells and shell numbers follow.
    pub struct InteriorCounts {
        pub parts: U32,
        pub labels: U32,
        pub shells: U32,
        pub parents: U32,
    }

    /// The shell that facets belong to, and how often each counts in it: 0 for none.
    pub struct Label {
        pub shell: U32,
        /// Negative if they are turned over.
        pub weight: I32,
    }

    pub struct ShellRecord {
        /// Its parents start where those of the shell before it end.
        pub parents_end: U32,
        pub flags: u8,
    }

    /// A voxel's facets, cut into up to eight runs.
    pub struct Leaves {
        pub boxes: StoredBoxes<LANES>,
        pub ends: [U16; LANES],
    }

    pub struct CoarseFacet {
        pub corners: [u8; 3],
        /// Every point of this facet is within `hd` of the voxel's original facets.
        pub hd: Deviation,
        /// Every point of the original facets assigned to this facet is within `ph` of it.
        pub ph: Deviation,
    }

    /// A length in the local frame: the upper half of an `f32`.
    pub struct Deviation(U16);
}

pub type StoredPoint = [F64; 3];

impl Header {
    pub const SKETCHED: u8 = 1;
    pub const CLOSED: u8 = 2;
    /// A mesh of points and lines is neither.
    pub const OPEN: u8 = 4;
    /// It stores its facets' typical width as a double, and [`ExactBoxes`] for each node.
    pub const FINE: u8 = 8;
}

impl SmallHeader {
    /// It is a point or a segment: see [`crate::LoneFacet`].
    pub const LONE_FACET: u8 = 16;
    /// With that: whether the second corner, and the third, differ from the first.
    pub const AT_OTHER_END: [u8; 2] = [1, 2];
    /// [`FewCounts`] follow. It may also have [`Header::CLOSED`] or [`Header::OPEN`].
    pub const FEW_FACETS: u8 = 32;
}

impl ShellRecord {
    pub const CAVITY: u8 = 1;
    /// Its inside is where a ray crosses an odd number of facets, and not where it winds.
    pub const EVEN_ODD: u8 = 2;
    /// Its volume may not simply be taken from its parents'.
    pub const ENTANGLED: u8 = 4;

    /// The only shell of most meshes.
    pub const PLAIN: Self = Self { parents_end: U32::ZERO, flags: 0 };

    #[inline]
    pub fn has(&self, flag: u8) -> bool {
        self.flags & flag != 0
    }
}

impl Deviation {
    pub fn at_least(length: f32) -> Self {
        Self(U16::new(length.to_bits().div_ceil(1 << 16) as u16))
    }

    pub fn get(self) -> f32 {
        f32::from_bits(u32::from(self.0.get()) << 16)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Child {
    Node(u32),
    Voxel(u32),
}

impl Child {
    const VOXEL: u32 = 1 << 31;

    pub fn encode(self) -> U32 {
        U32::new(match self {
            Self::Node(index) => index,
            Self::Voxel(index) => index | Self::VOXEL,
        })
    }

    #[inline]
    pub fn decode(stored: U32) -> Self {
        let index = stored.get() & !Self::VOXEL;
        if stored.get() & Self::VOXEL == 0 { Self::Node(index) } else { Self::Voxel(index) }
    }
}

/// Bytes for an index into so many things.
#[inline]
pub fn index_width(count: usize) -> usize {
    match count {
        ..=0x100 => 1,
        0x101..=0x1_0000 => 2,
        _ => 4,
    }
}

#[inline]
pub fn read_index(bytes: &[u8]) -> usize {
    bytes.iter().rev().fold(0, |index, &byte| index << 8 | usize::from(byte))
}

pub fn index_bytes(index: u32, width: usize) -> impl Iterator<Item = u8> {
    index.to_le_bytes().into_iter().take(width)
}
