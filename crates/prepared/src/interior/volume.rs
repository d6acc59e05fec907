//! The volume of the interior, where parts that overlap each count in full.
//!
//! That is the integral of the number of solid parts around a point. It is usually a sum: each solid
//! shell's own volume less those of its children, and each of those a sum of cones over facets. The
//! cones miscount a shell's [folds](super::folds), and the shells miscount cavities that overlap.
//! There, and only there, space is cut into [cells](super::cells), and each adds what was missed.

use st3d_geometry::{Aabb, CompensatedSum, Facet, Point};

use super::cells::for_each_cell;
use super::folds::Folds;
use super::members::for_each_member;
use super::point::{solids_around, winding_of, windings};
use super::table::Table;
use crate::layout::ShellRecord;
use crate::records::Stored;
use crate::summary::Closedness;
use crate::tolerance::contact_tolerance;
use crate::view::PreparedMesh;

/// What the sum makes of a shell.
#[derive(Clone)]
struct Term {
    bounds: Aabb,
    /// Six times the integral of its winding number, in the frame's unit.
    cones: CompensatedSum,
    /// How often its own volume is added.
    times: i64,
    /// Whether it has a parent or a child.
    is_related: bool,
    may_have_folds: bool,
    /// The facets that may bound what its cones miscount.
    doubtful: Vec<Facet>,
}

impl Term {
    /// Six times the signed volume between a facet and the middle of the box, in the frame's unit.
    fn cone(&self, mesh: &PreparedMesh, facet: Facet, weight: i32) -> f64 {
        let (apex, scale) = (self.bounds.center(), 1.0 / mesh.frame().unit);
        let [a, b, c] = facet.map(|corner| (corner - apex) * scale);
        a.dot((b - a).cross(c - a)) * f64::from(weight)
    }

    fn facing(&self) -> f64 {
        self.cones.total().signum()
    }
}

struct Measure<'a> {
    mesh: &'a PreparedMesh<'a>,
    table: Table<'a>,
    terms: Vec<Term>,
}

/// `None` for an open mesh. It must have its interior stored, and its blocks in memory.
pub fn volume(mesh: &PreparedMesh) -> Stored<Option<f64>> {
    if mesh.summary().closedness != Closedness::Closed {
        return Ok(None);
    }
    let (mut measure, mut sixfold) = (Measure::of(mesh)?, CompensatedSum::default());
    measure.find_doubtful_facets()?;
    for (shell, term) in measure.terms.iter().enumerate() {
        sixfold.add(term.times as f64 * measure.sixfold_own_volume(shell)?);
    }
    let (volume, unit) =
        (sixfold.total() / 6.0 + measure.missed_in_entangled()?, mesh.frame().unit);
    Ok(Some(volume.max(0.0) * unit * unit * unit))
}

impl<'a> Measure<'a> {
    fn of(mesh: &'a PreparedMesh<'a>) -> Stored<Self> {
        let table = Table::of(mesh)?;
        st3d_geometry::memory::require(table.shells.len() * size_of::<Term>());
        let (cones, times, is_related, may_have_folds, doubtful) = Default::default();
        let empty =
            Term { bounds: Aabb::EMPTY, cones, times, is_related, may_have_folds, doubtful };
        let mut terms = vec![empty; table.shells.len()];
        for_each_member(mesh, &table, |facet, shell, _| {
            terms[shell].bounds = terms[shell].bounds.union(&Aabb::around(facet));
            Ok(())
        })?;
        for_each_member(mesh, &table, |facet, shell, weight| {
            let cone = terms[shell].cone(mesh, facet, weight);
            terms[shell].cones.add(cone);
            Ok(())
        })?;
        let is_solid = |shell: u32| Ok(i64::from(!table.shell(shell)?.has(ShellRecord::CAVITY)));
        for shell in 0..terms.len() {
            terms[shell].times += is_solid(shell as u32)?;
            for parent in table.parents(shell as u32)?.iter().map(|parent| parent.get()) {
                terms[shell].times -= is_solid(parent)?;
                (terms[shell].is_related, terms[parent as usize].is_related) = (true, true);
            }
        }
        Ok(Self { mesh, table, terms })
    }

    /// For a shell that follows the even-odd rule that is all of them, since its cones tell nothing.
    fn find_doubtful_facets(&mut self) -> Stored<()> {
        let Self { mesh, ref table, ref mut terms } = *self;
        let is_even_odd = |shell: usize| table.shells[shell].has(ShellRecord::EVEN_ODD);
        let may_border_fold = |term: &Term, facet: Facet, shell: usize, weight: i32| {
            let tolerance = contact_tolerance(&term.bounds);
            Folds { mesh, table, shell, facing: term.facing(), tolerance }
                .may_border(&facet, weight)
        };
        // Going out from the apex, a fold is left through a facet whose cone counts against the shell.
        for_each_member(mesh, table, |facet, shell, weight| {
            let term = &mut terms[shell];
            let is_against = term.cone(mesh, facet, weight) * term.facing() < 0.0;
            if is_against && !term.may_have_folds && !is_even_odd(shell) {
                term.may_have_folds = may_border_fold(term, facet, shell, weight)?;
            }
            Ok(())
        })?;
        for_each_member(mesh, table, |facet, shell, weight| {
            let term = &mut terms[shell];
            if is_even_odd(shell)
                || (term.may_have_folds && may_border_fold(term, facet, shell, weight)?)
            {
                st3d_geometry::memory::make_room(&mut term.doubtful, 1);
                term.doubtful.push(facet);
            }
            Ok(())
        })
    }

    /// Of all that it winds around, as often as it does and whichever way.
    fn sixfold_own_volume(&self, shell: usize) -> Stored<f64> {
        let Term { cones, doubtful, .. } = &self.terms[shell];
        let is_even_odd = self.table.shells[shell].has(ShellRecord::EVEN_ODD);
        let facing = if is_even_odd { 0.0 } else { self.terms[shell].facing() };
        let region =
            (!doubtful.is_empty()).then(|| Aabb::around(doubtful.as_flattened().iter().copied()));
        let missed = self.integrate(region.as_slice(), doubtful, |point| {
            let winding = winding_of(self.mesh, &self.table, shell, point)? as f64;
            Ok(winding.abs() - facing * winding)
        })?;
        Ok(facing * cones.total() + 6.0 * missed)
    }

    fn missed_in_entangled(&self) -> Stored<f64> {
        let is_entangled = |shell: usize| self.table.shells[shell].has(ShellRecord::ENTANGLED);
        let entangled = self.terms.iter().enumerate().filter(|&(shell, _)| is_entangled(shell));
        let (regions, mut walls): (Vec<Aabb>, _) =
            (entangled.map(|(_, term)| term.bounds).collect(), Vec::new());
        if !regions.is_empty() {
            for_each_member(self.mesh, &self.table, |facet, shell, _| {
                st3d_geometry::memory::make_room(&mut walls, 1);
                walls.extend(self.terms[shell].is_related.then_some(facet));
                Ok(())
            })?;
        }
        self.integrate(&regions, &walls, |point| {
            let mut windings = windings(self.mesh, &self.table, point)?;
            windings.retain(|&(shell, _)| self.terms[shell as usize].is_related);
            // The regions are boxes, and so depend on the pose. The shells in them do not.
            if !windings.iter().any(|&(shell, _)| is_entangled(shell as usize)) {
                return Ok(0.0);
            }
            let summed = windings
                .iter()
                .map(|&(shell, winding)| self.terms[shell as usize].times * winding.abs());
            Ok((solids_around(&self.table, &windings)? - summed.sum::<i64>()) as f64)
        })
    }

    /// In the frame's unit, of a function that is 0 outside the regions and changes only at the walls.
    fn integrate(
        &self,
        regions: &[Aabb],
        walls: &[Facet],
        value: impl Fn(Point) -> Stored<f64>,
    ) -> Stored<f64> {
        let (frame, mut sum) = (self.mesh.frame(), CompensatedSum::default());
        let Some(tolerance) = regions.iter().map(contact_tolerance).reduce(f64::min) else {
            return Ok(0.0);
        };
        st3d_geometry::memory::require(500 * walls.len());
        let local = |point: Point| (point - frame.origin) * (1.0 / frame.unit);
        let regions =
            regions.iter().map(|region| Aabb::around([region.low, region.high].map(local)));
        let walls: Vec<Facet> = walls.iter().map(|wall| wall.map(local)).collect();
        for_each_cell(regions.collect(), &walls, tolerance / frame.unit, |middle, volume| {
            sum.add(value(frame.origin + middle * frame.unit)? * volume);
            Ok(())
        })?;
        Ok(sum.total())
    }
}
