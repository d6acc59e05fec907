//! The facets that a line may meet, from its start on.
//!
//! The line is first cut to the mesh's box in double precision. However long it is, what is left
//! then fits the mesh's own frame.

use st3d_geometry::simd::*;
use st3d_geometry::vec3;
use st3d_prepared::layout::{Child, StoredBoxes};
use st3d_prepared::{Packet, ROUNDING, StoredError, Voxel};

use super::leaf_cache::{LeafCache, NumberedShape, RunKey};
use super::line::Line;
use super::pending::Pending;

/// In the local frame. Keeps an inverse finite, and turns the line by far less than the slack.
const LEAST_SLOPE: f32 = 1e-20;

/// More than any distance in the local frame.
const FRAME_SPAN: f32 = 4.0;

/// What a visitor has made of a facet.
pub(super) enum Onwards {
    Go,
    /// Facets farther along than this are no longer wanted.
    UpTo(f64),
    Stop,
}

/// A piece of a line in a mesh's frame.
struct LocalLine<S: Simd> {
    start: Vec3x8<S>,
    direction: Vec3x8<S>,
    across: [Vec3x8<S>; 2],
    slack: f32,
    /// Its length, with the slack.
    reach: f32,
}

impl<S: Simd> LocalLine<S> {
    /// The widened boxes that it passes, and where it enters them.
    #[inline(always)]
    fn entries(&self, simd: S, stored: &StoredBoxes<LANES>) -> (u64, f32x8<S>) {
        let boxes = stored.load(simd);
        let offset = boxes.center - self.start;
        let (mut entry, mut exit) = (f32x8::splat(simd, 0.0), f32x8::splat(simd, self.reach));
        for (axis, half) in boxes.axes.into_iter().zip(boxes.half.to_array()) {
            let slope = axis.fused_dot(self.direction);
            let inverse = f32x8::splat(simd, 1.0) / slope.abs().max(LEAST_SLOPE);
            let middle = axis.fused_dot(offset) * inverse.copysign(slope);
            let half = (half + self.slack) * inverse;
            (entry, exit) = (entry.max(middle - half), exit.min(middle + half));
        }
        ((entry.simd_le(exit) & boxes.used()).to_bitmask(), entry)
    }

    /// Seen along it, the line is the origin. It misses a facet whose box does not hold that, or
    /// that has it clearly to the left of one edge and to the right of another.
    #[inline(always)]
    fn may_meet(&self, simd: S, packet: &Packet) -> u64 {
        let mut corners = packet.load(simd);
        for corner in &mut corners {
            let (offset, [x, y]) = (*corner - self.start, self.across);
            *corner =
                vec3(offset.fused_dot(x), offset.fused_dot(y), offset.fused_dot(self.direction));
        }
        let [a, b, c] = corners;
        let (low, high) = (a.min(b).min(c), a.max(b).max(c));
        let gap = low.x.max(low.y).max(-high.x.min(high.y).min(high.z));
        let is_near = gap.simd_le(self.slack) & low.z.simd_le(self.reach);
        let extent = (high.x - low.x) + (high.y - low.y);
        let doubt = (extent + 4.0 * self.slack) * (2.0 * self.slack);
        let [u, v, w] = [a.x * b.y - a.y * b.x, b.x * c.y - b.y * c.x, c.x * a.y - c.y * a.x];
        let is_within = u.min(v).min(w).simd_ge(-doubt) | u.max(v).max(w).simd_le(doubt);
        (is_near & is_within).to_bitmask()
    }
}

#[derive(Default)]
pub(super) struct LineWalk {
    pending: Pending,
    leaves: LeafCache<Packet>,
}

impl LineWalk {
    /// Gives `visit` each facet that the line may meet between two places, by its voxel and its place
    /// in that. True if `visit` stopped it.
    #[inline(always)]
    pub fn walk<S: Simd>(
        &mut self,
        simd: S,
        mesh: NumberedShape,
        (line, [from, to]): (&Line, [f64; 2]),
        mut visit: impl FnMut(&Voxel, usize) -> Result<Onwards, StoredError>,
    ) -> Result<bool, StoredError> {
        let (prepared, frame) = (&mesh.shape.mesh, mesh.shape.mesh.frame());
        let (entry, exit) = line.passage(&prepared.summary().bounds);
        let (from, to) = (entry.max(from - line.margin), exit.min(to + line.margin));
        if from > to {
            return Ok(false);
        }
        let blur = frame.local_length(4.0 * line.margin);
        // Where rounding hides the whole mesh, any start will do for a line that meets everything.
        let (start, slack) = match blur < 1.0 {
            true => {
                let start = (line.start - frame.origin) + line.direction * from;
                (start.map(|length| frame.local_length(length)), ROUNDING + blur)
            }
            false => (Default::default(), FRAME_SPAN),
        };
        let reach_at =
            |place: f64| frame.local_length(place - from).clamp(0.0, 4.0 * FRAME_SPAN) + slack;
        let mut local = LocalLine {
            start: Vec3x8::broadcast(simd, start),
            direction: Vec3x8::broadcast(simd, line.direction.to_f32()),
            across: [
                Vec3x8::broadcast(simd, line.across[0]),
                Vec3x8::broadcast(simd, line.across[1]),
            ],
            slack,
            reach: reach_at(to),
        };
        self.pending.start(prepared);
        while let Some(part) = self.pending.next_within(local.reach) {
            let (index, mut block) = match part {
                Child::Voxel(index) => (index, None),
                Child::Node(index) => {
                    let node = prepared.node(index)?;
                    let (mut lanes, entries) = local.entries(simd, &node.boxes);
                    if prepared.fine_width().is_some() {
                        lanes = through_exact_boxes(mesh, index, lanes, line)?;
                    }
                    self.pending.add((index, node), lanes, &entries.to_array())?;
                    continue;
                }
            };
            let voxel = mesh.shape.voxel(index, &mut block)?;
            for leaf in lanes_of(local.entries(simd, &voxel.leaves.boxes).0) {
                for run in voxel.runs(leaf % LANES)? {
                    let packet = self.leaves.get_or_make(
                        RunKey::of(mesh, &run),
                        #[inline(always)]
                        |packet| packet.fill(&run, frame),
                    )?;
                    for lane in lanes_of(local.may_meet(simd, packet) & run.lanes()) {
                        match visit(&voxel, run.first + lane)? {
                            Onwards::Go => {}
                            Onwards::UpTo(place) => local.reach = local.reach.min(reach_at(place)),
                            Onwards::Stop => return Ok(true),
                        }
                    }
                }
            }
        }
        Ok(false)
    }
}

/// Those of a node's lanes that are left by the boxes which only a fine mesh has.
#[cold]
fn through_exact_boxes(
    mesh: NumberedShape,
    node: u32,
    lanes: u64,
    line: &Line,
) -> Result<u64, StoredError> {
    lanes_of(lanes).try_fold(0, |kept, lane| {
        let passage = mesh.shape.mesh.exact_box(node, lane)?.map(|bounds| line.passage(&bounds));
        Ok(kept | u64::from(passage.is_none_or(|(entry, exit)| entry <= exit)) << lane)
    })
}
