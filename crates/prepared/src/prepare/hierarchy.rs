//! The recursion that clusters facets into nodes, voxels and leaves, and prepares each voxel.

use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::simd::*;
use st3d_geometry::{Mesh, Vec3, has_three_corners};
use zerocopy::little_endian::{U16, U32};

use super::cluster::{Clusterer, Item};
use super::deviation::Gauge;
use super::fine::FineMesh;
use super::fit::fit;
use super::options::{Options, PrepareError};
use super::simplify::Simplifier;
use super::writer::{NewInterior, NewVoxel, Writer};
use crate::layout::{BLOCK_VERTICES, Child, CoarseFacet, Deviation, Leaves, Node, StoredBoxes};
use crate::{Frame, Packet, ROUNDING};

/// The share of their capacity that clusters start with. The rest lets k-means move facets.
const FILL: f64 = 0.9;

const UNNUMBERED: u16 = u16::MAX;

pub(super) fn build(
    set: InstructionSet,
    mesh: &Mesh,
    options: &Options,
    interior: &NewInterior,
) -> Result<Vec<u8>, PrepareError> {
    // The working copies, and the value itself while its sections are put together.
    st3d_geometry::memory::require(130 * mesh.corners().len() + 100 * mesh.vertices().len());
    st3d_geometry::with_simd!(set, simd => build_with(simd, mesh, options, interior))
}

/// A value that is good only for searching its facets.
pub(super) fn build_bare(mesh: &Mesh) -> Result<Vec<u8>, PrepareError> {
    build(InstructionSet::Best, mesh, &Options::without_levels(), &NewInterior::default())
}

#[inline(always)]
fn build_with<S: Simd>(
    simd: S,
    mesh: &Mesh,
    options: &Options,
    interior: &NewInterior,
) -> Result<Vec<u8>, PrepareError> {
    let writer = Writer::new(mesh, options.levels.len(), interior);
    if mesh.is_empty() {
        return writer.finish(StoredBoxes::unused(), &[]);
    }
    let frame = Frame::of(writer.bounds());
    let local: Vec<Vec3<f32>> = mesh.vertices().iter().map(|&vertex| frame.local(vertex)).collect();
    let centroid = |corners: &[u32; 3]| {
        let [a, b, c] = corners.map(|i| local[i as usize]);
        (a + b + c) * (1.0 / 3.0)
    };
    let numbered = mesh.corners().iter().zip(0..);
    let mut items: Vec<Item> =
        numbered.map(|(corners, facet)| Item { centroid: centroid(corners), facet }).collect();
    let mut builder = Builder {
        simd,
        options,
        corners: mesh.corners(),
        local: &local,
        writer,
        packets: Vec::with_capacity(items.len() / 6 + 1),
        clusterer: Clusterer::default(),
        fine: FineMesh::of(mesh, &frame),
        simplifier: Simplifier::default(),
        gauge: Gauge::new(simd),
        numbers: vec![UNNUMBERED; local.len()],
        voxel: NewVoxel::default(),
        points: Vec::new(),
    };
    let (root, _) = builder.subtree(&mut items, 0)?;
    builder.writer.finish(root, &builder.fine.map(|fine| fine.section()).unwrap_or_default())
}

struct Builder<'a, S: Simd> {
    simd: S,
    options: &'a Options,
    corners: &'a [[u32; 3]],
    local: &'a [Vec3<f32>],
    writer: Writer<'a>,
    /// The facets of the leaves so far. Those of any subtree are consecutive.
    packets: Vec<Packet>,
    clusterer: Clusterer,
    /// Takes the clusterer's place, if there is one.
    fine: Option<FineMesh<'a>>,
    simplifier: Simplifier,
    gauge: Gauge<S>,
    /// Each mesh vertex's number in the current voxel.
    numbers: Vec<u16>,
    voxel: NewVoxel,
    /// The current voxel's vertices in the local frame.
    points: Vec<Vec3<f32>>,
}

type Subtree = Result<(StoredBoxes<1>, Child), PrepareError>;

impl<S: Simd> Builder<'_, S> {
    fn subtree(&mut self, items: &mut [Item], depth: usize) -> Subtree {
        self.simd.vectorize(
            #[inline(always)]
            || {
                checkpoint();
                if items.len() <= self.options.voxel_size && self.number_vertices(items) {
                    self.voxel(items)
                } else {
                    self.node(items, depth)
                }
            },
        )
    }

    #[inline(always)]
    fn node(&mut self, mut items: &mut [Item], depth: usize) -> Subtree {
        // A run that fits a voxel comes here when it has too many vertices for a block.
        let mut capacity = self.options.voxel_size.min(items.len() - 1);
        while capacity * LANES < items.len() {
            capacity *= LANES;
        }
        let k = ((items.len() as f64 / (capacity as f64 * FILL)).ceil() as usize).min(LANES);
        let (index, first_packet) = (self.writer.reserve_node(), self.packets.len());
        let mut node = Node { boxes: StoredBoxes::unused(), children: [U32::ZERO; LANES] };
        let sizes = match &mut self.fine {
            None => self.clusterer.split(self.simd, items, k, capacity),
            Some(fine) => fine.split_node(items, k, depth),
        };
        for (lane, size) in sizes.into_iter().take_while(|&size| size > 0).enumerate() {
            let items = items.split_off_mut(..size).unwrap_or_default();
            let (shape, child) = self.subtree(items, depth + 1)?;
            node.boxes.set(lane, &shape);
            node.children[lane] = child.encode();
        }
        self.writer.set_node(index, node);
        Ok((fit(self.simd, &self.packets[first_packet..]), Child::Node(index)))
    }

    /// Numbers the vertices of a would-be voxel, and tells whether a block can hold them.
    fn number_vertices(&mut self, items: &[Item]) -> bool {
        for vertex in self.voxel.vertices.drain(..) {
            self.numbers[vertex as usize] = UNNUMBERED;
        }
        for vertex in items.iter().flat_map(|item| self.corners[item.facet as usize]) {
            if self.numbers[vertex as usize] == UNNUMBERED {
                self.numbers[vertex as usize] = self.voxel.vertices.len() as u16;
                self.voxel.vertices.push(vertex);
            }
        }
        self.voxel.vertices.len() <= BLOCK_VERTICES
    }

    #[inline(always)]
    fn voxel(&mut self, items: &mut [Item]) -> Subtree {
        let capacity = items.len().div_ceil(LANES * LANES) * LANES;
        let k = items.len().div_ceil(capacity);
        let sizes = match &self.fine {
            None => self.clusterer.split(self.simd, items, k, capacity),
            Some(fine) => fine.split_voxel(items, k),
        };

        self.points.clear();
        self.points.extend(self.voxel.vertices.iter().map(|&vertex| self.local[vertex as usize]));
        self.voxel.positions.clear();
        self.voxel.positions.extend(items.iter().map(|item| item.facet));
        self.voxel.corners.clear();
        let renumbered =
            |item: &Item| self.corners[item.facet as usize].map(|i| self.numbers[i as usize] as u8);
        self.voxel.corners.extend(items.iter().map(renumbered));

        let first_packet = self.packets.len();
        let leaves = self.leaves(&sizes[..k]);
        let shape = match k {
            1 => leaves.boxes.one(0),
            _ => fit(self.simd, &self.packets[first_packet..]),
        };
        let center = shape.get(0).center;
        let off_center = |point: &&Vec3<f32>| (**point - center).length_squared().to_bits();
        let anchor = self.points.iter().min_by_key(off_center).copied().unwrap_or(center);
        if self.voxel.corners.iter().any(has_three_corners) {
            self.levels();
        } else {
            self.levels_of_one_facet(anchor);
        }
        Ok((shape, Child::Voxel(self.writer.add_voxel(&self.voxel, &leaves, anchor)?)))
    }

    #[inline(always)]
    fn leaves(&mut self, sizes: &[usize]) -> Leaves {
        let total = U16::new(self.voxel.corners.len() as u16);
        let mut leaves = Leaves { boxes: StoredBoxes::unused(), ends: [total; LANES] };
        let mut end = 0;
        for (lane, &size) in sizes.iter().enumerate() {
            let first_packet = self.packets.len();
            for facets in self.voxel.corners[end..end + size].chunks(LANES) {
                let corners_of = |corners: &[u8; 3]| corners.map(|i| self.points[usize::from(i)]);
                self.packets.push(Packet::gather(facets, corners_of));
            }
            end += size;
            leaves.boxes.set(lane, &fit(self.simd, &self.packets[first_packet..]));
            leaves.ends[lane] = U16::new(end as u16);
        }
        leaves
    }

    /// Points and lines have no surface to simplify. A facet at the anchor stands for them all.
    fn levels_of_one_facet(&mut self, anchor: Vec3<f32>) {
        let originals = &self.voxel.corners;
        let is_at_anchor =
            |it: &&[u8; 3]| it.iter().any(|&i| self.points[usize::from(i)] == anchor);
        let corners = *originals.iter().find(is_at_anchor).expect("the anchor is a corner");
        let squared =
            self.points.iter().fold(0f32, |most, &p| most.max((p - anchor).length_squared()));
        let [hd, ph] = [0.0, squared.sqrt()].map(|length| Deviation::at_least(length + ROUNDING));
        self.voxel.levels.resize(self.options.levels.len(), Vec::new());
        for level in &mut self.voxel.levels {
            level.clear();
            level.push(CoarseFacet { corners, hd, ph });
        }
    }

    /// From fine to coarse, each level carrying on from the one before.
    #[inline(always)]
    fn levels(&mut self) {
        let originals = &self.voxel.corners;
        self.voxel.levels.resize(self.options.levels.len(), Vec::new());
        if !self.options.levels.is_empty() {
            self.simplifier.start(&self.points, originals);
            self.gauge.start(&self.points, originals);
        }
        for (share, level) in self.options.levels.iter().zip(&mut self.voxel.levels).rev() {
            let coarse =
                self.simplifier.reduce_to((originals.len() as f64 * share).ceil() as usize);
            level.clear();
            self.gauge.measure(&self.points, originals, coarse, level);
        }
    }
}
