//! A packed R-tree on the objects' boxes, eight to a node.
//!
//! Every join builds one, on one thread, and a cheap join would spend a quarter of its time in a
//! general R-tree's bulk load. This one never changes, so that it needs no pointers: it is an order
//! of the objects, and the boxes around each run of 8, 64, 512 and so on.

use std::ops::Range;

use st3d_geometry::interrupt::{checkpoint, checkpoint_at, sort};
use st3d_geometry::simd::*;
use st3d_geometry::{Aabb, Point};
use st3d_query::probe::Line;

use crate::object::Object;

/// These numbers of objects in an order in which each aligned run of 8, 64 and so on is compact.
/// Consecutive ones then need mostly the same meshes, whatever the order of the table.
/// Each group's objects stay together.
pub(crate) fn spatial_order(objects: &[Object], numbers: impl Iterator<Item = u32>) -> Vec<u32> {
    let mut items: Vec<(Point, u32)> =
        numbers.map(|number| (objects[number as usize].bounds.center(), number)).collect();
    if items.iter().all(|&(_, number)| objects[number as usize].terms.group == 0) {
        arrange(&mut items, 0);
    } else {
        let group = |number: u32| objects[number as usize].terms.group;
        let mut by_group: Vec<_> =
            items.iter().map(|&(_, number)| (group(number), number)).collect();
        sort(&mut by_group);
        for (item, &(_, number)) in items.iter_mut().zip(&by_group) {
            *item = (objects[number as usize].bounds.center(), number);
        }
        let mut first = 0;
        for members in items.chunk_by_mut(|a, b| group(a.1) == group(b.1)) {
            checkpoint_at(first);
            arrange(members, first);
            first += members.len();
        }
    }
    items.iter().map(|&(_, number)| number).collect()
}

/// Halves along the widest axis, between runs. `first` is their place in the order.
fn arrange(items: &mut [(Point, u32)], first: usize) {
    if items.len() <= LANES {
        return;
    } else if items.len() > 4096 {
        checkpoint();
    }
    let run = LANES.pow((items.len() - 1).ilog(LANES));
    let before = first % run;
    let middle = (before + items.len()).div_ceil(run) / 2 * run - before;
    match Aabb::around(items.iter().map(|&(center, _)| center)).size().dominant_axis() {
        0 => items.select_nth_unstable_by(middle, |a, b| a.0.x.total_cmp(&b.0.x)),
        1 => items.select_nth_unstable_by(middle, |a, b| a.0.y.total_cmp(&b.0.y)),
        _ => items.select_nth_unstable_by(middle, |a, b| a.0.z.total_cmp(&b.0.z)),
    };
    let (low, high) = items.split_at_mut(middle);
    arrange(low, first);
    arrange(high, first + middle);
}

/// Its children's boxes, by axis and lane.
#[derive(Default)]
struct Node {
    low: [[f64; LANES]; 3],
    high: [[f64; LANES]; 3],
    count: usize,
}

impl Node {
    fn of(children: impl Iterator<Item = Aabb>) -> (Self, Aabb) {
        let (mut node, mut all) = (Self::default(), Aabb::EMPTY);
        for child in children {
            for axis in 0..3 {
                node.low[axis][node.count] = child.low[axis];
                node.high[axis][node.count] = child.high[axis];
            }
            (node.count, all) = (node.count + 1, all.union(&child));
        }
        (node, all)
    }

    /// Those in these lanes, each with its value. `branch` is this node's.
    #[inline(always)]
    fn children(
        &self,
        Branch { height, number }: Branch,
        lanes: u64,
        values: [f64; LANES],
    ) -> impl Iterator<Item = (f64, Branch)> + use<> {
        lanes_of(lanes & ((1 << self.count) - 1)).map(move |lane| {
            let number = number * LANES as u32 + lane as u32;
            (values[lane % LANES], Branch { height: height - 1, number })
        })
    }
}

/// The run of objects that is the `number`th of length `8.pow(height)`. At height 0 it is one object.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Branch {
    height: u32,
    number: u32,
}

impl Branch {
    /// Whether any of its objects is at these places in the order.
    #[inline(always)]
    pub fn meets(self, places: &Range<u64>) -> bool {
        self.end() > places.start
            && u64::from(self.number) << (LANES.ilog2() * self.height) < places.end
    }

    /// The place in the order that comes after its objects.
    #[inline]
    fn end(self) -> u64 {
        (u64::from(self.number) + 1) << (LANES.ilog2() * self.height)
    }
}

pub(crate) struct Tree {
    pub order: Vec<u32>,
    /// By height, from 1.
    levels: Vec<Vec<Node>>,
    /// Each group, and where it starts in the order.
    groups: Vec<(u32, u32)>,
    /// The greatest limit in each branch, by height from 0. Empty if no object has one.
    limits: Vec<Vec<f64>>,
}

impl Tree {
    pub fn new(objects: &[Object], numbers: impl Iterator<Item = u32>) -> Self {
        let order = spatial_order(objects, numbers);
        let leaf = |run: &[u32]| Node::of(run.iter().map(|&at| objects[at as usize].bounds));
        let (leaves, mut boxes): (_, Vec<Aabb>) = order.chunks(LANES).map(leaf).unzip();
        let mut levels: Vec<Vec<Node>> = vec![leaves];
        while boxes.len() > 1 {
            let nodes;
            (nodes, boxes) = boxes.chunks(LANES).map(|run| Node::of(run.iter().copied())).unzip();
            levels.push(nodes);
        }
        let terms = || order.iter().map(|&at| objects[at as usize].terms);
        let mut groups: Vec<(u32, u32)> = Vec::new();
        for (terms, place) in terms().zip(0..) {
            groups.extend(
                groups
                    .last()
                    .is_none_or(|last| last.0 != terms.group)
                    .then_some((terms.group, place)),
            );
        }
        let has_limits = terms().any(|terms| terms.limit < f64::INFINITY);
        let of_objects = has_limits.then(|| terms().map(|terms| terms.limit).collect::<Vec<_>>());
        let above = |below: &Vec<f64>| {
            Some(below.chunks(LANES).map(|run| run.iter().copied().fold(0.0, f64::max)).collect())
        };
        let limits = std::iter::successors(of_objects, above).take(levels.len() + 1).collect();
        Self { order, levels, groups, limits }
    }

    /// `None` without objects.
    pub fn root(&self) -> Option<Branch> {
        (!self.order.is_empty()).then_some(Branch { height: self.levels.len() as u32, number: 0 })
    }

    /// Those of a group's objects in the order.
    #[inline]
    pub fn places_of(&self, group: u32) -> Range<u64> {
        let start =
            |at: usize| self.groups.get(at).map_or(self.order.len() as u64, |group| group.1.into());
        self.groups
            .binary_search_by_key(&group, |group| group.0)
            .map_or(0..0, |at| start(at)..start(at + 1))
    }

    /// The greatest of its objects' own limits, if any object of the tree has one.
    #[inline(always)]
    pub fn limit_in(&self, branch: Branch) -> Option<f64> {
        self.limits.get(branch.height as usize).map(|limits| limits[branch.number as usize])
    }

    /// The object that a branch is, if it is only one.
    #[inline]
    pub fn object(&self, branch: Branch) -> Option<u32> {
        (branch.height == 0).then(|| self.order[branch.number as usize])
    }

    /// The children whose squared gaps from a box are at most `reach`, with those.
    #[inline(always)]
    pub fn children_near<S: Simd>(
        &self,
        simd: S,
        branch: Branch,
        bounds: &Aabb,
        reach: f64,
    ) -> impl Iterator<Item = (f64, Branch)> + use<S> {
        let node = self.node(branch);
        let mut squares = f64x8::splat(simd, 0.0);
        for axis in 0..3 {
            let above = f64x8::load_array_ref(simd, &node.low[axis]) - bounds.high[axis];
            let below = -(f64x8::load_array_ref(simd, &node.high[axis]) - bounds.low[axis]);
            let gaps = above.max(below).max(0.0);
            squares += gaps * gaps;
        }
        node.children(branch, squares.simd_le(reach).to_bitmask(), squares.to_array())
    }

    /// Whether any object under a branch passes a test, of those whose squared gaps from a box are at most `reach`.
    pub fn any_near(
        &self,
        simd: impl Simd,
        branch: Branch,
        bounds: &Aabb,
        reach: f64,
        test: &impl Fn(u32) -> bool,
    ) -> bool {
        self.children_near(simd, branch, bounds, reach).any(|(_, child)| match self.object(child) {
            Some(object) => test(object),
            None => self.any_near(simd, child, bounds, reach, test),
        })
    }

    /// The children that a line may pass between two places, each with a place before any hit in it.
    #[inline(always)]
    pub fn children_along<S: Simd>(
        &self,
        simd: S,
        branch: Branch,
        line: &Line,
        places: [f64; 2],
    ) -> impl Iterator<Item = (f64, Branch)> + use<S> {
        let node = self.node(branch);
        let (lanes, entries) = line.entries(simd, [&node.low, &node.high], places);
        node.children(branch, lanes, entries)
    }

    #[inline(always)]
    fn node(&self, Branch { height, number }: Branch) -> &Node {
        &self.levels[height as usize - 1][number as usize]
    }
}
