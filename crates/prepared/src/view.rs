//! Reading a stored value in place.
//!
//! Checksums catch damage. Each access also checks what it touches, so that no bytes at all can
//! cause a wild read.

use std::ops::Range;

use st3d_geometry::interrupt::{checkpoint, checkpoint_at};
use st3d_geometry::{Facet, Mesh, MeshBuilder, Vec3};
use zerocopy::little_endian::{F32, F64, U32};

use crate::layout::*;
use crate::records::{Stored, StoredError, point, records};
use crate::{Frame, OrientedBox, Sketch, Summary, Voxel, checksum};

/// A stored value, or a prefix of one as long as [`Summary`] says that its use needs.
#[derive(Clone, Copy)]
pub struct PreparedMesh<'a> {
    bytes: &'a [u8],
    header: &'a Header,
    nodes: &'a [Node],
    voxels: &'a [VoxelRecord],
    frame: Frame,
}

impl<'a> PreparedMesh<'a> {
    /// Opens bytes as they come from storage, and checks every section that they reach into.
    pub fn open(bytes: &'a [u8]) -> Stored<Self> {
        let Summary { outline_length, exact_length, leveled_length, .. } = Summary::read(bytes)?;
        checksum::verify(bytes.get(Summary::LENGTH..outline_length), "hierarchy checksum")?;
        let mesh = Self::reopen(bytes)?;
        let mut next = 0;
        while bytes.len() > outline_length && next < mesh.voxels.len() as u32 {
            checkpoint();
            let block;
            (block, next) = mesh.block_and_next_voxel(next)?;
            Self::verify_block(bytes.get(block).unwrap_or_default())?;
        }
        if bytes.len() > exact_length {
            checksum::verify(bytes.get(exact_length..leveled_length), "level checksum")?;
        }
        if bytes.len() > leveled_length {
            checksum::verify(bytes.get(leveled_length..), "order checksum")?;
        }
        Ok(mesh)
    }

    /// Opens, in constant time, bytes that [`Self::open`] has accepted.
    #[inline(always)]
    pub fn reopen(bytes: &'a [u8]) -> Stored<Self> {
        let header = Summary::header(bytes)?;
        let nodes =
            records(bytes, Summary::LENGTH, header.node_count.get() as usize, "node count")?;
        let voxels = records(
            bytes,
            Summary::LENGTH + size_of_val(nodes),
            header.voxel_count.get() as usize,
            "voxel count",
        )?;
        Ok(Self { bytes, header, nodes, voxels, frame: Frame::of(&Summary::of(header).bounds) })
    }

    #[inline(always)]
    pub fn summary(&self) -> Summary {
        Summary::of(self.header)
    }

    /// As much of the stored value as it was opened with.
    #[inline]
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    #[inline]
    pub fn frame(&self) -> &Frame {
        &self.frame
    }

    #[inline(always)]
    pub fn sketch(&self, frame: &Frame) -> Stored<Option<Sketch<'a>>> {
        let rows =
            records(self.bytes, self.sketch_at(), Summary::sketch_rows(self.header), "sketch")?;
        Ok(Sketch::new(rows, &self.summary().bounds, frame))
    }

    #[inline(always)]
    fn sketch_at(&self) -> usize {
        Summary::LENGTH + size_of_val(self.nodes) + size_of_val(self.voxels)
    }

    #[inline(always)]
    fn fine_range(&self) -> Range<usize> {
        let start = self.sketch_at() + Summary::sketch_rows(self.header) * size_of::<SketchRow>();
        let length = size_of::<F64>() + self.nodes.len() * size_of::<ExactBoxes>();
        start..start + if self.is_fine() { length } else { 0 }
    }

    #[inline(always)]
    fn is_fine(&self) -> bool {
        self.header.flags & Header::FINE != 0
    }

    #[inline(always)]
    pub(crate) fn fine_section(&self) -> Option<&'a [u8]> {
        self.is_fine().then(|| self.bytes.get(self.fine_range()).unwrap_or_default())
    }

    /// Empty for a mesh of one part that is open, or that is one plain shell.
    pub(crate) fn interior_section(&self) -> Stored<&'a [u8]> {
        let start = self.fine_range().end;
        let section = self.bytes.get(start..self.summary().outline_length - CHECKSUM_LENGTH);
        section.ok_or(StoredError::Damaged("interior"))
    }

    /// The top of the hierarchy of a mesh that is not empty.
    #[inline]
    pub fn root(&self) -> (OrientedBox, Child) {
        (self.header.root.get(0), self.top())
    }

    /// [`Self::root`] without its box.
    #[inline(always)]
    pub fn top(&self) -> Child {
        if self.nodes.is_empty() { Child::Voxel(0) } else { Child::Node(0) }
    }

    #[inline]
    pub fn node(&self, index: u32) -> Stored<&'a Node> {
        self.nodes.get(index as usize).ok_or(StoredError::Damaged("node number"))
    }

    #[inline]
    fn record(&self, index: u32) -> Stored<&'a VoxelRecord> {
        self.voxels.get(index as usize).ok_or(StoredError::Damaged("voxel number"))
    }

    /// A vertex of the voxel, in the local frame.
    #[inline]
    pub fn voxel_anchor(&self, index: u32) -> Stored<Vec3<f32>> {
        Ok(self.record(index)?.anchor.map(F32::get).into())
    }

    /// The number of a voxel's first facet, and how many it has.
    pub(crate) fn facets_of(&self, index: u32) -> Stored<(u32, usize)> {
        self.record(index).map(|record| (record.first_facet.get(), record.facet_count.get().into()))
    }

    /// The one slice of the value that holds a voxel's original facets.
    pub fn block_of(&self, index: u32) -> Stored<Range<usize>> {
        Ok(self.block_and_next_voxel(index)?.0)
    }

    /// The first of the voxels that share this one's block.
    #[inline]
    pub fn first_voxel_of_block(&self, index: u32) -> Stored<u32> {
        let start = self.record(index)?.vertices_at;
        let before = self.voxels[..index as usize].iter().rev();
        Ok(index - before.take_while(|record| record.vertices_at == start).count() as u32)
    }

    /// [`Self::block_of`], and the first voxel of the block after that.
    #[inline]
    pub fn block_and_next_voxel(&self, index: u32) -> Stored<(Range<usize>, u32)> {
        let start = self.record(index)?.vertices_at;
        let rest = &self.voxels[index as usize..];
        let sharing = rest.iter().take_while(|record| record.vertices_at == start).count();
        let end = rest
            .get(sharing)
            .map_or(self.summary().exact_length, |next| next.vertices_at.get() as usize);
        if (start.get() as usize) < end && end <= self.summary().exact_length {
            Ok((start.get() as usize..end, index + sharing as u32))
        } else {
            Err(StoredError::Damaged("block"))
        }
    }

    pub fn verify_block(block: &[u8]) -> Stored<()> {
        checksum::verify(Some(block), "block checksum")
    }

    #[inline]
    pub fn voxel(&self, index: u32) -> Stored<Voxel<'a>> {
        let start = self.record(index)?.vertices_at.get() as usize;
        self.voxel_in(index, self.bytes.get(start..).unwrap_or_default())
    }

    /// A voxel of a mesh whose blocks are read one by one: see [`Self::block_of`].
    #[inline]
    pub fn voxel_in<'b>(&self, index: u32, block: &'b [u8]) -> Stored<Voxel<'b>> {
        let record = self.record(index)?;
        let body_at = record.body_at.get().wrapping_sub(record.vertices_at.get()) as usize;
        let corners_at = body_at + size_of::<Leaves>();
        let corners = records(block, corners_at, record.facet_count.get().into(), "voxel")?;
        Ok(Voxel {
            vertices: records(block, 0, record.vertex_count.get().into(), "block")?,
            leaves: &records(block, body_at, 1, "voxel")?[0],
            corners,
            after_corners: &block[corners_at + size_of_val(corners)..],
            first_facet: record.first_facet.get(),
            index,
        })
    }

    /// The original facets in their stored order.
    pub fn facets(&self) -> Stored<impl Iterator<Item = Facet> + use<'a>> {
        let voxels = (0..self.voxels.len() as u32).map(|index| self.voxel(index)?.facets());
        Ok(voxels.collect::<Stored<Vec<_>>>()?.into_iter().flatten())
    }

    /// Each voxel's box in the local frame, by voxel number.
    pub fn voxel_boxes(&self) -> Stored<Vec<OrientedBox>> {
        let mut boxes = vec![self.header.root.get(0); self.voxels.len()];
        for node in self.nodes {
            for lane in node.boxes.used_lanes() {
                if let Child::Voxel(index) = Child::decode(node.children[lane]) {
                    self.record(index)?;
                    boxes[index as usize] = node.boxes.get(lane);
                }
            }
        }
        Ok(boxes)
    }

    /// A level of detail, counted from 0 for the coarsest. `None` past the finest.
    pub fn level(&self, number: usize) -> Stored<Option<Level<'a>>> {
        let mut at = self.summary().exact_length;
        for current in 0..self.summary().level_count {
            let ends: &[U32] = records(self.bytes, at, self.voxels.len(), "level")?;
            at += size_of_val(ends);
            let count = ends.last().map_or(0, |end| end.get() as usize);
            let facets: &[CoarseFacet] = records(self.bytes, at, count, "level")?;
            at += size_of_val(facets);
            if current == number {
                return Ok(Some(Level { ends, facets }));
            }
        }
        Ok(None)
    }

    /// The mesh that was prepared, bit for bit and in its order. Needs the whole value.
    pub fn to_mesh(&self) -> Stored<Mesh> {
        const DAMAGED_ORDER: StoredError = StoredError::Damaged("facet order");
        let (count, width) = (self.summary().facet_count, index_width(self.summary().facet_count));
        let order: &[u8] =
            records(self.bytes, self.summary().leveled_length, count * width, "facet order")?;
        let mut positions = order.chunks_exact(width).map(read_index);
        let mut ordered = st3d_geometry::memory::with_capacity(count);
        ordered.resize(count, None);
        let mut builder = MeshBuilder::default();
        let (mut block, mut first_vertex) = (None, 0);
        for index in 0..self.voxels.len() as u32 {
            let voxel = self.voxel(index)?;
            if block.replace(voxel.vertices.as_ptr_range()) != Some(voxel.vertices.as_ptr_range()) {
                first_vertex = builder.vertex_count() as u32;
                for vertex in voxel.vertices {
                    builder.vertex(point(vertex)).map_err(|_| StoredError::Damaged("vertex"))?;
                }
            }
            voxel.check_corners(voxel.corners)?;
            for corners in voxel.corners {
                let slot = positions.next().and_then(|position| ordered.get_mut(position));
                *slot.ok_or(DAMAGED_ORDER)? = Some(corners.map(|i| first_vertex + u32::from(i)));
            }
        }
        for (step, corners) in ordered.into_iter().enumerate() {
            checkpoint_at(step);
            builder.facet(corners.ok_or(DAMAGED_ORDER)?).map_err(|_| DAMAGED_ORDER)?;
        }
        builder
            .finish()
            .with_srid(self.summary().srid.into())
            .map_err(|_| StoredError::Damaged("SRID"))
    }
}

/// A simplified copy of every voxel.
#[derive(Clone, Copy)]
pub struct Level<'a> {
    ends: &'a [U32],
    facets: &'a [CoarseFacet],
}

impl<'a> Level<'a> {
    pub fn facet_count(&self) -> usize {
        self.facets.len()
    }

    /// The coarse facets that cover a voxel. Their corners number the voxel's vertices.
    pub fn of_voxel(&self, index: u32) -> Stored<&'a [CoarseFacet]> {
        let end_of = |voxel: u32| self.ends.get(voxel as usize).map(|end| end.get() as usize);
        let range = index.checked_sub(1).map_or(Some(0), end_of).zip(end_of(index));
        let facets = range.and_then(|(start, end)| self.facets.get(start..end));
        facets.filter(|facets| !facets.is_empty()).ok_or(StoredError::Damaged("level"))
    }
}
