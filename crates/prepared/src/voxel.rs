//! One voxel of a stored value, read in place: its vertices, its facets and its leaves.

use st3d_geometry::simd::LANES;
use st3d_geometry::{Facet, Point};

use crate::layout::{Leaves, StoredPoint};
use crate::records::{Stored, StoredError, point};

/// A cluster of nearby facets.
#[derive(Clone, Copy)]
pub struct Voxel<'a> {
    pub vertices: &'a [StoredPoint],
    pub leaves: &'a Leaves,
    pub corners: &'a [[u8; 3]],
    /// It starts with the facets' labels, if the mesh has any.
    pub(crate) after_corners: &'a [u8],
    /// The number of its first facet among the mesh's stored facets.
    pub first_facet: u32,
    pub index: u32,
}

impl<'a> Voxel<'a> {
    /// The place of a leaf's first facet in the voxel, and the leaf's facets.
    #[inline]
    pub fn leaf(&self, lane: usize) -> Stored<(usize, &'a [[u8; 3]])> {
        let start = lane.checked_sub(1).map_or(0, |before| self.leaves.ends[before].get());
        let corners = self.corners.get(start.into()..self.leaves.ends[lane].get().into());
        Ok((start.into(), corners.ok_or(StoredError::Damaged("leaf"))?))
    }

    /// A leaf's facets, eight at a time. With the default voxel size there is just one run.
    #[inline(always)]
    pub fn runs(&self, leaf: usize) -> Stored<impl Iterator<Item = LeafRun<'_>> + Clone> {
        let (first, corners) = self.leaf(leaf)?;
        let run =
            move |(at, corners)| LeafRun { voxel: self, leaf, first: first + LANES * at, corners };
        Ok(corners.chunks(LANES).enumerate().map(run))
    }

    /// The number among the mesh's stored facets of the one at a place in the voxel.
    #[inline(always)]
    pub fn facet_number(&self, place: usize) -> u32 {
        self.first_facet.wrapping_add(place as u32)
    }

    /// Its boxes, the ends of its leaves and its corners would otherwise be missed one after another.
    #[inline(always)]
    pub fn prefetch(&self) {
        let length = size_of::<Leaves>() + size_of_val(self.corners);
        st3d_geometry::prefetch(std::ptr::from_ref(self.leaves).cast(), length);
    }

    /// Must pass before [`Self::facet`] is given these corners.
    #[inline]
    pub fn check_corners(&self, corners: &[[u8; 3]]) -> Stored<()> {
        let highest = corners.as_flattened().iter().fold(0, |highest, &i| i.max(highest));
        if usize::from(highest) < self.vertices.len() {
            Ok(())
        } else {
            Err(StoredError::Damaged("vertex number"))
        }
    }

    #[inline(always)]
    pub fn facet(&self, [a, b, c]: [u8; 3]) -> Facet {
        [self.vertex(a), self.vertex(b), self.vertex(c)]
    }

    /// [`Self::facet`] by its place in the voxel.
    #[inline(always)]
    pub fn facet_at(&self, place: usize) -> Facet {
        self.facet(self.corners[place])
    }

    /// As for [`Self::facet`], the number must have been checked.
    #[inline(always)]
    pub fn vertex(&self, number: u8) -> Point {
        point(&self.vertices[usize::from(number)])
    }

    pub fn facets(&self) -> Stored<impl Iterator<Item = Facet> + use<'a>> {
        self.check_corners(self.corners)?;
        let voxel = *self;
        Ok(voxel.corners.iter().map(move |&corners| voxel.facet(corners)))
    }
}

/// One to eight facets of a leaf: as many as a [`Packet`](crate::Packet) holds.
#[derive(Clone, Copy)]
pub struct LeafRun<'a> {
    pub voxel: &'a Voxel<'a>,
    /// The leaf's lane in the voxel.
    pub leaf: usize,
    /// The first facet's place in the voxel.
    pub first: usize,
    pub corners: &'a [[u8; 3]],
}

impl LeafRun<'_> {
    /// A bit for each lane that holds a facet.
    #[inline(always)]
    pub fn lanes(&self) -> u64 {
        (1 << self.corners.len()) - 1
    }
}
