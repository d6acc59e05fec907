//! The first stage: candidate pairs from an R-tree on the right objects' boxes.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use st3d_geometry::Aabb;
use st3d_geometry::interrupt::checkpoint_at;
use st3d_geometry::memory::make_room;
use st3d_geometry::simd::{InstructionSet, LANES, Simd};
use st3d_geometry::with_simd;
use st3d_query::distance::box_bounds;

use crate::object::Object;
use crate::pair::{Pair, Stage, Verdict};
use crate::query::{Kind, Query};
use crate::rules::{self, Place, Standings};
use crate::task::{AnyQuestion, Task};
use crate::tree::{Branch, Tree};

pub(crate) struct Index {
    pub tree: Tree,
    longest_side: f64,
}

impl Index {
    /// Of the right objects with these numbers.
    pub fn new(right: &[Object], numbers: impl Iterator<Item = u32>) -> Self {
        Self {
            tree: Tree::new(right, numbers),
            longest_side: right
                .iter()
                .map(|object| object.bounds.size().max_abs())
                .fold(0.0, f64::max),
        }
    }

    /// Whether its objects' own limits put a branch out of reach of a box with this longest side, at this squared gap.
    #[inline(always)]
    pub fn is_past_own_limits(&self, branch: Branch, side: f64, square: f64) -> bool {
        self.tree.limit_in(branch).is_some_and(|limit| square > self.reach_squared(side, limit))
    }

    /// The square of a gap from a box with this longest side past which [`box_bounds`] surely
    /// exceeds `distance`.
    #[inline(always)]
    pub fn reach_squared(&self, side: f64, distance: f64) -> f64 {
        (distance + 2.0 * Aabb::slack(distance + self.longest_side + side)).powi(2)
    }
}

/// One thread's search of an [`Index`].
pub(crate) struct Filter<'a> {
    index: &'a Index,
    objects: &'a [Object],
    query: Query,
    question: Option<&'a dyn AnyQuestion>,
    boxes_decide: bool,
    eligible: Option<&'a [bool]>,
    /// Each pair is wanted one way round only.
    symmetric: bool,
    stack: Vec<Branch>,
    /// By the bits of their squared gaps.
    queue: BinaryHeap<Reverse<(u64, Branch)>>,
    standings: Standings,
    steps: usize,
}

impl<'a> Filter<'a> {
    pub fn new(index: &'a Index, objects: &'a [Object], task: &'a Task, symmetric: bool) -> Self {
        let (stack, queue, standings) = Default::default();
        let (query, question) = (task.query, task.question.as_deref());
        Self {
            index,
            objects,
            query,
            question,
            boxes_decide: task.boxes_decide,
            eligible: task.eligible.as_deref(),
            symmetric,
            stack,
            queue,
            standings,
            steps: 0,
        }
    }

    /// Appends a left object's pairs that are confirmed or open.
    pub fn candidates(&mut self, set: InstructionSet, left: u32, pairs: &mut Vec<Pair>) {
        let start = pairs.len();
        with_simd!(set, simd => match self.query.kind {
            Kind::Within { limit, .. } => self.within(simd, left, limit, pairs),
            Kind::Nearest { k, .. } => self.nearest(simd, left, k, pairs),
        });
        match (self.question, self.query.kind) {
            (Some(question), Kind::Within { limit, .. }) => {
                self.screen(question, limit, &mut pairs[start..])
            }
            (_, kind) => rules::decide(kind, self.objects, &mut pairs[start..]),
        }
        let removed = pairs.extract_if(start.., |pair| pair.verdict == Verdict::Removed);
        removed.for_each(drop);
    }

    /// Boxes can remove a question's pairs, and seldom confirm any. Outlines tell nothing more of them.
    fn screen(&self, question: &dyn AnyQuestion, reach: f64, pairs: &mut [Pair]) {
        for pair in pairs {
            let [left, right] = [pair.left, pair.right].map(|at| &self.objects[at as usize].bounds);
            pair.pass(Stage::Voxels);
            if pair.bounds.lower > reach || !question.boxes_can_match(left, right) {
                pair.verdict = Verdict::Removed;
            } else if self.boxes_decide {
                pair.verdict = Verdict::Confirmed;
            }
        }
    }

    fn reach_squared(&self, left: &Object, distance: f64) -> f64 {
        self.index.reach_squared(left.bounds.size().max_abs(), distance)
    }

    #[inline(always)]
    fn pair(&mut self, left: u32, right: u32) -> Option<Pair> {
        self.steps += 1;
        checkpoint_at(self.steps);
        let (a, b) = (&self.objects[left as usize], &self.objects[right as usize]);
        if (self.query.exclude_self && a.key == b.key)
            || self.eligible.is_some_and(|it| !it[right as usize])
        {
            return None;
        }
        let bounds = box_bounds((&a.bounds, a.anchor), (&b.bounds, b.anchor));
        Some(Pair::new(left, right, bounds, b.tie))
    }

    #[inline(always)]
    fn within(&mut self, simd: impl Simd, left: u32, limit: f64, pairs: &mut Vec<Pair>) {
        let (object, tree) = (&self.objects[left as usize], &self.index.tree);
        let has_own_limits = limit == f64::INFINITY;
        let reach =
            self.reach_squared(object, if has_own_limits { object.terms.limit } else { limit });
        let (mut places, side) =
            (tree.places_of(object.terms.group), object.bounds.size().max_abs());
        // Its pairs with those before it in the order are theirs to find.
        places.start = if self.symmetric { object.tie.into() } else { places.start };
        self.stack.extend(tree.root());
        while let Some(parent) = self.stack.pop() {
            make_room(pairs, LANES);
            for (square, child) in tree.children_near(simd, parent, &object.bounds, reach) {
                match tree.object(child) {
                    _ if !child.meets(&places) => {}
                    _ if has_own_limits && self.index.is_past_own_limits(child, side, square) => {}
                    Some(right) => pairs.extend(self.pair(left, right)),
                    None => self.stack.push(child),
                }
            }
        }
    }

    /// Best first, until the nearest box left is past the k-th least upper bound.
    #[inline(always)]
    fn nearest(&mut self, simd: impl Simd, left: u32, k: usize, pairs: &mut Vec<Pair>) {
        let (object, tree) = (&self.objects[left as usize], &self.index.tree);
        let (mut reach, places) = (f64::INFINITY, tree.places_of(object.terms.group));
        self.standings.start(k, &[]);
        self.queue.clear();
        self.queue.extend(tree.root().map(|root| Reverse((0, root))));
        while let Some(Reverse((_, parent))) =
            self.queue.pop().filter(|&Reverse((square, _))| square <= reach.to_bits())
        {
            make_room(pairs, LANES);
            for (square, child) in tree.children_near(simd, parent, &object.bounds, reach) {
                match tree.object(child) {
                    _ if square > reach || !child.meets(&places) => {}
                    None => self.queue.push(Reverse((square.to_bits(), child))),
                    Some(right) => {
                        let Some(pair) = self.pair(left, right) else { continue };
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
