//! The small form of a mesh of a few facets, such as a triangle or a box.
//!
//! It keeps what is slow to work out: the boxes that are in use, and the interior. Offsets, unused
//! lanes, levels and all checksums but one are left out, and points that repeat a vertex are its number.
//!
//! ```text
//! SmallHeader | FewCounts | root | leaf boxes | leaf ends | vertices | corners, labels | order | interior | CRC-32
//! ```

use st3d_geometry::simd::LANES;
use st3d_geometry::{Point, vec3};
use zerocopy::IntoBytes;
use zerocopy::little_endian::{F32, U16, U32};

use crate::checksum::{leave_unsealed, seal, verify};
use crate::layout::*;
use crate::records::{Stored, point, take_records};
use crate::{Frame, PreparedMesh, StoredError, Summary};

/// With more, levels begin to be of use, and little is saved.
pub(crate) const MOST_FACETS: usize = 32;

/// A value of this form is read whole, even for its box.
pub(crate) const LONGEST: usize = 1280;

/// What is blamed for any part that does not fit.
const COUNTS: &str = "counts";

/// The parts of a checked value.
pub(crate) struct FewFacets<'a> {
    pub start: &'a SmallHeader,
    counts: &'a FewCounts,
    /// The root's, and then the leaves'. A lone leaf's is the root's too, and is there once.
    boxes: &'a [StoredBoxes<1>],
    leaf_ends: &'a [u8],
    vertices: &'a [StoredPoint],
    /// With the labels that follow them.
    corners: &'a [u8],
    order: &'a [u8],
    interior: &'a [u8],
}

impl<'a> FewFacets<'a> {
    /// Checks and reads a whole value of this form.
    #[inline]
    pub fn read(bytes: &'a [u8]) -> Stored<Self> {
        verify(Some(bytes), "checksum")?;
        let rest = &mut &bytes[..bytes.len() - CHECKSUM_LENGTH];
        let (start, counts): (_, &FewCounts) =
            (&take_records(rest, 1, COUNTS)?[0], &take_records(rest, 1, COUNTS)?[0]);
        let [facets, leaves] = [counts.facets, counts.leaves].map(usize::from);
        let highest = counts.extremes.as_flattened().iter().chain(&counts.anchors).max();
        if !(1..=LANES).contains(&leaves) || highest >= Some(&counts.vertices) {
            return Err(StoredError::Damaged(COUNTS));
        }
        Ok(Self {
            start,
            counts,
            boxes: take_records(rest, leaves + usize::from(leaves > 1), COUNTS)?,
            leaf_ends: take_records(rest, leaves, COUNTS)?,
            vertices: take_records(rest, counts.vertices.into(), COUNTS)?,
            corners: take_records(rest, facets * (3 + usize::from(counts.has_labels)), COUNTS)?,
            order: take_records(rest, facets, COUNTS)?,
            interior: rest,
        })
    }

    #[inline]
    fn header(&self) -> Header {
        let number = |value: usize| U32::new(value as u32);
        let [low, high] = self
            .counts
            .extremes
            .map(|numbers| [0, 1, 2].map(|axis| self.vertices[usize::from(numbers[axis])][axis]));
        let block = size_of_val(self.vertices) + size_of::<Leaves>() + self.corners.len();
        let levels_at =
            Summary::outline_length(0, 1, self.interior.len()) + block + CHECKSUM_LENGTH;
        Header {
            version: self.start.version,
            level_count: 0,
            flags: self.start.flags & (Header::CLOSED | Header::OPEN),
            srid: self.start.srid,
            low,
            high,
            anchor: self.vertices[usize::from(self.counts.anchors[0])],
            facet_count: number(self.order.len()),
            vertex_count: number(self.vertices.len()),
            node_count: U32::ZERO,
            voxel_count: number(1),
            extras: number(self.interior.len()),
            levels_at: number(levels_at),
            order_at: number(levels_at + CHECKSUM_LENGTH),
            root: self.boxes[0],
        }
    }

    #[inline]
    pub fn summary(&self) -> Stored<Summary> {
        Summary::of(&self.header()).checked()
    }

    /// Appends the very bytes that preparation gives without levels, but for their checksums.
    pub fn fill(&self, bytes: &mut Vec<u8>) -> Stored<Summary> {
        let header = self.header();
        let summary @ Summary { bounds, outline_length, leveled_length, .. } =
            Summary::of(&header).checked()?;
        let anchor = point(&self.vertices[usize::from(self.counts.anchors[1])]);
        let facet_count = U16::new(self.counts.facets.into());
        let voxel = VoxelRecord {
            vertices_at: U32::new(outline_length as u32),
            body_at: U32::new((outline_length + size_of_val(self.vertices)) as u32),
            first_facet: U32::ZERO,
            vertex_count: U16::new(self.counts.vertices.into()),
            facet_count,
            anchor: Frame::of(&bounds).local(anchor).to_array().map(F32::new),
        };
        let mut leaves = Leaves { boxes: StoredBoxes::unused(), ends: [facet_count; LANES] };
        let leaf_boxes = &self.boxes[self.boxes.len() - self.leaf_ends.len()..];
        for (lane, (shape, &end)) in leaf_boxes.iter().zip(self.leaf_ends).enumerate() {
            leaves.boxes.set(lane, shape);
            leaves.ends[lane].set(end.into());
        }

        bytes.reserve(leveled_length + self.order.len() + CHECKSUM_LENGTH);
        bytes.extend_from_slice(header.as_bytes());
        leave_unsealed(bytes);
        bytes.extend_from_slice(voxel.as_bytes());
        bytes.extend_from_slice(self.interior);
        leave_unsealed(bytes);
        bytes.extend_from_slice(self.vertices.as_bytes());
        bytes.extend_from_slice(leaves.as_bytes());
        bytes.extend_from_slice(self.corners);
        leave_unsealed(bytes);
        leave_unsealed(bytes);
        bytes.extend_from_slice(self.order);
        leave_unsealed(bytes);
        Ok(summary)
    }
}

/// This form of a value that has just been prepared, as one voxel and without levels. It is to
/// pass for having `level_count` of them. `None` if it would be too long.
pub(crate) fn shrink(prepared: &[u8], level_count: u8) -> Option<Vec<u8>> {
    let (mesh, header) = (PreparedMesh::reopen(prepared).ok()?, Summary::header(prepared).ok()?);
    let (summary, voxel) = (mesh.summary(), mesh.voxel(0).ok()?);
    let number_of = |test: &dyn Fn(Point) -> bool| {
        u8::try_from(voxel.vertices.iter().position(|vertex| test(point(vertex)))?).ok()
    };
    let extremes = |corner: Point| {
        let numbers = vec3(0, 1, 2)
            .map(|axis| number_of(&|vertex| vertex[axis].to_bits() == corner[axis].to_bits()));
        Some([numbers.x?, numbers.y?, numbers.z?])
    };
    let local_anchor = mesh.voxel_anchor(0).ok()?.to_array().map(f32::to_bits);
    let used = || voxel.leaves.boxes.used_lanes();
    let block_end = summary.exact_length - CHECKSUM_LENGTH;
    let labels = &voxel.after_corners[..voxel.after_corners.len() - (prepared.len() - block_end)];
    let counts = FewCounts {
        facets: summary.facet_count as u8,
        vertices: summary.vertex_count as u8,
        leaves: used().count() as u8,
        has_labels: u8::from(!labels.is_empty()),
        extremes: [extremes(summary.bounds.low)?, extremes(summary.bounds.high)?],
        anchors: [
            number_of(&|vertex| vertex.to_bits() == summary.anchor.to_bits())?,
            number_of(&|it| mesh.frame().local(it).to_array().map(f32::to_bits) == local_anchor)?,
        ],
    };
    let flags = header.flags | SmallHeader::FEW_FACETS;
    let start = SmallHeader { version: header.version, level_count, flags, srid: header.srid };

    let mut bytes = [start.as_bytes(), counts.as_bytes()].concat();
    if counts.leaves > 1 {
        bytes.extend(header.root.as_bytes());
    }
    used().for_each(|lane| bytes.extend(voxel.leaves.boxes.one(lane).as_bytes()));
    bytes.extend(used().map(|lane| voxel.leaves.ends[lane].get() as u8));
    bytes.extend(voxel.vertices.as_bytes());
    bytes.extend(voxel.corners.as_flattened());
    bytes.extend(labels);
    bytes.extend(&prepared[summary.leveled_length..][..summary.facet_count]);
    bytes.extend(mesh.interior_section().ok()?);
    seal(&mut bytes, 0);
    (bytes.len() <= LONGEST).then_some(bytes)
}
