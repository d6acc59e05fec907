//! One mesh as a tree of enclosures that grows where it is walked: its stored nodes, and below
//! them the groups of the voxels that have been read.

use foldhash::HashMap;
use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::memory::make_room;
use st3d_prepared::StoredError;
use st3d_prepared::layout::Child;

use super::branch::{Branch, Content, Part};
use super::enclosure::Enclosure;
use super::groups::Groups;
use crate::shape::Shape;

/// With their groups, so many facets take 2 MB. A walk moves on through space, so that few of
/// them are needed again.
const MOST_CACHED_FACETS: usize = 6000;

/// Where the children of an opened part are kept.
#[derive(Clone, Copy)]
pub(super) enum Opened {
    Node(u32),
    Group(u32),
}

pub(super) struct Tree<'a> {
    shape: &'a Shape<'a>,
    nodes: Vec<[Branch; 2]>,
    places_of_nodes: HashMap<u32, u32>,
    pub groups: Groups,
    groups_of_voxels: HashMap<u32, u32>,
    /// How many facets have been read.
    pub work: usize,
}

impl<'a> Tree<'a> {
    pub fn new(shape: &'a Shape<'a>) -> Self {
        let (nodes, places_of_nodes, groups, groups_of_voxels) = Default::default();
        Self { shape, nodes, places_of_nodes, groups, groups_of_voxels, work: 0 }
    }

    pub fn stored_root(&self) -> Part {
        let (mesh, (shape, child)) = (&self.shape.mesh, self.shape.mesh.root());
        let enclosure = Enclosure::of_stored(shape, mesh.frame(), mesh.summary().bounds);
        Part { enclosure, content: child.into() }
    }

    /// All facets as one group, with no regard for how they were stored.
    pub fn regrouped_root(&mut self) -> Result<Part, StoredError> {
        self.forget_groups();
        for voxel in 0..self.shape.mesh.summary().voxel_count {
            checkpoint();
            self.read(voxel as u32)?;
        }
        let enclosure = Enclosure::around(self.groups.facets().iter());
        Ok(Part { enclosure, content: Content::Group(self.groups.group_from(0)) })
    }

    /// Only while no group is in use.
    pub fn limit_memory(&mut self) {
        if self.groups.facets().len() > MOST_CACHED_FACETS {
            self.forget_groups();
        }
    }

    fn forget_groups(&mut self) {
        self.groups.clear();
        self.groups_of_voxels.clear();
    }

    #[inline(always)]
    pub fn open(&mut self, content: Content) -> Result<Opened, StoredError> {
        let group = match content {
            Content::Node(index) => return self.open_node(index).map(Opened::Node),
            Content::Voxel(index) => self.group_of_voxel(index)?,
            Content::Group(group) | Content::Few(group) | Content::Facet(group) => group,
        };
        Ok(Opened::Group(self.groups.open(group)))
    }

    #[inline(always)]
    pub fn branches(&self, opened: Opened) -> &[Branch] {
        match opened {
            Opened::Node(place) => &self.nodes[place as usize],
            Opened::Group(number) => std::slice::from_ref(self.groups.branch(number)),
        }
    }

    fn open_node(&mut self, index: u32) -> Result<u32, StoredError> {
        if let Some(&place) = self.places_of_nodes.get(&index) {
            return Ok(place);
        }
        let mesh = &self.shape.mesh;
        let (node, mut branches) = (mesh.node(index)?, [Branch::default(); 2]);
        for lane in node.boxes.used_lanes() {
            let bounds = mesh.exact_box(index, lane)?.unwrap_or(mesh.summary().bounds);
            let enclosure = Enclosure::of_stored(node.boxes.get(lane), mesh.frame(), bounds);
            branches[lane / 4].set(lane % 4, &enclosure, Child::decode(node.children[lane]).into());
        }
        make_room(&mut self.nodes, 1);
        self.nodes.push(branches);
        Ok(*self.places_of_nodes.entry(index).or_insert(self.nodes.len() as u32 - 1))
    }

    fn group_of_voxel(&mut self, index: u32) -> Result<u32, StoredError> {
        if let Some(&group) = self.groups_of_voxels.get(&index) {
            return Ok(group);
        }
        let first = self.groups.facets().len();
        self.read(index)?;
        Ok(*self.groups_of_voxels.entry(index).or_insert(self.groups.group_from(first)))
    }

    fn read(&mut self, index: u32) -> Result<(), StoredError> {
        let mut block = None;
        let voxel = self.shape.voxel(index, &mut block)?;
        voxel.facets()?.for_each(|facet| self.groups.add_facet(facet));
        self.work += voxel.corners.len();
        Ok(())
    }
}
