//! One thread's turn at a group: what it works with, and the rows that it finds.

use std::sync::Arc;

use st3d_geometry::Point;
use st3d_geometry::memory::make_room;
use st3d_geometry::simd::Simd;
use st3d_prepared::StoredError;
use st3d_query::Pages;
use st3d_query::probe::Prober;

use super::mesh::{LoadedMesh, Visit};
use super::pair::{Asking, Outcome};
use super::probe::{Asked, ProbeRow};
use super::targets::Targets;

const HANDY_MESHES: usize = 128;

/// Rows. If a probe's compete, they are together and in order.
#[derive(Default)]
pub(super) struct Found {
    /// A probe's row, a target and a measure.
    pub rows: Vec<(u32, u32, f64)>,
    /// One for each row, if they are first hits.
    pub locations: Vec<Point>,
    /// How many probes are done.
    pub probes: usize,
}

/// What a thread keeps from turn to turn.
pub(super) struct Tools {
    prober: Prober,
    /// Meshes by their targets' numbers. Taking one from here needs no lock.
    handy: Vec<Option<(u32, Arc<LoadedMesh>)>>,
    pub steps: usize,
}

impl Tools {
    pub fn new(prober: Prober) -> Self {
        Self { prober, handy: vec![None; HANDY_MESHES], steps: 0 }
    }
}

pub(super) struct Run<'a, 'p> {
    pub targets: &'a Targets,
    pub asked: Asked,
    eligible: Option<Arc<[bool]>>,
    pub tools: &'a mut Tools,
    /// Without them, a mesh of which only the outline is in memory is not at hand.
    pages: Option<&'a Pages<'p>>,
    pub found: Found,
}

impl<'a, 'p> Run<'a, 'p> {
    /// `given` is at hand even if it has left the targets' memory.
    pub fn new(
        targets: &'a Targets,
        tools: &'a mut Tools,
        pages: Option<&'a Pages<'p>>,
        given: Option<(u32, Arc<LoadedMesh>)>,
    ) -> Self {
        if let Some((target, mesh)) = given {
            tools.handy[target as usize % HANDY_MESHES] = Some((target, mesh));
        }
        let (asked, eligible) = (targets.asked_now(), targets.eligible().clone());
        Self { targets, asked, eligible, tools, pages, found: Found::default() }
    }

    /// Lets go of the meshes, which may have to leave memory.
    pub fn finish(self) -> Found {
        self.tools.handy.fill(None);
        self.found
    }

    /// For rows that do not compete.
    #[inline(always)]
    pub fn add_row(&mut self, probe: &ProbeRow, target: u32, measure: f64) {
        make_room(&mut self.found.rows, 1);
        self.found.rows.push((probe.row, target, measure));
        self.targets.note_row(target);
    }

    /// If it has been asked about in this turn.
    #[inline(always)]
    pub fn handy_mesh(&self, target: u32) -> Option<&LoadedMesh> {
        let (_, mesh) = self.tools.handy[target as usize % HANDY_MESHES]
            .as_ref()
            .filter(|it| it.0 == target)?;
        Some(mesh)
    }

    /// `None` if that takes a mesh which is not at hand.
    #[inline(always)]
    pub fn ask<S: Simd>(
        &mut self,
        simd: S,
        (row, asking): (&ProbeRow, &Asking),
        target: u32,
        cutoff: f64,
    ) -> Result<Option<Outcome>, StoredError> {
        let object = &self.targets.objects[target as usize];
        if (self.targets.exclude_self && object.key == row.key)
            || object.terms.group != row.group
            || self.eligible.as_ref().is_some_and(|eligible| !eligible[target as usize])
            || self.targets.is_satisfied(target)
        {
            return Ok(Some(None));
        }
        let cutoff =
            if self.asked.has_own_limits() { cutoff.min(object.terms.limit) } else { cutoff };
        if let Some(other) = self.targets.as_probe(target) {
            return Ok(Some(asking.of_facet(simd, &other.facet(), cutoff)));
        } else if let Some(outcome) = asking.by_header(object, cutoff) {
            return Ok(Some(outcome));
        }
        let Tools { prober, handy, .. } = &mut *self.tools;
        let handy = &mut handy[target as usize % HANDY_MESHES];
        if handy.as_ref().is_none_or(|&(held, _)| held != target) {
            *handy = self.targets.mesh(target).map(|mesh| (target, mesh));
        }
        match handy {
            Some((_, mesh)) if mesh.is_whole || self.pages.is_some() => {
                let mut visit = Visit { simd, prober, mesh, target, pages: self.pages };
                asking.of_mesh(&mut visit, cutoff).map(Some)
            }
            _ => Ok(None),
        }
    }
}
