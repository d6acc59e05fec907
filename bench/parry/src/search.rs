//! Ways to search a pair of meshes with parry's trees and its GJK.
//!
//! Its ready-made `distance`, `closest_points` and `contact` search the second mesh anew for each
//! triangle of the first, without the best distance so far, and go on after a witness. These walks
//! keep one bound for the whole pair, and on every join the best of them beats those three and
//! `intersection_test`.

use std::cell::Cell;
use std::str::FromStr;

use parry3d_f64::bounding_volume::Aabb;
use parry3d_f64::math::{Pose, Vector};
use parry3d_f64::partitioning::{Bvh, BvhNode, BvhNodeIndex, TraversalAction};
use parry3d_f64::query::PointQuery;
use parry3d_f64::query::details::{
    closest_points_support_map_support_map_with_params as closest_points,
    intersection_test_support_map_support_map_with_params as intersection_test,
};
use parry3d_f64::query::gjk::{GJKResult, VoronoiSimplex};
use parry3d_f64::shape::TriMesh;

type Node = (BvhNode, BvhNodeIndex);

const HERE: &Pose = &Pose::IDENTITY;

#[derive(Clone, Copy)]
enum Walk {
    Nested,
    LeafPairs,
    NearestFirst,
}

/// A walk's name, after `seeded-` if projections are to tighten the bound first.
#[derive(Clone, Copy)]
pub struct Method {
    walk: Walk,
    is_seeded: bool,
}

impl FromStr for Method {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let walk = match name.trim_start_matches("seeded-") {
            "nested" => Walk::Nested,
            "leaf-pairs" => Walk::LeafPairs,
            "nearest-first" => Walk::NearestFirst,
            _ => return Err(format!("unknown method {name:?}")),
        };
        Ok(Self { walk, is_seeded: name.starts_with("seeded-") })
    }
}

pub struct Search<'a> {
    small: &'a TriMesh,
    large: &'a TriMesh,
    /// Nothing farther than this matters.
    bound: Cell<f64>,
    /// Whether any pair within the bound ends the search.
    wants_witness: bool,
    is_done: Cell<bool>,
}

impl<'a> Search<'a> {
    /// The distance, or the cutoff if that is less.
    pub fn distance(method: Method, a: &'a TriMesh, b: &'a TriMesh, cutoff: f64) -> f64 {
        Self::run(method, a, b, cutoff, false).bound.get()
    }

    /// 1 or 0.
    pub fn is_within(method: Method, a: &'a TriMesh, b: &'a TriMesh, limit: f64) -> f64 {
        Self::run(method, a, b, limit, true).is_done.get().into()
    }

    fn run(
        method: Method,
        a: &'a TriMesh,
        b: &'a TriMesh,
        bound: f64,
        wants_witness: bool,
    ) -> Self {
        let (small, large) = if a.num_triangles() <= b.num_triangles() { (a, b) } else { (b, a) };
        let search =
            Self { small, large, bound: bound.into(), wants_witness, is_done: false.into() };
        if method.is_seeded {
            search.project_back_and_forth();
        }
        if !search.is_done.get() {
            match method.walk {
                Walk::Nested => search.nested(),
                Walk::LeafPairs => search.leaf_pairs(),
                Walk::NearestFirst => search.nearest_first(),
            }
        }
        search
    }

    /// Takes note of two points of the meshes that are this far apart.
    fn offer(&self, distance: f64) {
        if distance <= self.bound.get() {
            self.bound.set(distance);
            self.is_done.set(self.wants_witness || distance == 0.0);
        }
    }

    fn matters(&self, squared_gap: f64) -> bool {
        squared_gap <= self.bound.get().powi(2) && !self.is_done.get()
    }

    /// Each projection can only come closer, and a few come near a local minimum.
    fn project_back_and_forth(&self) {
        let on_large =
            self.large.project_local_point(self.small.local_aabb().center(), false).point;
        let on_small = self.small.project_local_point(on_large, false).point;
        self.offer(on_small.distance(on_large));
        if !self.is_done.get() {
            self.offer(self.large.distance_to_local_point(on_small, false));
        }
    }

    fn measure(&self, in_small: u32, in_large: u32) {
        let (a, b) = (self.small.triangle(in_small), self.large.triangle(in_large));
        // Started along the line between the triangles, GJK rejects most pairs in its first step.
        let (simplex, towards) = (&mut VoronoiSimplex::new(), Some(b.center() - a.center()));
        if self.bound.get() == 0.0 {
            if intersection_test(HERE, &a, &b, simplex, towards).0 {
                self.offer(0.0);
            }
            return;
        }
        match closest_points(HERE, &a, &b, self.bound.get(), simplex, towards) {
            GJKResult::Intersection => self.offer(0.0),
            GJKResult::ClosestPoints(on_a, on_b, _) => self.offer(on_a.distance(on_b)),
            GJKResult::NoIntersection(_) | GJKResult::Proximity(_) => {}
        }
    }

    /// Visits the leaves that matter to a box, the nearer child first.
    fn leaves_near(&self, tree: &Bvh, target: Aabb, visit: impl Fn(u32)) {
        let cost = |node: &BvhNode, _| {
            let gap = squared_gap(&node.aabb(), &target);
            if self.matters(gap) { gap } else { f64::MAX }
        };
        tree.find_best::<f64>(f64::MAX, cost, |leaf, _| {
            visit(leaf);
            None
        });
    }

    /// Searches the large mesh for each triangle of the small one.
    fn nested(&self) {
        self.leaves_near(self.small.bvh(), self.large.local_aabb(), |in_small| {
            let target = self.small.triangle(in_small).local_aabb();
            self.leaves_near(self.large.bvh(), target, |in_large| self.measure(in_small, in_large));
        });
    }

    /// parry's own walk of two trees at once, which takes children in a fixed order.
    fn leaf_pairs(&self) {
        let matters = |a: &BvhNode, b: &BvhNode| self.matters(squared_gap(&a.aabb(), &b.aabb()));
        for (in_small, in_large) in self.small.bvh().leaf_pairs(self.large.bvh(), matters) {
            self.measure(in_small, in_large);
            if self.is_done.get() {
                return;
            }
        }
    }

    /// Walks both trees at once as Coal does: it opens the larger box, and takes the nearer child first.
    fn nearest_first(&self) {
        let pair = |a: Node, b: Node| (squared_gap(&a.0.aabb(), &b.0.aabb()), a, b);
        let size = |node: Node| node.0.aabb().extents().length_squared();
        let mut stack = Vec::with_capacity(64);
        for_children(self.small.bvh(), None, |a| {
            for_children(self.large.bvh(), None, |b| stack.push(pair(a, b)));
        });
        stack.sort_unstable_by(|x, y| y.0.total_cmp(&x.0));
        while let Some((gap, a, b)) = stack.pop() {
            if !self.matters(gap) {
                continue;
            }
            let below = stack.len();
            let mut push = |pair: (f64, Node, Node)| {
                if self.matters(pair.0) {
                    stack.push(pair);
                }
            };
            match (a.0.leaf_data(), b.0.leaf_data()) {
                (Some(in_small), Some(in_large)) => self.measure(in_small, in_large),
                (None, leaf) if leaf.is_some() || size(a) > size(b) => {
                    for_children(self.small.bvh(), Some(a.1), |child| push(pair(child, b)));
                }
                _ => for_children(self.large.bvh(), Some(b.1), |child| push(pair(a, child))),
            }
            if let [first, second] = &mut stack[below..]
                && first.0 < second.0
            {
                std::mem::swap(first, second);
            }
        }
    }
}

/// Without a parent, the children of the root.
fn for_children(tree: &Bvh, parent: Option<BvhNodeIndex>, mut visit: impl FnMut(Node)) {
    tree.traverse_indexed(parent, |node, index| {
        if Some(index) == parent {
            return TraversalAction::Continue;
        }
        visit((*node, index));
        TraversalAction::Prune
    });
}

fn squared_gap(a: &Aabb, b: &Aabb) -> f64 {
    (a.mins - b.maxs).max(b.mins - a.maxs).max(Vector::ZERO).length_squared()
}
