//! The parts of a mesh as the walk sees them: an enclosure, and what is in it.

use st3d_prepared::layout::Child;

use super::enclosure::{Enclosure, Enclosures};

#[derive(Clone, Copy)]
pub(super) enum Content {
    Node(u32),
    Voxel(u32),
    /// This and the rest hold the number of a [group](super::groups).
    Group(u32),
    /// Few enough for a leaf, which can still be opened.
    Few(u32),
    Facet(u32),
}

impl Content {
    /// Its group, if that can be a leaf.
    #[inline(always)]
    pub fn leaf(self) -> Option<u32> {
        match self {
            Self::Few(group) | Self::Facet(group) => Some(group),
            _ => None,
        }
    }

    pub fn is_stored(self) -> bool {
        matches!(self, Self::Node(_) | Self::Voxel(_))
    }
}

impl From<Child> for Content {
    fn from(child: Child) -> Self {
        match child {
            Child::Node(index) => Self::Node(index),
            Child::Voxel(index) => Self::Voxel(index),
        }
    }
}

pub(super) struct Part {
    pub enclosure: Enclosure,
    pub content: Content,
}

/// Up to four parts.
#[derive(Clone, Copy, Default)]
pub(super) struct Branch {
    pub enclosures: Enclosures,
    pub contents: [Option<Content>; 4],
}

impl Branch {
    pub fn set(&mut self, lane: usize, enclosure: &Enclosure, content: Content) {
        self.enclosures.set(lane, enclosure);
        self.contents[lane] = Some(content);
    }
}
