//! Packs finished voxels into blocks, and the sections into one value.

use st3d_geometry::{Aabb, Mesh, Point, Vec3};
use zerocopy::little_endian::{F32, I32, U16, U32};
use zerocopy::{FromZeros, IntoBytes};

use super::options::{MAX_BYTES, PrepareError};
use crate::checksum::seal;
use crate::layout::*;
use crate::records::stored_point;
use crate::{Sketch, Summary};

const NOT_IN_BLOCK: u16 = u16::MAX;

/// Vertices. With more, projecting them all is slower than the hierarchy.
const MOST_SKETCHED: usize = 512;

/// A voxel whose corners still number its own vertices.
#[derive(Default)]
pub(super) struct NewVoxel {
    /// Indices into the mesh's vertices.
    pub vertices: Vec<u32>,
    pub corners: Vec<[u8; 3]>,
    /// Where each facet stands in the mesh.
    pub positions: Vec<u32>,
    pub levels: Vec<Vec<CoarseFacet>>,
}

/// A mesh's parts and shells, with facets numbered as in the mesh.
#[derive(Default)]
pub(super) struct NewInterior {
    /// [`Header::CLOSED`], [`Header::OPEN`] or neither.
    pub flags: u8,
    /// By facet, for a mesh of several parts. None is set where the parts are too many to list.
    pub speaks_for_part: Option<Vec<bool>>,
    /// Both are empty where all facets belong to shell 0, as they are.
    pub labels: Vec<Label>,
    pub label_of_facet: Vec<u32>,
    pub shells: Vec<ShellRecord>,
    pub parents: Vec<U32>,
}

impl NewInterior {
    /// `parts` are the stored numbers of the facets that speak for them.
    fn section(&self, parts: &[U32]) -> Vec<u8> {
        let Self { speaks_for_part, labels, shells, parents, .. } = self;
        if speaks_for_part.is_none() && labels.is_empty() && shells.iter().all(|it| it.flags == 0) {
            return Vec::new();
        }
        let parts = if speaks_for_part.is_some() { parts } else { &[U32::ZERO] };
        let counts =
            [parts.len(), labels.len(), shells.len(), parents.len()].map(|n| U32::new(n as u32));
        [
            counts.as_bytes(),
            parts.as_bytes(),
            labels.as_bytes(),
            shells.as_bytes(),
            parents.as_bytes(),
        ]
        .concat()
    }
}

#[derive(Clone, Default)]
struct NewLevel {
    ends: Vec<U32>,
    facets: Vec<CoarseFacet>,
}

pub(super) struct Writer<'a> {
    mesh: &'a Mesh,
    interior: &'a NewInterior,
    /// The stored numbers of the facets that speak for their parts.
    parts: Vec<U32>,
    bounds: Aabb,
    nodes: Vec<Node>,
    /// Offsets count from the open block's bodies while it is open, and then from the first block.
    voxels: Vec<VoxelRecord>,
    blocks: Vec<u8>,
    levels: Vec<NewLevel>,
    order: Vec<u8>,
    facets_written: u32,
    /// The open block: its vertices, each mesh vertex's number in it, and its voxels.
    block_vertices: Vec<u32>,
    numbers: Vec<u16>,
    bodies: Vec<u8>,
    first_voxel_of_block: usize,
}

impl<'a> Writer<'a> {
    pub fn new(mesh: &'a Mesh, level_count: usize, interior: &'a NewInterior) -> Self {
        Self {
            mesh,
            interior,
            parts: Vec::new(),
            bounds: if mesh.is_empty() { Aabb::around([Point::default()]) } else { mesh.bounds() },
            nodes: Vec::new(),
            voxels: Vec::new(),
            blocks: Vec::new(),
            levels: vec![NewLevel::default(); level_count],
            order: Vec::new(),
            facets_written: 0,
            block_vertices: Vec::new(),
            numbers: vec![NOT_IN_BLOCK; mesh.vertices().len()],
            bodies: Vec::new(),
            first_voxel_of_block: 0,
        }
    }

    pub fn bounds(&self) -> &Aabb {
        &self.bounds
    }

    pub fn reserve_node(&mut self) -> u32 {
        self.nodes.push(Node::new_zeroed());
        self.nodes.len() as u32 - 1
    }

    pub fn set_node(&mut self, index: u32, node: Node) {
        self.nodes[index as usize] = node;
    }

    /// Returns the voxel's number.
    pub fn add_voxel(
        &mut self,
        voxel: &NewVoxel,
        leaves: &Leaves,
        anchor: Vec3<f32>,
    ) -> Result<u32, PrepareError> {
        let is_new = |&&vertex: &&u32| self.numbers[vertex as usize] == NOT_IN_BLOCK;
        if self.block_vertices.len() + voxel.vertices.iter().filter(is_new).count() > BLOCK_VERTICES
        {
            self.close_block()?;
        }
        for &vertex in &voxel.vertices {
            if self.numbers[vertex as usize] == NOT_IN_BLOCK {
                self.numbers[vertex as usize] = self.block_vertices.len() as u16;
                self.block_vertices.push(vertex);
            }
        }
        let in_block = |corners: [u8; 3]| {
            corners.map(|i| self.numbers[voxel.vertices[usize::from(i)] as usize] as u8)
        };
        self.voxels.push(VoxelRecord {
            vertices_at: U32::ZERO,
            body_at: U32::new(self.bodies.len() as u32),
            first_facet: U32::new(self.facets_written),
            vertex_count: U16::ZERO,
            facet_count: U16::new(voxel.corners.len() as u16),
            anchor: anchor.to_array().map(F32::new),
        });
        if let Some(speaks) = &self.interior.speaks_for_part {
            let numbered = voxel.positions.iter().zip(self.facets_written..);
            self.parts
                .extend(numbered.filter(|(at, _)| speaks[**at as usize]).map(|(_, n)| U32::new(n)));
        }
        self.facets_written += voxel.corners.len() as u32;
        self.bodies.extend(leaves.as_bytes());
        self.bodies.extend(voxel.corners.iter().flat_map(|&corners| in_block(corners)));
        let NewInterior { labels, label_of_facet, .. } = self.interior;
        for &label in voxel.positions.iter().filter_map(|&at| label_of_facet.get(at as usize)) {
            self.bodies.extend(index_bytes(label, index_width(labels.len())));
        }
        for (level, facets) in self.levels.iter_mut().zip(&voxel.levels) {
            level.facets.extend(
                facets
                    .iter()
                    .map(|&facet| CoarseFacet { corners: in_block(facet.corners), ..facet }),
            );
            level.ends.push(U32::new(level.facets.len() as u32));
        }
        let width = index_width(self.mesh.corners().len());
        self.order
            .extend(voxel.positions.iter().flat_map(|&position| index_bytes(position, width)));
        Ok(self.voxels.len() as u32 - 1)
    }

    fn close_block(&mut self) -> Result<(), PrepareError> {
        let vertices_at = self.blocks.len() as u32;
        let vertex_count = self.block_vertices.len() as u16;
        for vertex in self.block_vertices.drain(..) {
            self.numbers[vertex as usize] = NOT_IN_BLOCK;
            self.blocks.extend(stored_point(self.mesh.vertices()[vertex as usize]).as_bytes());
        }
        for record in &mut self.voxels[self.first_voxel_of_block..] {
            record.vertices_at.set(vertices_at);
            record.vertex_count.set(vertex_count);
            record.body_at += self.blocks.len() as u32;
        }
        self.first_voxel_of_block = self.voxels.len();
        self.blocks.append(&mut self.bodies);
        seal(&mut self.blocks, vertices_at as usize);
        if self.blocks.len() > MAX_BYTES { Err(PrepareError::TooLarge) } else { Ok(()) }
    }

    /// `fine` is empty unless the mesh is a [fine](super::fine) one.
    pub fn finish(mut self, root: StoredBoxes<1>, fine: &[u8]) -> Result<Vec<u8>, PrepareError> {
        if !self.voxels.is_empty() {
            self.close_block()?;
        }
        // A mesh of one voxel is hardly longer than its outline.
        let is_sketched = self.voxels.len() > 1 && self.mesh.vertices().len() <= MOST_SKETCHED;
        let sketch =
            Sketch::rows_of(if is_sketched { self.mesh.vertices() } else { &[] }, &self.bounds);
        let extras = [sketch.as_bytes(), fine, &self.interior.section(&self.parts)].concat();
        let blocks_at = Summary::outline_length(self.nodes.len(), self.voxels.len(), extras.len());
        let levels =
            self.levels.iter().flat_map(|level| [level.ends.as_bytes(), level.facets.as_bytes()]);
        let levels_at = blocks_at + self.blocks.len();
        let order_at = levels_at + levels.clone().map(<[u8]>::len).sum::<usize>() + CHECKSUM_LENGTH;
        let length = order_at + self.order.len() + CHECKSUM_LENGTH;
        if length > MAX_BYTES {
            return Err(PrepareError::TooLarge);
        }
        for record in &mut self.voxels {
            record.vertices_at += blocks_at as u32;
            record.body_at += blocks_at as u32;
        }
        let center = self.bounds.center();
        let off_center = |vertex: &Point| (*vertex - center).length_squared().to_bits();
        let number = |value: usize| U32::new(value as u32);
        let header = Header {
            version: U16::new(VERSION),
            level_count: self.levels.len() as u8,
            flags: self.interior.flags
                | if is_sketched { Header::SKETCHED } else { 0 }
                | if fine.is_empty() { 0 } else { Header::FINE },
            srid: I32::new(self.mesh.srid()),
            low: stored_point(self.bounds.low),
            high: stored_point(self.bounds.high),
            anchor: stored_point(
                self.mesh.vertices().iter().copied().min_by_key(off_center).unwrap_or(center),
            ),
            facet_count: number(self.mesh.corners().len()),
            vertex_count: number(self.mesh.vertices().len()),
            node_count: number(self.nodes.len()),
            voxel_count: number(self.voxels.len()),
            extras: number(extras.len()),
            levels_at: number(levels_at),
            order_at: number(order_at),
            root,
        };
        let mut bytes = Vec::with_capacity(length);
        bytes.extend(header.as_bytes());
        seal(&mut bytes, 0);
        bytes.extend(self.nodes.as_bytes());
        bytes.extend(self.voxels.as_bytes());
        bytes.extend(extras);
        seal(&mut bytes, Summary::LENGTH);
        bytes.extend(&self.blocks);
        levels.for_each(|part| bytes.extend(part));
        seal(&mut bytes, levels_at);
        bytes.extend(&self.order);
        seal(&mut bytes, order_at);
        Ok(bytes)
    }
}
