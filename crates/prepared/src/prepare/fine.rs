//! Meshes that are too fine for their own frame: those with a stray vertex, or in degrees with
//! heights in metres.
//!
//! Single precision can neither cluster their facets nor box them tightly. So they are cut in
//! double precision, and each node also gets its children's exact axis-aligned boxes.

use st3d_geometry::memory::{make_room, with_capacity};
use st3d_geometry::simd::LANES;
use st3d_geometry::{Aabb, Facet, Mesh};
use zerocopy::little_endian::F64;
use zerocopy::{FromZeros, IntoBytes};

use super::cluster::Item;
use crate::cuts::{Proportions, Spot, set_oversized_apart};
use crate::frame::Frame;
use crate::layout::ExactBoxes;
use crate::records::stored_point;

/// A search groups a smaller mesh for itself in hardly more time than it takes to read it.
const LEAST_FACETS: usize = 512;

const SAMPLES: usize = 64;

/// A mesh is fine if this many of the samples are shorter than a few times its frame's slack.
const TINY_SAMPLES: usize = 4;
const TINY_IN_SLACKS: f64 = 4.0;

/// Or if its facets are typically this many times as long along one axis as along the others.
const TALLNESS: f64 = 256.0;

/// Setting oversized facets apart does not shrink a cluster much, and so is for the top of a tree.
const DEEPEST_UNEVEN_CUT: usize = 8;

pub(super) struct FineMesh<'a> {
    mesh: &'a Mesh,
    /// Of its typical facet.
    width: F64,
    /// By node.
    boxes: Vec<ExactBoxes>,
}

impl<'a> FineMesh<'a> {
    /// `None` for any other mesh.
    pub fn of(mesh: &'a Mesh, frame: &Frame) -> Option<Self> {
        let count = mesh.corners().len() as u64;
        if count < LEAST_FACETS as u64 {
            return None;
        }
        // Steps of the golden ratio fall in with no pattern of rows or repeated parts.
        let samples: [Spot; SAMPLES] = std::array::from_fn(|step| {
            let number =
                ((u64::from((step as u32).wrapping_mul(0x9E37_79B9)) * count) >> 32) as u32;
            Spot::of(facet_of(mesh, number), number)
        });
        let tiny =
            samples.iter().filter(|spot| spot.is_below(TINY_IN_SLACKS * frame.slack())).count();
        let Proportions { width, tallness, .. } = Proportions::of(&samples);
        let is_fine = tiny >= TINY_SAMPLES || tallness >= TALLNESS;
        is_fine.then(|| Self { mesh, width: F64::new(width), boxes: Vec::new() })
    }

    /// Reorders the next node's `items` into up to `k` runs. Returns their lengths, and then zeros.
    pub fn split_node(&mut self, mut items: &mut [Item], k: usize, depth: usize) -> [usize; LANES] {
        let sizes = self.split(items, k, depth <= DEEPEST_UNEVEN_CUT);
        let mut boxes = ExactBoxes::new_zeroed();
        for (lane, size) in sizes.into_iter().take_while(|&size| size > 0).enumerate() {
            let run = items.split_off_mut(..size).unwrap_or_default();
            let bounds = Aabb::around(run.iter().flat_map(|item| facet_of(self.mesh, item.facet)));
            [boxes.low[lane], boxes.high[lane]] = [bounds.low, bounds.high].map(stored_point);
        }
        make_room(&mut self.boxes, 1);
        self.boxes.push(boxes);
        sizes
    }

    /// The same into exactly `k` runs, of nearly equal length.
    pub fn split_voxel(&self, items: &mut [Item], k: usize) -> [usize; LANES] {
        self.split(items, k, false)
    }

    fn split(&self, items: &mut [Item], k: usize, may_be_uneven: bool) -> [usize; LANES] {
        let (mut spots, mut sizes) = (with_capacity(items.len()), [0; LANES]);
        spots
            .extend(items.iter().map(|item| Spot::of(facet_of(self.mesh, item.facet), item.facet)));
        match may_be_uneven.then(|| set_oversized_apart(&mut spots)).flatten() {
            Some(middle) => [sizes[0], sizes[1]] = [middle, spots.len() - middle],
            None => cut_evenly(&Proportions::of(&spots), &mut spots, &mut sizes[..k]),
        }
        items.iter_mut().zip(spots).for_each(|(item, spot)| item.facet = spot.facet);
        sizes
    }

    /// What is stored of it in the outline.
    pub fn section(&self) -> Vec<u8> {
        [self.width.as_bytes(), self.boxes.as_bytes()].concat()
    }
}

fn facet_of(mesh: &Mesh, number: u32) -> Facet {
    mesh.corners()[number as usize].map(|vertex| mesh.vertices()[vertex as usize])
}

fn cut_evenly(proportions: &Proportions, spots: &mut [Spot], sizes: &mut [usize]) {
    if let [size] = sizes {
        *size = spots.len();
        return;
    }
    let (left, right) = sizes.split_at_mut(sizes.len() / 2);
    let middle = spots.len() * left.len() / (left.len() + right.len());
    proportions.cut(spots, middle);
    let (left_spots, right_spots) = spots.split_at_mut(middle);
    cut_evenly(proportions, left_spots, left);
    cut_evenly(proportions, right_spots, right);
}
