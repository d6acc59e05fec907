//! The targets that can give rows to any of some neighbouring points, from boxes and anchors alone.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use st3d_geometry::Aabb;
use st3d_geometry::simd::portable;

use super::probe::ProbeRow;
use super::targets::Targets;
use crate::offload::records::PointRun;
use crate::query::Kind;

/// Every point tries the box of each of its targets. With more, the points are taken in halves.
const FEW_TARGETS: usize = 192;

/// With more than this for one run of points, the CPU's R-tree wins.
const MOST_TARGETS: usize = 384;

/// Some of a group's places, the targets that are near, and how far from them those can matter.
pub(super) type Survey = (Range<usize>, Vec<u32>, f64);

/// Cuts the places into parts that few targets are near. `None` if that cannot be done.
pub(super) fn survey(
    targets: &Targets,
    kind: Kind,
    rows: &[ProbeRow],
    places: Range<usize>,
    surveys: &mut Vec<Survey>,
) -> Option<()> {
    let bounds = Aabb::around(rows[places.clone()].iter().map(|row| row.probe.0[0]));
    let runs = places.len().div_ceil(PointRun::MOST_POINTS);
    match near_targets(targets, kind, &bounds, if runs > 1 { FEW_TARGETS } else { MOST_TARGETS }) {
        Some((near, _)) if near.iter().any(|&target| targets.as_probe(target).is_some()) => None,
        Some((near, span)) => {
            surveys.push((places, near, span));
            Some(())
        }
        None if runs == 1 => None,
        None => {
            let middle = places.start + runs / 2 * PointRun::MOST_POINTS;
            survey(targets, kind, rows, places.start..middle, surveys)?;
            survey(targets, kind, rows, middle..places.end, surveys)
        }
    }
}

/// The targets that can give a row to a point in a box, nearest first, and about the size of all
/// that together. A target's anchor bounds its distance from above.
fn near_targets(
    targets: &Targets,
    kind: Kind,
    bounds: &Aabb,
    most: usize,
) -> Option<(Vec<u32>, f64)> {
    let (index, side, group) =
        (&targets.index, bounds.size().max_abs(), targets.index.tree.places_of(0));
    let (mut near, mut all, mut uppers) = (Vec::new(), *bounds, BinaryHeap::new());
    let mut reach = index.reach_squared(side, targets.asked.reach());
    let mut queue = BinaryHeap::from_iter(index.tree.root().map(|root| Reverse((0, root))));
    while let Some(Reverse((_, branch))) = queue.pop().filter(|it| it.0.0 <= reach.to_bits()) {
        let Some(target) = index.tree.object(branch) else {
            let children = index.tree.children_near(portable(), branch, bounds, reach);
            let children = children.filter(|(_, child)| child.meets(&group));
            queue.extend(children.map(|(square, child)| Reverse((square.to_bits(), child))));
            continue;
        };
        if near.len() == most {
            return None;
        }
        let object = &targets.objects[target as usize];
        near.push(target);
        all = all.union(&object.bounds);
        if let Kind::Nearest { k, .. } = kind {
            let farthest = (object.anchor - bounds.low).max(bounds.high - object.anchor);
            uppers.push(farthest.length().max(f64::MIN_POSITIVE.sqrt() * 4.0).to_bits());
            if uppers.len() > k {
                uppers.pop();
            }
            if let Some(&kth) = uppers.peek().filter(|_| uppers.len() == k) {
                reach = index.reach_squared(side, f64::from_bits(kth));
            }
        }
    }
    Some((near, all.size().max_abs()))
}
