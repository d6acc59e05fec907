//! Branch and bound over convex cells.
//!
//! The distance to one facet is convex, as is the mean of the distances to two, and neither is below
//! the distance to the mesh. So a cell's corners bound all of it. Boxes are halved until they hold few
//! facets of the searched mesh, and are then replaced by those facets and by the solid between them.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use st3d_geometry::interrupt::checkpoint;
use st3d_geometry::{Facet, Plane, Point};
use st3d_prepared::StoredError;

use super::cell::Cell;
use super::facet::{distance, plane_of};
use super::goal::{ALLOWANCE, Farthest, Goal, Scope, Slab};
use super::splits;
use super::surface::Surface;
use super::task::{Kind, Task};
use super::walls::Walls;

/// A cell is dropped unless its bound is this many times the best. The rest of the shortfall is for
/// cells that are too small or too thin to cut.
const WORTHWHILE: f64 = 1.006;

/// Past so many waiting cells the search goes depth first, which bounds its memory.
const MOST_WAITING: usize = 256;

/// Every so many cuts, one halves the cell, so that cells shrink whatever the other cuts do.
const HALVING_PERIOD: u32 = 6;

/// Raises `best` to the greatest distance from `searched` to `other`, and counts the cells.
pub(crate) fn search(
    [searched, other]: [&Surface; 2],
    scope: Scope,
    goal: Goal,
    best: &mut Farthest,
) -> Result<u64, StoredError> {
    let mut bounds = searched.bounds;
    if matches!(scope, Scope::Overlap { .. }) {
        bounds = bounds.intersection(&other.bounds.widened(-best.distance));
        if !other.is_closed || (0..3).any(|axis| bounds.low[axis] > bounds.high[axis]) {
            return Ok(0);
        }
    }
    let (waiting, urgent) = (BTreeMap::new(), Vec::new());
    let mut search =
        Search { searched, other, scope, goal, best, waiting, urgent, cells: 0, parts: 0 };
    let cell = Cell::of_box(&bounds);
    search.urgent.push(Task { cell, kind: Kind::Region, walls: None, cuts: 0 });
    while let Some(task) = search.next() {
        search.examine(task)?;
    }
    Ok(search.cells)
}

struct Search<'a> {
    searched: &'a Surface<'a>,
    other: &'a Surface<'a>,
    scope: Scope,
    goal: Goal,
    best: &'a mut Farthest,
    /// By the bits of their bound, and then by age.
    waiting: BTreeMap<(u64, Reverse<u64>), Box<Task>>,
    urgent: Vec<Task>,
    cells: u64,
    parts: u64,
}

impl Search<'_> {
    /// Cells whose bound is no higher are dropped. Cuts could not get rid of what rounding adds to it.
    fn level(&self) -> f64 {
        let usual_cells = 10_000 + 20 * (self.searched.facet_count + self.other.facet_count) as u64;
        let allowance = if self.cells > usual_cells { ALLOWANCE } else { 0.0 };
        self.best.distance * WORTHWHILE + 4.0 * self.other.space.rounding + allowance
    }

    /// No cut takes off less than this.
    fn slack(&self) -> f64 {
        self.other.space.rounding.max(self.best.distance / 8192.0)
    }

    fn is_done(&self) -> bool {
        self.best.meets(self.goal)
            || matches!(self.scope, Scope::Overlap { ceiling, .. } if ceiling <= self.level())
    }

    fn next(&mut self) -> Option<Task> {
        let task = self.urgent.pop().or_else(|| {
            let ((bound, _), task) = self.waiting.pop_last()?;
            (f64::from_bits(bound) > self.level()).then_some(*task)
        });
        task.filter(|_| !self.is_done())
    }

    /// Takes a point as the best if it is farther, and in the scope. False if it is farther and is not.
    fn offer(&mut self, point: Point, distance: f64, on_facet: bool) -> Result<bool, StoredError> {
        if distance <= self.best.distance {
            return Ok(true);
        }
        let counts = match self.scope {
            Scope::Facets => on_facet,
            Scope::Overlap { .. } => {
                self.other.holds(point)? && (on_facet || self.searched.holds(point)?)
            }
        };
        if counts {
            *self.best = Farthest { distance, point: Some(point) };
        }
        Ok(counts)
    }

    fn examine(&mut self, mut task: Task) -> Result<(), StoredError> {
        checkpoint();
        self.cells += 1;
        let (meshes, slack) = ([self.searched, self.other], self.slack());
        let needs_walls = matches!(self.scope, Scope::Overlap { .. });
        if task.is_outside_searched(self.searched, slack)?
            || needs_walls && task.is_outside_other(self.other, false, slack)?
        {
            return Ok(());
        }
        let (center, on_facet) = (task.cell.center(), matches!(task.kind, Kind::Patch(_)));
        let near = self.other.nearest(center)?;
        let (corner, bound) = task.cell.greatest(|corner| distance(&near.facet, corner));
        let center_counts = self.offer(center, near.distance, on_facet)?;
        let may_list_more =
            needs_walls && task.walls.is_none() && task.is_short_beside(&near.facet);
        if bound <= self.level()
            || may_list_more && task.is_outside_other(self.other, true, slack)?
        {
            return Ok(());
        }
        if matches!(task.kind, Kind::Region)
            && let Some(facets) = self.facets_of_region(&task)?
        {
            return self.open_region(task, &facets);
        }
        if !center_counts {
            self.split(&task, task.wall_before(meshes, center)?, bound);
            return Ok(());
        }
        let far = self.other.nearest(corner)?;
        let corner_counts = self.offer(corner, far.distance, on_facet)?;
        let mean = |point| 0.5 * (distance(&near.facet, point) + distance(&far.facet, point));
        let bound = bound.min(task.cell.greatest(mean).1);
        if bound > self.level() {
            let is_astray = !corner_counts && far.distance > self.level();
            let plane = if is_astray { task.wall_before(meshes, corner)? } else { None }
                .or_else(|| splits::along_rim(&task.cell, &near.facet, corner, self.slack()))
                .or_else(|| splits::between([&near.facet, &far.facet], [center, corner]))
                // Off an edge that they share, both are equally far, and nothing lies between them.
                .or_else(|| {
                    let (beside, _) = task.cell.greatest(|point| distance(&far.facet, point));
                    splits::along_rim(&task.cell, &far.facet, beside, self.slack())
                });
            self.split(&task, plane, bound);
        }
        Ok(())
    }

    /// Where they are too many, a point of one is offered in their place.
    fn facets_of_region(&mut self, region: &Task) -> Result<Option<Vec<Facet>>, StoredError> {
        if let Some(facets) = region.facets(self.searched, false)? {
            return Ok(Some(facets));
        }
        let near = self.searched.nearest(region.cell.center())?;
        self.offer(near.point, self.other.nearest(near.point)?.distance, true)?;
        if region.is_short_beside(&near.facet) {
            region.facets(self.searched, true)
        } else {
            Ok(None)
        }
    }

    fn open_region(&mut self, region: Task, facets: &[Facet]) -> Result<(), StoredError> {
        let [own_slab, slab] =
            if let Scope::Overlap { slabs, .. } = self.scope { slabs } else { [None; 2] };
        let (bounds, rounding) = (region.cell.bounds(), self.other.space.rounding);
        // What is nearer than the best to a side of the other's slab is no deeper in that mesh.
        let within = |cell: Cell, slab: Option<Slab>, inset| {
            slab.iter().flat_map(|slab| slab.planes(inset)).try_fold(cell, Cell::trimmed)
        };
        for facet in facets {
            if self.is_done() {
                return Ok(());
            }
            let cell = Cell::of_facet_in(facet, &bounds, rounding / 8.0);
            if let Some(cell) = cell.and_then(|cell| within(cell, slab, self.best.distance)) {
                let (kind, walls) = (Kind::Patch(plane_of(facet)), region.walls.clone());
                self.examine(Task { cell, kind, walls, cuts: region.cuts })?;
            }
        }
        if matches!(self.scope, Scope::Overlap { .. })
            && self.searched.is_closed
            && !self.is_done()
            && let Some(cell) = within(region.cell, slab, self.best.distance)
            && let Some(cell) = within(cell, own_slab, 0.0)
        {
            self.examine(Task { cell, kind: Kind::Solid(Walls::new(facets)), ..region })?;
        }
        Ok(())
    }

    fn split(&mut self, task: &Task, wanted: Option<Plane>, bound: f64) {
        let (cell, slack) = (&task.cell, self.slack());
        // All of a cell this small is as far as a point that was offered, or is out of the scope.
        if cell.bounds().size().length() <= (16.0 * slack).min(self.best.distance / 2.0) {
            return;
        }
        let is_halving = task.cuts % HALVING_PERIOD == HALVING_PERIOD - 1;
        // A needle along an edge would otherwise be halved for ever, with a wall down its whole length.
        let is_overdue = task.cuts > 2 * HALVING_PERIOD && task.cuts.is_multiple_of(2);
        let wanted = is_overdue.then(|| task.nearest_wall()).flatten().or(wanted);
        let plane = match wanted {
            _ if matches!(task.kind, Kind::Region) => splits::across_box(cell),
            Some(plane) if !is_halving && cell.straddles(&plane, slack) => plane,
            _ => splits::across_length(cell),
        };
        for part in [task.behind(&plane), task.behind(&plane.flipped())] {
            if self.waiting.len() < MOST_WAITING && self.urgent.is_empty() && !part.is_heavy() {
                self.parts += 1;
                self.waiting.insert((bound.to_bits(), Reverse(self.parts)), Box::new(part));
            } else {
                self.urgent.push(part);
            }
        }
    }
}
