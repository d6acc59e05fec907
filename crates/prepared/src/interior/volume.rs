//! The volume of the interior, where parts that overlap each count in full.
//!
//! That is the integral of the number of solid parts around a point. It is usually a sum: each solid
//! shell's own volume, less those of its children. The sum can be wrong where cavities overlap each
//! other, and in a shell of several patches that do not all face one way. There, and only there,
//! space is cut into [cells](super::cells), and each adds what the sum missed.

use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::plane::mean;
use st3d_geometry::{Aabb, Facet, Plane, Point};

use super::cells::for_each_cell;
use super::point::{solids_around, windings};
use super::table::Table;
use crate::layout::ShellRecord;
use crate::summary::Closedness;
use crate::tolerance::{OFF_SURFACE, contact_tolerance};
use crate::view::{PreparedMesh, Stored};

/// What the sum makes of a shell.
#[derive(Clone, Copy)]
struct Term {
    bounds: Aabb,
    /// Six times the integral of its winding number, in the frame's unit.
    volume: CompensatedSum,
    /// How often that is added, so that it counts as the shell's role asks.
    factor: i64,
    is_doubtful: bool,
}

/// `None` for an open mesh. It must have its interior stored, and its blocks in memory.
pub fn volume(mesh: &PreparedMesh) -> Stored<Option<f64>> {
    if mesh.summary().closedness != Closedness::Closed {
        return Ok(None);
    }
    let (table, unit) = (Table::of(mesh)?, mesh.frame().unit);
    let (terms, mut sum) = (terms(mesh, &table)?, CompensatedSum::default());
    terms.iter().for_each(|term| sum.add(term.factor as f64 * term.volume.total()));
    let missed = missed_by_the_sum(mesh, &table, &terms)?;
    Ok(Some((sum.total() / 6.0 + missed).max(0.0) * unit * unit * unit))
}

fn for_each_member(
    mesh: &PreparedMesh,
    table: &Table,
    mut visit: impl FnMut(Facet, usize, i32) -> Stored<()>,
) -> Stored<()> {
    for index in 0..mesh.summary().voxel_count as u32 {
        checkpoint();
        let voxel = mesh.voxel(index)?;
        for (place, facet) in voxel.facets()?.enumerate() {
            let membership = table.membership(&voxel, place)?;
            if membership.weight != 0 {
                table.shell(membership.shell)?;
                visit(facet, membership.shell as usize, membership.weight)?;
            }
        }
    }
    Ok(())
}

fn terms(mesh: &PreparedMesh, table: &Table) -> Stored<Vec<Term>> {
    let empty =
        Term { bounds: Aabb::EMPTY, volume: Default::default(), factor: 0, is_doubtful: false };
    st3d_geometry::memory::require(table.shells.len() * size_of::<Term>());
    let (mut terms, scale) = (vec![empty; table.shells.len()], 1.0 / mesh.frame().unit);
    for_each_member(mesh, table, |facet, shell, _| {
        terms[shell].bounds = terms[shell].bounds.union(&Aabb::around(facet));
        Ok(())
    })?;
    for_each_member(mesh, table, |facet, shell, weight| {
        let [a, b, c] = facet.map(|corner| (corner - terms[shell].bounds.center()) * scale);
        terms[shell].volume.add(a.dot((b - a).cross(c - a)) * f64::from(weight));
        Ok(())
    })?;
    for ((term, shell), number) in terms.iter_mut().zip(table.shells).zip(0..) {
        let mut times = i64::from(!shell.has(ShellRecord::CAVITY));
        for parent in table.parents(number)? {
            times -= i64::from(!table.shell(parent.get())?.has(ShellRecord::CAVITY));
        }
        let has_volume = !shell.has(ShellRecord::EVEN_ODD);
        term.factor = times * term.volume.total().signum() as i64 * i64::from(has_volume);
        term.is_doubtful = !has_volume || shell.has(ShellRecord::ENTANGLED);
    }
    // Whatever a shell winds around the wrong way borders on one of its facets.
    for_each_member(mesh, table, |facet, shell, _| {
        let term = &mut terms[shell];
        if table.shells[shell].has(ShellRecord::BRANCHED) && !term.is_doubtful {
            let (middle, step) = (mean(&facet), OFF_SURFACE * contact_tolerance(&term.bounds));
            let offset = Plane::of(&facet).map(|plane| plane.normal * step).unwrap_or_default();
            for point in [middle + offset, middle - offset] {
                term.is_doubtful |=
                    windings(mesh, table, point)?.iter().any(|&(around, winding)| {
                        around as usize == shell && winding as f64 * term.volume.total() <= 0.0
                    });
            }
        }
        Ok(())
    })?;
    Ok(terms)
}

/// In the frame's unit.
fn missed_by_the_sum(mesh: &PreparedMesh, table: &Table, terms: &[Term]) -> Stored<f64> {
    let (frame, mut missed) = (mesh.frame(), CompensatedSum::default());
    let local = |point: Point| (point - frame.origin) * (1.0 / frame.unit);
    let doubtful = terms.iter().filter(|term| term.is_doubtful).map(|term| term.bounds);
    let tolerance =
        doubtful.clone().map(|bounds| contact_tolerance(&bounds)).fold(f64::MAX, f64::min);
    let regions: Vec<Aabb> =
        doubtful.map(|it| Aabb::around([it.low, it.high].map(local))).collect();
    if regions.is_empty() {
        return Ok(0.0);
    }
    st3d_geometry::memory::require(500 * mesh.summary().facet_count);
    let mut walls = Vec::new();
    for_each_member(mesh, table, |facet, _, _| {
        walls.push(facet.map(local));
        Ok(())
    })?;
    for_each_cell(regions, &walls, tolerance / frame.unit, |middle, volume| {
        let windings = windings(mesh, table, frame.origin + middle * frame.unit)?;
        let summed =
            windings.iter().map(|&(shell, winding)| terms[shell as usize].factor * winding);
        missed.add((solids_around(table, &windings)? - summed.sum::<i64>()) as f64 * volume);
        Ok(())
    })?;
    Ok(missed.total())
}

/// A sum that keeps what each addition rounds away, so that the order of its terms hardly matters.
#[derive(Clone, Copy, Default)]
struct CompensatedSum {
    rounded: f64,
    lost: f64,
}

impl CompensatedSum {
    fn add(&mut self, term: f64) {
        let sum = self.rounded + term;
        let taken = sum - self.rounded;
        self.lost += (self.rounded - (sum - taken)) + (term - taken);
        self.rounded = sum;
    }

    fn total(self) -> f64 {
        self.rounded + self.lost
    }
}
