//! What probes are joined with: an R-tree on the other side's rows, and the meshes that are in memory.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use st3d_geometry::Aabb;
use st3d_geometry::simd::portable;

use super::mesh::LoadedMesh;
use super::probe::{Asked, Probe};
use super::sorted::SortedProbes;
use crate::filter::Index;
use crate::object::Object;
use crate::offload::records::PointRun;
use crate::query::{Kind, Query};

pub(crate) struct Targets {
    pub asked: Asked,
    pub exclude_self: bool,
    /// Whether a probe needs only one row.
    pub stops_at_first_row: bool,
    /// Lowers the k of a k-NN join.
    pub most_places: AtomicUsize,
    eligible: Mutex<Option<Arc<[bool]>>>,
    /// The meshes, and then the probes of that side.
    pub objects: Vec<Object>,
    pub index: Index,
    /// Around them all.
    pub bounds: Aabb,
    probes: Option<Arc<SortedProbes>>,
    meshes: Vec<Mutex<Option<Arc<LoadedMesh>>>>,
    /// For each target, if those need only one row: whether it has that.
    matched: Vec<AtomicBool>,
}

impl Targets {
    /// The last objects must be those of `probes`, in their order.
    pub fn new(
        asked: Asked,
        exclude_self: bool,
        objects: Vec<Object>,
        index: Index,
        probes: Option<Arc<SortedProbes>>,
    ) -> Self {
        let mesh_count = objects.len() - probes.as_ref().map_or(0, |probes| probes.rows.len());
        Self {
            asked,
            exclude_self,
            stops_at_first_row: false,
            most_places: usize::MAX.into(),
            eligible: Mutex::default(),
            bounds: objects.iter().fold(Aabb::EMPTY, |all, object| all.union(&object.bounds)),
            objects,
            index,
            probes,
            meshes: (0..mesh_count).map(|_| Mutex::default()).collect(),
            matched: Vec::new(),
        }
    }

    pub fn need_only_one_row(&mut self) {
        self.matched.resize_with(self.objects.len(), AtomicBool::default);
    }

    #[inline(always)]
    pub fn is_satisfied(&self, target: u32) -> bool {
        self.matched.get(target as usize).is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    #[inline(always)]
    pub fn note_row(&self, target: u32) {
        self.matched.get(target as usize).inspect(|flag| flag.store(true, Ordering::Relaxed));
    }

    /// By target, if only some may have rows in this run.
    pub fn eligible(&self) -> MutexGuard<'_, Option<Arc<[bool]>>> {
        self.eligible.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// What this run asks.
    pub fn asked_now(&self) -> Asked {
        let mut asked = self.asked;
        if let Asked::Distance(Query { kind: Kind::Nearest { k, .. }, .. }) = &mut asked {
            *k = self.most_places.load(Ordering::Relaxed).min(*k);
        }
        asked
    }

    /// What a coprocessor is to be asked, if it has a kernel for that.
    pub fn kind_for_coprocessor(&self) -> Option<Kind> {
        let Asked::Distance(Query { kind, solid: false, .. }) = self.asked_now() else {
            return None;
        };
        let is_plain = !self.exclude_self
            && !self.stops_at_first_row
            && !self.asked.has_own_limits()
            && self.matched.is_empty()
            && self.eligible().is_none();
        (is_plain && self.asked_now().places().unwrap_or(0) <= PointRun::MOST_PLACES)
            .then_some(kind)
    }

    /// The target, if it is a point or a segment itself.
    #[inline(always)]
    pub fn as_probe(&self, target: u32) -> Option<&Probe> {
        let number = (target as usize).checked_sub(self.meshes.len())?;
        Some(&self.probes.as_ref()?.rows[number].probe)
    }

    pub fn mesh(&self, target: u32) -> Option<Arc<LoadedMesh>> {
        self.meshes[target as usize].lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Returns the one that was there.
    pub fn replace_mesh(
        &self,
        target: u32,
        mesh: Option<Arc<LoadedMesh>>,
    ) -> Option<Arc<LoadedMesh>> {
        let mut slot = self.meshes[target as usize].lock().unwrap_or_else(PoisonError::into_inner);
        std::mem::replace(&mut slot, mesh)
    }

    /// False only if no probe in this box gets a row.
    pub fn may_reach(&self, bounds: &Aabb) -> bool {
        let reach = self.index.reach_squared(bounds.size().max_abs(), self.asked.reach());
        let (tree, mut stack) = (&self.index.tree, Vec::from_iter(self.index.tree.root()));
        while let Some(branch) = stack.pop() {
            if tree.object(branch).is_some() {
                return true;
            }
            stack.extend(
                tree.children_near(portable(), branch, bounds, reach).map(|(_, child)| child),
            );
        }
        false
    }
}
