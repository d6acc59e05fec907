//! Searches among numbered points or boxes, through an R-tree.

use rstar::{AABB, RTree, RTreeObject, SelectionFunction};
use st3d_geometry::interrupt::checkpoint_at;
use st3d_geometry::{Aabb, Point};

use crate::vertices::Vertices;

type Envelope = AABB<[f64; 3]>;

struct Entry {
    bounds: Aabb,
    number: u32,
    /// Its place in the input.
    step: u32,
}

impl RTreeObject for Entry {
    type Envelope = Envelope;

    /// The tree's loader and its searches call nothing else of ours, so they are cancelled here.
    fn envelope(&self) -> Envelope {
        checkpoint_at(self.step as usize);
        envelope(&self.bounds)
    }
}

fn envelope(bounds: &Aabb) -> Envelope {
    AABB::from_corners(bounds.low.to_array(), bounds.high.to_array())
}

pub struct Nearby(RTree<Entry>);

impl Nearby {
    pub fn boxes(boxes: impl Iterator<Item = (u32, Aabb)>) -> Self {
        let entries = boxes.zip(0..).map(|((number, bounds), step)| Entry { bounds, number, step });
        Self(RTree::bulk_load(entries.collect()))
    }

    pub fn vertices(numbers: &[u32], vertices: &Vertices) -> Self {
        Self::boxes(numbers.iter().map(|&vertex| (vertex, Aabb::around([vertices.at(vertex)]))))
    }

    pub fn meeting(&self, bounds: Aabb) -> impl Iterator<Item = u32> {
        self.0.locate_in_envelope_intersecting(envelope(&bounds)).map(|entry| entry.number)
    }

    /// Those within `reach` along each axis.
    pub fn around(&self, point: Point, reach: f64) -> impl Iterator<Item = u32> {
        self.meeting(Aabb::around([point]).widened(reach))
    }

    /// Those within `reach` of a segment, along each axis.
    pub fn along(&self, [from, to]: [Point; 2], reach: f64) -> impl Iterator<Item = u32> {
        let corridor = Corridor { from, way: to - from, reach };
        self.0.locate_with_selection_function(corridor).map(|entry| entry.number)
    }
}

/// A long slanting edge's own box would hold most of a mesh.
struct Corridor {
    from: Point,
    way: Point,
    reach: f64,
}

impl SelectionFunction<Entry> for Corridor {
    fn should_unpack_parent(&self, envelope: &Envelope) -> bool {
        let (mut enters, mut leaves) = (0.0_f64, 1.0_f64);
        for axis in 0..3 {
            let low = envelope.lower()[axis] - self.reach - self.from[axis];
            let high = envelope.upper()[axis] + self.reach - self.from[axis];
            if self.way[axis] != 0.0 {
                let [a, b] = [low, high].map(|offset| offset / self.way[axis]);
                (enters, leaves) = (enters.max(a.min(b)), leaves.min(a.max(b)));
            } else if low > 0.0 || high < 0.0 {
                return false;
            }
        }
        enters <= leaves
    }

    fn should_unpack_leaf(&self, entry: &Entry) -> bool {
        self.should_unpack_parent(&entry.envelope())
    }
}
