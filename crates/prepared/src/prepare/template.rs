//! The prepared bytes of a point or a segment. They always have the same records, which are just filled in.

use st3d_geometry::simd::LANES;
use zerocopy::IntoBytes;
use zerocopy::little_endian::{F32, I16, I32, U16, U32};

use super::fit::fit_segment;
use crate::checksum::leave_unsealed;
use crate::layout::*;
use crate::records::stored_point;
use crate::{Frame, LoneFacet, ROUNDING, Summary};

/// A point is the origin of its own frame.
const AROUND_ORIGIN: StoredBoxes<1> = StoredBoxes {
    center: [[F32::ZERO]; 3],
    half: [[F32::ZERO]; 3],
    rotation: [[I16::ZERO], [I16::ZERO], [I16::ZERO], [I16::new(i16::MAX)]],
};

impl LoneFacet {
    /// Appends the same mesh as an ordinary prepared value, but for its checksums.
    pub(crate) fn fill(&self, bytes: &mut Vec<u8>) -> Summary {
        let summary @ Summary { bounds, anchor, vertex_count, level_count, .. } = self.summary();
        let [block_at, levels_at, order_at, length] = Self::lengths(vertex_count, level_count);
        let frame = Frame::of(&bounds);
        let root = match vertex_count {
            1 => AROUND_ORIGIN,
            _ => fit_segment(self.ends.map(|end| frame.local(end))),
        };
        let number = |value: usize| U32::new(value as u32);
        let header = Header {
            version: U16::new(VERSION),
            level_count: self.level_count,
            flags: 0,
            srid: I32::new(self.srid),
            low: stored_point(bounds.low),
            high: stored_point(bounds.high),
            anchor: stored_point(anchor),
            facet_count: number(1),
            vertex_count: number(vertex_count),
            node_count: U32::ZERO,
            voxel_count: number(1),
            extras: U32::ZERO,
            levels_at: number(levels_at),
            order_at: number(order_at),
            root,
        };
        let ends = self.ends.map(stored_point);
        let vertices = &ends[..vertex_count];
        let voxel = VoxelRecord {
            vertices_at: number(block_at),
            body_at: number(block_at + size_of_val(vertices)),
            first_facet: U32::ZERO,
            vertex_count: U16::new(vertex_count as u16),
            facet_count: U16::new(1),
            anchor: frame.local(anchor).to_array().map(F32::new),
        };
        let mut leaves = Leaves { boxes: StoredBoxes::unused(), ends: [U16::new(1); LANES] };
        leaves.boxes.set(0, &root);
        // The facet is its own coarse copy, to rounding.
        let deviation = Deviation::at_least(ROUNDING);
        let coarse = CoarseFacet { corners: self.corners, hd: deviation, ph: deviation };

        bytes.reserve(length);
        bytes.extend_from_slice(header.as_bytes());
        leave_unsealed(bytes);
        bytes.extend_from_slice(voxel.as_bytes());
        leave_unsealed(bytes);
        bytes.extend_from_slice(vertices.as_bytes());
        bytes.extend_from_slice(leaves.as_bytes());
        bytes.extend_from_slice(&self.corners);
        leave_unsealed(bytes);
        for _ in 0..level_count {
            bytes.extend_from_slice(number(1).as_bytes());
            bytes.extend_from_slice(coarse.as_bytes());
        }
        leave_unsealed(bytes);
        bytes.push(0);
        leave_unsealed(bytes);
        summary
    }
}
