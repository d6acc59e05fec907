//! The walk down two trees, nearest first and the looser box first, to pairs of leaves.

use st3d_geometry::simd::*;
use st3d_geometry::{BATCH, Point};

use super::branch::{Content, Part};
use super::enclosure_gaps::enclosure_gaps;
use super::lanes::get;
use super::tree::Tree;
use crate::distance::best::{Best, Flow, Halt};
use crate::distance::exact_queue::ExactQueue;
use crate::shape::Shape;

/// Steps for each facet of the two meshes, after which the stored hierarchies are taken to be at
/// fault. Surfaces that tie everywhere take about two.
const STEPS_TO_REGROUP: usize = 4;

/// Goes on from whatever `best` has found. Some pairs may be left in the queue.
#[cold]
#[inline(never)]
pub(in crate::distance) fn search_in_doubles<S: Simd>(
    simd: S,
    shapes: [&Shape; 2],
    best: &mut Best,
    queue: &mut ExactQueue,
) -> Flow {
    let facet_count: usize = shapes.iter().map(|shape| shape.mesh.summary().facet_count).sum();
    let steps_left = STEPS_TO_REGROUP * facet_count;
    let mut walk = Walk { simd, trees: shapes.map(Tree::new), best, queue, steps_left };
    let flow = walk.whole_meshes();
    walk.best.other_work += walk.trees[0].work + walk.trees[1].work;
    flow
}

struct Walk<'a, S: Simd> {
    simd: S,
    trees: [Tree<'a>; 2],
    best: &'a mut Best,
    queue: &'a mut ExactQueue,
    steps_left: usize,
}

/// A child that is to be visited.
#[derive(Clone, Copy, Default)]
struct Candidate {
    order: f64,
    lower: f64,
    place: usize,
}

impl<S: Simd> Walk<'_, S> {
    fn whole_meshes(&mut self) -> Flow {
        let [a, b] = self.trees.each_ref().map(Tree::stored_root);
        match self.visit([&a, &b], 0.0, 0) {
            Err(Halt::Blunt) => self.steps_left = usize::MAX,
            flow => return flow,
        }
        let (a, b) = (self.trees[0].regrouped_root()?, self.trees[1].regrouped_root()?);
        self.visit([&a, &b], 0.0, 0)
    }

    /// The parts are not both leaves, and `lower` is a bound on their distance.
    fn visit(&mut self, parts: [&Part; 2], lower: f64, depth: usize) -> Flow {
        self.simd.vectorize(
            #[inline(always)]
            || {
                self.best.step(depth)?;
                self.steps_left = self.steps_left.checked_sub(1).ok_or(Halt::Blunt)?;
                let side = match [parts[0].content, parts[1].content] {
                    [Content::Facet(_), _] => 1,
                    [_, Content::Facet(_)] => 0,
                    _ => looser_side(parts, lower),
                };
                // All that is above a stored part is stored too.
                if parts[side].content.is_stored() {
                    self.trees[side].limit_memory();
                }
                self.open(side, parts[side].content, parts[1 - side], lower, depth)
            },
        )
    }

    /// Visits the children of one side's part against the other side's part.
    #[inline(always)]
    fn open(
        &mut self,
        side: usize,
        parent: Content,
        other: &Part,
        lower: f64,
        depth: usize,
    ) -> Flow {
        let opened = self.trees[side].open(parent)?;
        let facet = match other.content {
            Content::Facet(group) => Some(self.trees[1 - side].groups.first_facet(group)),
            _ => None,
        };
        let (mut candidates, mut count) = ([Candidate::default(); 8], 0);
        for (at, branch) in self.trees[side].branches(opened).iter().enumerate() {
            let gaps = enclosure_gaps(
                self.simd,
                &other.enclosure,
                facet,
                &branch.enclosures,
                self.best.limit(),
            );
            for lane in 0..4 {
                let (order, lower) = (gaps.order[lane], gaps.lowers[lane].max(lower));
                candidates[count] = Candidate { order, lower, place: at * 4 + lane };
                count +=
                    usize::from(branch.contents[lane].is_some() && can_improve(self.best, lower));
            }
        }
        candidates[..count].sort_unstable_by_key(|candidate| candidate.order.to_bits());
        for &Candidate { lower, place, .. } in &candidates[..count] {
            let (branch, lane) = (&self.trees[side].branches(opened)[place / 4], place % 4);
            let Some(content) = branch.contents[lane].filter(|_| can_improve(self.best, lower))
            else {
                continue;
            };
            if let (Some(own), Some(others)) = (content.leaf(), other.content.leaf()) {
                let way = get(&branch.enclosures.center, lane) - other.enclosure.center;
                let (groups, way) =
                    if side == 0 { ([own, others], -way) } else { ([others, own], way) };
                self.leaf_pair(groups, way.normalized().unwrap_or_default())?;
            } else {
                let part = &Part { enclosure: branch.enclosures.lane(lane), content };
                self.visit(
                    if side == 0 { [part, other] } else { [other, part] },
                    lower,
                    depth + 1,
                )?;
            }
        }
        Ok(())
    }

    /// `line` points roughly from the left group to the right one.
    #[inline(always)]
    fn leaf_pair(&mut self, groups: [u32; 2], line: Point) -> Flow {
        let [left, right] = &mut self.trees;
        let (left, right) =
            (left.groups.leaf(self.simd, groups[0]), right.groups.leaf(self.simd, groups[1]));
        self.best.other_work += 1;
        for i in 0..left.count {
            let lowers = left.gaps(self.simd, i, right, line, self.best.limit());
            let near = lowers.simd_le(self.best.limit()).to_bitmask() & ((1 << right.count) - 1);
            for j in lanes_of(near) {
                if !can_improve(self.best, lowers[j]) {
                    continue;
                }
                *self.queue.spare() = [left.facet(i), right.facet(j)];
                if lowers[j] > 0.0 {
                    self.queue.keep(0.0);
                } else {
                    self.queue.offer(self.best, 0.0)?;
                }
                if self.queue.len() >= BATCH || self.best.limit().is_infinite() {
                    self.queue.measure(self.simd, self.best)?;
                }
            }
        }
        Ok(())
    }
}

/// The bounds allow for all rounding, so that a tie with the best needs no look.
#[inline(always)]
fn can_improve(best: &Best, lower: f64) -> bool {
    lower <= best.goal.cutoff && lower < best.upper
}

/// The side whose box hides more of the distance. Nearby that is the larger. From afar a box's
/// thickness along the line of sight counts in full, and its width hardly at all.
#[inline(always)]
fn looser_side(parts: [&Part; 2], lower: f64) -> usize {
    let [a, b] = [&parts[0].enclosure, &parts[1].enclosure];
    let mut looseness = [a.size(), b.size()];
    if lower * lower > looseness[0].max(looseness[1])
        && let Some(line) = (b.center - a.center).normalized()
    {
        looseness = [a, b].map(|one| one.spread(line) + one.size() / lower);
    }
    usize::from(looseness[1] > looseness[0])
}
