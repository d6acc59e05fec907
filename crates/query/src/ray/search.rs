//! Following a segment through one mesh's hierarchy.
//!
//! The segment is cut to the mesh's box in double precision, so that single precision then serves
//! however long it is. Each hit cuts off what lies beyond it. Boxes only ever spare work: every
//! facet that may hold the first hit, or tie with it, is asked about the whole segment.
//!
//! This serves a single pair, and keeps nothing. A [`Prober`](crate::probe::Prober) finds the same
//! hits for many segments in turn, with a cache of leaves.

use std::cell::Cell;

use st3d_geometry::simd::Simd;
use st3d_geometry::{Aabb, Hit, Point, first_hit_on_facet};
use st3d_prepared::leaf_search::{Probe, SegmentProbe, found_if, search};
use st3d_prepared::{Boxes, StoredError, VoxelSource};

use super::stretch::Stretch;

/// The first hit that is at least `skip` along the segment, unless it is farther than `cutoff`.
/// The mesh must not be empty.
pub fn first_hit(
    segment: [Point; 2],
    mesh: &dyn VoxelSource,
    skip: f64,
    cutoff: f64,
) -> Result<Option<Hit>, StoredError> {
    let (bounds, frame) = (mesh.outline().summary().bounds, mesh.outline().frame());
    let Some(inside) = Stretch::new(segment, skip, cutoff).through(&bounds) else {
        return Ok(None);
    };
    let margin = inside.margin(&bounds);
    let up_to = |far: f64| {
        let Stretch { start, direction, near, .. } = inside;
        let local = SegmentProbe::new(start, direction, [near, far], margin, frame);
        (Stretch { far, ..inside }, local)
    };
    let (remainder, mut first) = (Remainder(Cell::new(up_to(inside.far))), None);
    let _ = search(mesh, &remainder, &mut |voxel, place| {
        let hit = first_hit_on_facet(segment, &voxel.facet_at(place), skip);
        if let Some(hit) = hit.filter(|hit| first.is_none_or(|first| hit.precedes(&first))) {
            first = Some(hit);
            remainder.0.set(up_to(hit.distance.clamp(inside.near, inside.far)));
        }
        found_if(false)
    })?;
    Ok(first.filter(|hit| hit.distance <= cutoff))
}

/// What is left to search, in world coordinates and in the mesh's frame.
struct Remainder(Cell<(Stretch, SegmentProbe)>);

impl Probe for Remainder {
    fn may_meet<S: Simd>(&self, simd: S, boxes: &Boxes<S>) -> u64 {
        self.0.get().1.may_meet(simd, boxes)
    }

    fn may_meet_exact(&self, bounds: &Aabb) -> bool {
        self.0.get().0.through(bounds).is_some()
    }
}
