//! A cell that is yet to be examined, with what is known of both meshes in it.

use st3d_geometry::{Facet, Plane, Point};
use st3d_prepared::StoredError;

use super::cell::Cell;
use super::facet::edges;
use super::surface::Surface;
use super::walls::Walls;

/// A cell with more facets of a large mesh is cut before they are listed.
const MOST_LISTED: usize = 64;

/// All facets of a mesh up to this size are listed at once, so that all cells share one list.
const SMALL_MESH: usize = 512;

/// Cuts hardly part facets that are as long as the cell, such as a pipe's or a fan's.
const MOST_LONG_LISTED: usize = 3000;

#[derive(Clone)]
pub(super) enum Kind {
    /// A box whose facets of the searched mesh are not listed yet.
    Region,
    /// A part of one of those facets, with its plane if it has one.
    Patch(Option<Plane>),
    /// A volume, with the walls that the searched mesh has in it.
    Solid(Walls),
}

pub(super) struct Task {
    pub cell: Cell,
    pub kind: Kind,
    /// The other mesh's walls. `None` while they are too many, or play no part.
    pub walls: Option<Walls>,
    pub cuts: u32,
}

impl Task {
    pub fn behind(&self, plane: &Plane) -> Self {
        let kind = match &self.kind {
            Kind::Solid(own) => Kind::Solid(own.behind(plane)),
            other => other.clone(),
        };
        let walls = self.walls.as_ref().map(|walls| walls.behind(plane));
        Self { cell: self.cell.behind(plane), kind, walls, cuts: self.cuts + 1 }
    }

    /// Those of the searched mesh first.
    fn all_walls(&self) -> impl Iterator<Item = &Walls> {
        let own = if let Kind::Solid(own) = &self.kind { Some(own) } else { None };
        own.into_iter().chain(&self.walls)
    }

    /// Whether it holds on to a list that many cells could not each afford.
    pub fn is_heavy(&self) -> bool {
        self.all_walls().any(|walls| walls.listed() > SMALL_MESH)
    }

    fn plane(&self) -> Option<Plane> {
        if let Kind::Patch(plane) = self.kind { plane } else { None }
    }

    pub fn is_short_beside(&self, facet: &Facet) -> bool {
        let size = self.cell.bounds().size().length_squared();
        edges(facet).iter().any(|edge| 9.0 * edge.length_squared() > size)
    }

    /// A mesh's facets in the cell, unless they are too many.
    pub fn facets(
        &self,
        mesh: &Surface,
        are_long: bool,
    ) -> Result<Option<Vec<Facet>>, StoredError> {
        let is_small = mesh.facet_count <= SMALL_MESH;
        let most = if are_long || is_small { MOST_LONG_LISTED } else { MOST_LISTED };
        mesh.facets_in(&self.cell.bounds(), self.plane().as_ref(), most)
    }

    /// For a volume. Narrows its walls of the searched mesh.
    pub fn is_outside_searched(&mut self, mesh: &Surface, slack: f64) -> Result<bool, StoredError> {
        let Kind::Solid(walls) = &mut self.kind else { return Ok(false) };
        walls.narrow(&self.cell, None, slack);
        Ok(walls.is_empty() && !walls.enclose(mesh, self.cell.center())?)
    }

    /// Lists or narrows its walls of the other mesh.
    pub fn is_outside_other(
        &mut self,
        mesh: &Surface,
        has_long_facets: bool,
        slack: f64,
    ) -> Result<bool, StoredError> {
        if self.walls.is_none() {
            self.walls = self.facets(mesh, has_long_facets)?.map(|facets| Walls::new(&facets));
        }
        let plane = self.plane();
        let Some(walls) = &mut self.walls else { return Ok(false) };
        walls.narrow(&self.cell, plane.as_ref(), slack);
        Ok(walls.is_empty() && !walls.enclose(mesh, self.cell.center())?)
    }

    /// The plane of any wall that is left, of the searched mesh first.
    pub fn nearest_wall(&self) -> Option<Plane> {
        self.all_walls().find_map(|walls| walls.nearest_plane(self.cell.center()))
    }

    /// The plane of a wall that keeps a point out of the overlap. The shorter list is preferred.
    pub fn wall_before(
        &self,
        [searched, other]: [&Surface; 2],
        point: Point,
    ) -> Result<Option<Plane>, StoredError> {
        let walls = match (&self.kind, self.walls.as_ref().filter(|walls| !walls.is_empty())) {
            (Kind::Region, _) => None,
            (Kind::Patch(_), walls) => walls,
            (Kind::Solid(own), walls) if own.is_empty() => walls,
            (Kind::Solid(own), Some(walls)) if walls.len() <= own.len() => {
                Some(if other.holds(point)? { own } else { walls })
            }
            (Kind::Solid(_), walls) if searched.holds(point)? => walls,
            (Kind::Solid(own), _) => Some(own),
        };
        Ok(walls.and_then(|walls| walls.nearest_plane(point)))
    }
}
