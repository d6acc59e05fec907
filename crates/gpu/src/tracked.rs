//! What the host knows of an object pair between stages.

use st3d_join::{Bounds, Goal};
use st3d_prepared::{Frame, PreparedMesh};

use crate::records::{FAR, Task, TaskBounds};

#[derive(Clone, Copy)]
pub struct VoxelPair {
    pub voxels: [u32; 2],
    /// In the pair's frame.
    pub lower: f32,
}

pub struct Tracked {
    /// Its position in the batch.
    pub pair: usize,
    pub objects: [u32; 2],
    frame: Frame,
    /// What all its tasks in this stage share.
    pub task: Task,
    cutoff: f64,
    /// The least bounds of this stage's tasks.
    lower: f32,
    upper: f32,
    /// The voxel pairs that can hold the distance. `None` if they were not kept.
    pub survivors: Option<Vec<VoxelPair>>,
}

impl Tracked {
    pub fn new(pair: usize, objects: [u32; 2], meshes: [&PreparedMesh; 2]) -> Self {
        let frame = meshes[0].frame().shared(meshes[1].frame());
        let task = Task {
            scales: meshes.map(|mesh| frame.local_length(mesh.frame().unit)),
            right_offset: frame.local(meshes[1].frame().origin).to_array(),
            slack: frame.local_length(frame.slack()),
            best: FAR,
            ..Task::default()
        };
        Self {
            pair,
            objects,
            frame,
            task,
            cutoff: 0.0,
            lower: FAR,
            upper: FAR,
            survivors: Some(Vec::new()),
        }
    }

    /// `skips_decided` lets the device stop at a witness.
    pub fn begin_stage(&mut self, bounds: Bounds, goal: Goal, skips_decided: bool) {
        self.cutoff = goal.cutoff.min(bounds.upper);
        self.task.reach = self.frame.local_length(self.cutoff + self.frame.slack()).min(FAR);
        let enough = self.frame.local_length(goal.enough - 2.0 * self.frame.slack());
        self.task.enough = if skips_decided { enough.min(FAR / 2.0) } else { -1.0 };
        (self.lower, self.upper) = (FAR, FAR);
    }

    pub fn note(&mut self, bounds: &TaskBounds) {
        self.lower = self.lower.min(bounds.lower);
        self.upper = self.upper.min(bounds.upper);
    }

    /// Whether the device may have left work undone for having found a witness.
    pub fn has_witness(&self) -> bool {
        self.upper <= self.task.enough
    }

    /// Drops the voxel pairs that cannot hold the distance, and puts the likeliest first.
    pub fn prune(&mut self) {
        let limit = self.task.reach.min(self.upper + 2.0 * self.task.slack);
        if let Some(survivors) = &mut self.survivors {
            survivors.retain(|survivor| survivor.lower <= limit);
            survivors.sort_unstable_by(|a, b| a.lower.total_cmp(&b.lower));
        }
    }

    /// What this stage has shown, in world units.
    pub fn bounds(&self) -> Bounds {
        let world = |length: f32| {
            if length < FAR { f64::from(length) * self.frame.unit } else { f64::INFINITY }
        };
        // Voxel pairs that were dropped earlier are past the cutoff.
        let lower = (world(self.lower) - self.frame.slack()).min(self.cutoff.next_up());
        Bounds { lower, upper: world(self.upper) + self.frame.slack() }
    }
}
