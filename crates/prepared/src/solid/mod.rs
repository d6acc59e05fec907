//! The interior of a closed mesh.
//!
//! A shell that lies inside another without touching it is a cavity, and a shell inside a cavity is
//! solid again. Shells that touch or cross add up.

mod ray;
mod shells;
mod volume;

use std::sync::{Mutex, PoisonError};

use foldhash::HashMap;
use st3d_geometry::memory::require;
use st3d_geometry::{Aabb, Facet, Point};

use crate::PreparedMesh;
use crate::view::Stored;
use shells::{NO_SHELL, Topology};

/// Worked out from a mesh when it is first needed, and not stored.
pub struct Solid {
    /// A vertex of each connected part. A part that touches no surface is all inside or all outside.
    representatives: Vec<Point>,
    /// The shell of each stored facet. Empty for an open mesh.
    shell_of: Vec<u32>,
    shell_bounds: Vec<Aabb>,
    touching: Mutex<HashMap<(u32, u32), bool>>,
}

impl Solid {
    pub fn of(mesh: &PreparedMesh) -> Stored<Self> {
        require(160 * mesh.summary().facet_count + 100 * mesh.summary().vertex_count);
        let Topology { mut part_facets, shells } = Topology::of(mesh.facets()?);
        part_facets.sort_unstable();
        let (shell_of, mut parts) =
            (shells.unwrap_or_default(), part_facets.into_iter().peekable());
        let (mut representatives, mut shell_bounds) = (Vec::new(), Vec::new());
        for (facet, number) in mesh.facets()?.zip(0..) {
            representatives.extend(parts.next_if_eq(&number).map(|_| facet[0]));
            if let Some(&shell) = shell_of.get(number as usize).filter(|&&shell| shell != NO_SHELL)
            {
                shell_bounds.resize(shell_bounds.len().max(shell as usize + 1), Aabb::EMPTY);
                shell_bounds[shell as usize] =
                    Aabb::around(facet).union(&shell_bounds[shell as usize]);
            }
        }
        Ok(Self { representatives, shell_of, shell_bounds, touching: Mutex::default() })
    }

    pub fn is_closed(&self) -> bool {
        !self.shell_of.is_empty()
    }

    /// Whether a connected part of `other` is inside, given that their surfaces do not touch.
    /// Here and below, `mesh` is the one that this was worked out from.
    pub fn holds_part_of(&self, mesh: &PreparedMesh, other: &Self) -> Stored<bool> {
        self.finds(mesh, other, true)
    }

    /// Whether all of `other`'s surface is inside, given that their surfaces do not touch.
    pub fn holds_all_of(&self, mesh: &PreparedMesh, other: &Self) -> Stored<bool> {
        Ok(!self.finds(mesh, other, false)?)
    }

    fn finds(&self, mesh: &PreparedMesh, other: &Self, inside: bool) -> Stored<bool> {
        for &point in &other.representatives {
            if self.holds(mesh, point)? == inside {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Either answer may come for a point of the surface.
    pub fn holds(&self, mesh: &PreparedMesh, point: Point) -> Stored<bool> {
        if !self.is_closed() || !mesh.summary().bounds.contains(&Aabb::around([point])) {
            return Ok(false);
        }
        self.is_filled(mesh, &self.shells_around(mesh, point)?)
    }

    /// From the outermost inwards, as far as boxes tell.
    fn shells_around(&self, mesh: &PreparedMesh, point: Point) -> Stored<Vec<u32>> {
        let mut crossed = Vec::new();
        ray::cast(mesh, point, |facet| {
            crossed.extend(self.shell_of.get(facet as usize).filter(|&&shell| shell != NO_SHELL))
        })?;
        crossed.sort_unstable();
        let mut around: Vec<u32> =
            crossed.chunk_by(u32::eq).filter(|run| run.len() % 2 == 1).map(|run| run[0]).collect();
        around.sort_by(|&a, &b| {
            self.shell_bounds[a as usize].low.x.total_cmp(&self.shell_bounds[b as usize].low.x)
        });
        Ok(around)
    }

    /// Whether a point that has these shells around it is in the solid.
    fn is_filled(&self, mesh: &PreparedMesh, around: &[u32]) -> Stored<bool> {
        // A shell's depth is the longest chain of shells that it lies in. Odd ones are cavities.
        let mut depths = vec![0; around.len()];
        let mut is_innermost = vec![true; around.len()];
        for inner in 0..around.len() {
            for outer in (0..inner).rev() {
                // A shell that is less deep and already has something in it adds nothing.
                let matters = is_innermost[outer] || depths[outer] >= depths[inner];
                if matters && self.encloses(mesh, around[outer], around[inner])? {
                    depths[inner] = depths[inner].max(depths[outer] + 1);
                    is_innermost[outer] = false;
                }
            }
        }
        Ok(depths.iter().zip(is_innermost).any(|(depth, innermost)| innermost && depth % 2 == 0))
    }

    /// For two shells around one point: they are nested unless they touch.
    fn encloses(&self, mesh: &PreparedMesh, outer: u32, inner: u32) -> Stored<bool> {
        let inner_bounds = &self.shell_bounds[inner as usize];
        if !self.shell_bounds[outer as usize].contains(inner_bounds) {
            return Ok(false);
        }
        let known = || self.touching.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&touching) = known().get(&(outer, inner)) {
            return Ok(!touching);
        }
        require(2 * size_of::<Facet>() * self.shell_of.len());
        let near = |shell: u32| -> Stored<Vec<Facet>> {
            let of_shell = mesh.facets()?.zip(&self.shell_of).filter(|&(_, &own)| own == shell);
            Ok(of_shell
                .map(|(facet, _)| facet)
                .filter(|&facet| Aabb::around(facet).overlaps(inner_bounds))
                .collect())
        };
        let touching = st3d_geometry::any_facets_intersect(&mut near(outer)?, &mut near(inner)?);
        known().insert((outer, inner), touching);
        Ok(!touching)
    }
}
