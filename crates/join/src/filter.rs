//! The first stage: candidate pairs from an R-tree on the right objects' boxes.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use rstar::{AABB, ParentNode, RTree, RTreeNode, RTreeObject};
use st3d_geometry::interrupt::checkpoint_at;
use st3d_geometry::memory::make_room;
use st3d_geometry::{Aabb, Point};

use crate::rules::{self, Place, Standings};
use crate::{Bounds, Kind, Object, Pair, Query, Verdict};

/// What the boxes and the anchors of two meshes tell of their distance.
#[inline]
pub(crate) fn box_bounds(a: (&Aabb, Point), b: (&Aabb, Point)) -> Bounds {
    let slack = Aabb::slack(a.0.union(b.0).size().max_abs());
    Bounds {
        lower: a.0.least_distance(b.0),
        upper: if a.1 == b.1 { 0.0 } else { (a.1 - b.1).length() + slack },
    }
}

struct Entry {
    bounds: Aabb,
    number: u32,
}

impl RTreeObject for Entry {
    type Envelope = AABB<[f64; 3]>;

    fn envelope(&self) -> Self::Envelope {
        // The only code of ours that runs during a bulk load.
        checkpoint_at(self.number as usize);
        AABB::from_corners(self.bounds.low.to_array(), self.bounds.high.to_array())
    }
}

#[inline]
fn bounds_of(node: &RTreeNode<Entry>) -> Aabb {
    match node {
        RTreeNode::Leaf(entry) => entry.bounds,
        RTreeNode::Parent(parent) => {
            Aabb { low: parent.envelope().lower().into(), high: parent.envelope().upper().into() }
        }
    }
}

pub(crate) struct Index {
    tree: RTree<Entry>,
    longest_side: f64,
}

impl Index {
    pub fn new(right: &[Object]) -> Self {
        let entries =
            right.iter().zip(0..).map(|(object, number)| Entry { bounds: object.bounds, number });
        Self {
            tree: RTree::bulk_load(entries.collect()),
            longest_side: right
                .iter()
                .map(|object| object.bounds.size().max_abs())
                .fold(0.0, f64::max),
        }
    }
}

/// One thread's search of an [`Index`].
pub(crate) struct Filter<'a> {
    index: &'a Index,
    objects: &'a [Object],
    query: Query,
    /// Each pair is wanted one way round only.
    symmetric: bool,
    stack: Vec<&'a ParentNode<Entry>>,
    queue: BinaryHeap<Waiting<'a>>,
    standings: Standings,
    steps: usize,
}

impl<'a> Filter<'a> {
    pub fn new(index: &'a Index, objects: &'a [Object], query: Query, symmetric: bool) -> Self {
        let (stack, queue, standings) = Default::default();
        Self { index, objects, query, symmetric, stack, queue, standings, steps: 0 }
    }

    /// Appends a left object's pairs that are confirmed or open.
    pub fn candidates(&mut self, left: u32, pairs: &mut Vec<Pair>) {
        let start = pairs.len();
        match self.query.kind {
            Kind::Within { limit, .. } => self.within(left, limit, pairs),
            Kind::Nearest { k, .. } => self.nearest(left, k, pairs),
        }
        rules::decide(self.query.kind, &mut pairs[start..]);
        let removed = pairs.extract_if(start.., |pair| pair.verdict == Verdict::Removed);
        removed.for_each(drop);
    }

    /// The square of a gap past which [`box_bounds`] surely exceeds `distance`.
    fn reach_squared(&self, left: &Object, distance: f64) -> f64 {
        let span = distance + self.index.longest_side + left.bounds.size().max_abs();
        (distance + 2.0 * Aabb::slack(span)).powi(2)
    }

    #[inline]
    fn pair(&mut self, left: u32, right: u32) -> Option<Pair> {
        self.steps += 1;
        checkpoint_at(self.steps);
        let (a, b) = (&self.objects[left as usize], &self.objects[right as usize]);
        if (self.symmetric && b.tie < a.tie) || (self.query.exclude_self && a.key == b.key) {
            return None;
        }
        let bounds = box_bounds((&a.bounds, a.anchor), (&b.bounds, b.anchor));
        Some(Pair::new(left, right, bounds, b.tie))
    }

    fn within(&mut self, left: u32, limit: f64, pairs: &mut Vec<Pair>) {
        let object = &self.objects[left as usize];
        let reach = self.reach_squared(object, limit);
        self.stack.push(self.index.tree.root());
        while let Some(parent) = self.stack.pop() {
            make_room(pairs, parent.children().len());
            for child in parent.children() {
                if bounds_of(child).gap_squared(&object.bounds) <= reach {
                    match child {
                        RTreeNode::Parent(parent) => self.stack.push(parent),
                        RTreeNode::Leaf(entry) => pairs.extend(self.pair(left, entry.number)),
                    }
                }
            }
        }
    }

    /// Best first, until the nearest box left is past the k-th least upper bound.
    fn nearest(&mut self, left: u32, k: usize, pairs: &mut Vec<Pair>) {
        let object = &self.objects[left as usize];
        let mut reach = f64::INFINITY;
        self.standings.start(k, &[]);
        self.queue.clear();
        self.queue.push(Waiting { gap_squared: 0.0, parent: self.index.tree.root() });
        while let Some(next) = self.queue.pop().filter(|next| next.gap_squared <= reach) {
            make_room(pairs, next.parent.children().len());
            for child in next.parent.children() {
                let gap_squared = bounds_of(child).gap_squared(&object.bounds);
                match child {
                    _ if gap_squared > reach => {}
                    RTreeNode::Parent(parent) => self.queue.push(Waiting { gap_squared, parent }),
                    RTreeNode::Leaf(entry) => {
                        let Some(pair) = self.pair(left, entry.number) else { continue };
                        if Place::earliest(&pair) <= self.standings.cutoff() {
                            self.standings.enter(&pair);
                            reach = self.reach_squared(object, self.standings.cutoff().distance());
                            pairs.push(pair);
                        }
                    }
                }
            }
        }
    }
}

/// Ordered so that a max-heap yields the nearest.
struct Waiting<'a> {
    gap_squared: f64,
    parent: &'a ParentNode<Entry>,
}

impl Ord for Waiting<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.gap_squared.to_bits().cmp(&self.gap_squared.to_bits())
    }
}

impl PartialOrd for Waiting<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Waiting<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Waiting<'_> {}
