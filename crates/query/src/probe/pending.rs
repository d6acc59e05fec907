//! The nodes and voxels that a walk has yet to open.

use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::simd::{LANES, lanes_of};
use st3d_prepared::layout::{Child, Node};
use st3d_prepared::{PreparedMesh, StoredError};

/// A step can lead to hundreds of exact tests.
const STEPS_TO_CHECKPOINT: usize = 128;

#[derive(Default)]
pub(super) struct Pending {
    /// Each with a lower bound on how near it is. The nearest child of the last node is on top.
    stack: Vec<(f32, Child)>,
    /// Of all walks, since one alone is mostly too short for a checkpoint.
    steps: usize,
}

impl Pending {
    #[inline(always)]
    pub fn start(&mut self, mesh: &PreparedMesh) {
        self.stack.clear();
        self.stack.push((0.0, mesh.top()));
    }

    /// The next part whose bound is at most `reach`.
    #[inline(always)]
    pub fn next_within(&mut self, reach: f32) -> Option<Child> {
        self.steps += 1;
        if self.steps.is_multiple_of(STEPS_TO_CHECKPOINT) {
            checkpoint();
        }
        loop {
            let (bound, child) = self.stack.pop()?;
            if bound <= reach {
                return Some(child);
            }
        }
    }

    /// Adds the children in these lanes of node number `parent`.
    #[inline(always)]
    pub fn add(
        &mut self,
        (parent, node): (u32, &Node),
        lanes: u64,
        bounds: &[f32; LANES],
    ) -> Result<(), StoredError> {
        let first = self.stack.len();
        for lane in lanes_of(lanes) {
            let entry = (bounds[lane % LANES], Child::decode(node.children[lane % LANES]));
            // A walk round a circle would never end.
            if matches!(entry.1, Child::Node(index) if index <= parent) {
                return Err(StoredError::Damaged("hierarchy"));
            }
            let mut place = self.stack.len();
            self.stack.push(entry);
            while place > first && self.stack[place - 1].0 < entry.0 {
                self.stack[place] = self.stack[place - 1];
                place -= 1;
            }
            self.stack[place] = entry;
        }
        Ok(())
    }
}
