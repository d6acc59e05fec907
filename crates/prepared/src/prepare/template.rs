//! The prepared bytes of a point or a segment. They always have the same records, which are just filled in.

use st3d_geometry::Facet;
use st3d_geometry::simd::LANES;
use zerocopy::IntoBytes;
use zerocopy::little_endian::{F32, I32, U16, U32};

use super::fit::fit_segment;
use crate::checksum::seal;
use crate::layout::*;
use crate::view::stored_point;
use crate::{Frame, LoneFacet, ROUNDING, Summary};

/// The ordinary prepared bytes of a mesh of one facet, whose coordinates and SRID are in range.
///
/// # Panics
/// If the facet has three distinct corners.
pub fn prepare_lone_facet(facet: &Facet, srid: i32) -> Vec<u8> {
    LoneFacet::new(facet, srid).expect("the facet is a point or a segment").prepared()
}

impl LoneFacet {
    /// The same mesh as an ordinary prepared value.
    pub fn prepared(&self) -> Vec<u8> {
        let Summary { bounds, anchor, vertex_count, level_count, .. } = self.summary();
        let [block_at, levels_at, order_at, length] = Self::lengths(vertex_count, level_count);
        let frame = Frame::of(&bounds);
        let root = fit_segment(self.ends.map(|end| frame.local(end)));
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

        let mut bytes = Vec::with_capacity(length);
        bytes.extend_from_slice(header.as_bytes());
        seal(&mut bytes, 0);
        bytes.extend_from_slice(voxel.as_bytes());
        seal(&mut bytes, Summary::LENGTH);
        bytes.extend_from_slice(vertices.as_bytes());
        bytes.extend_from_slice(leaves.as_bytes());
        bytes.extend_from_slice(&self.corners);
        seal(&mut bytes, block_at);
        for _ in 0..level_count {
            bytes.extend_from_slice(number(1).as_bytes());
            bytes.extend_from_slice(coarse.as_bytes());
        }
        seal(&mut bytes, levels_at);
        bytes.push(0);
        seal(&mut bytes, order_at);
        bytes
    }
}
