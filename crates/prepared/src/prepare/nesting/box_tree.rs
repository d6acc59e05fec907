//! The shells' boxes in a tree, searched from the smallest shell upwards.
//!
//! A search can then stop at the first shell that settles the matter, however many more lie around
//! that. The tree parts boxes by any of their six coordinates, and so parts nested ones by size.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use st3d_geometry::Aabb;
use st3d_geometry::interrupt::checkpoint_at;

/// Shells are known by their ranks, which rise with their size.
#[derive(Clone, Copy)]
struct Branch {
    bounds: Aabb,
    lowest: u32,
    highest: u32,
    /// The first child follows its parent. 0 for a single shell.
    second_child: u32,
}

pub(super) struct BoxTree(Vec<Branch>);

impl BoxTree {
    /// By rank. There must be some.
    pub fn new(boxes: impl Iterator<Item = Aabb>) -> Self {
        let mut items: Vec<(Aabb, u32)> = boxes.zip(0..).collect();
        let mut tree = Self(Vec::with_capacity(2 * items.len()));
        tree.add(&mut items);
        tree
    }

    fn add(&mut self, items: &mut [(Aabb, u32)]) -> Branch {
        let (at, (bounds, rank)) = (self.0.len(), items[0]);
        checkpoint_at(at);
        self.0.push(Branch { bounds, lowest: rank, highest: rank, second_child: 0 });
        if items.len() > 1 {
            let corner = |bounds: &Aabb, end: usize| [bounds.low, bounds.high][end];
            let spreads = [0, 1]
                .map(|end| Aabb::around(items.iter().map(|item| corner(&item.0, end))).size());
            let end = usize::from(spreads[1].max_abs() > spreads[0].max_abs());
            let (axis, middle) = (spreads[end].dominant_axis(), items.len() / 2);
            items.select_nth_unstable_by(middle, |a, b| {
                corner(&a.0, end)[axis].total_cmp(&corner(&b.0, end)[axis])
            });
            let (first, second_child) = (self.add(&mut items[..middle]), self.0.len() as u32);
            let second = self.add(&mut items[middle..]);
            self.0[at] = Branch {
                bounds: first.bounds.union(&second.bounds),
                lowest: first.lowest.min(second.lowest),
                highest: first.highest.max(second.highest),
                second_child,
            };
        }
        self.0[at]
    }

    /// The ranks above `rank`, rising, whose boxes pass a test that any larger box passes too.
    pub fn above(&self, rank: u32, test: impl Fn(&Aabb) -> bool) -> impl Iterator<Item = u32> {
        let entry = move |at: u32| {
            let branch = &self.0[at as usize];
            (branch.highest > rank && test(&branch.bounds)).then_some(Reverse((branch.lowest, at)))
        };
        let mut queue = BinaryHeap::from_iter(entry(0));
        std::iter::from_fn(move || {
            loop {
                let Reverse((lowest, at)) = queue.pop()?;
                match self.0[at as usize].second_child {
                    0 => return Some(lowest),
                    second => queue.extend([at + 1, second].into_iter().filter_map(&entry)),
                }
            }
        })
    }
}
