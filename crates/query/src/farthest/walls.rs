//! The facets of a closed mesh that may pass through a cell. Without any, the cell is all inside the
//! mesh or all outside.

use std::rc::Rc;

use st3d_geometry::{Aabb, Facet, Plane, Point};
use st3d_prepared::StoredError;

use super::cell::Cell;
use super::facet::{distance, plane_of, range, rims};
use super::surface::Surface;

/// Past so many walls a ray is quicker than a look at each.
const MOST_LOOKED_AT: usize = 256;

struct Wall {
    facet: Facet,
    bounds: Aabb,
    plane: Plane,
    rims: [Plane; 3],
}

/// All the walls of a convex place.
struct List {
    walls: Vec<Wall>,
    /// The last point of that place that a ray was cast from, and whether it was inside.
    known: std::cell::Cell<Option<(Point, bool)>>,
}

#[derive(Clone)]
pub(super) struct Walls {
    all: Rc<List>,
    kept: Vec<u32>,
}

impl Walls {
    /// Points and lines part nothing, and are left out.
    pub fn new(facets: &[Facet]) -> Self {
        let wall = |facet: &Facet| {
            let (plane, bounds) = (plane_of(facet)?, Aabb::around(*facet));
            Some(Wall { facet: *facet, bounds, plane, rims: rims(facet, plane.normal) })
        };
        let mut walls = Vec::with_capacity(facets.len());
        walls.extend(facets.iter().filter_map(wall));
        let kept = (0..walls.len() as u32).collect();
        Self { kept, all: Rc::new(List { walls, known: None.into() }) }
    }

    pub fn len(&self) -> usize {
        self.kept.len()
    }

    /// How many it holds on to, kept or not.
    pub fn listed(&self) -> usize {
        self.all.walls.len()
    }

    pub fn is_empty(&self) -> bool {
        self.kept.is_empty()
    }

    /// Keeps those that may pass through the cell by more than `slack`. A flat cell gives its plane.
    pub fn narrow(&mut self, cell: &Cell, flat: Option<&Plane>, slack: f64) {
        let bounds = cell.bounds().widened(slack);
        self.kept.retain(|&at| {
            let wall = &self.all.walls[at as usize];
            wall.bounds.overlaps(&bounds)
                && flat.is_none_or(|plane| {
                    let [low, high] = range(wall.facet.map(|corner| plane.height(corner)));
                    low <= slack && high >= -slack
                })
                && cell.straddles(&wall.plane, slack)
                && wall.rims.iter().all(|rim| cell.heights(rim)[0] <= slack)
        });
    }

    /// Whether their mesh holds a point of their place. One that is in plain sight of the last needs no ray.
    pub fn enclose(&self, mesh: &Surface, point: Point) -> Result<bool, StoredError> {
        let (List { walls, known }, slack) = (&*self.all, 4.0 * mesh.space.rounding);
        if let Some((last, is_inside)) = known.get().filter(|_| walls.len() <= MOST_LOOKED_AT) {
            let are_ahead =
                |plane: &Plane| plane.height(last) > slack && plane.height(point) > slack;
            let is_aside = |Wall { plane, rims, .. }: &Wall| {
                are_ahead(plane) || are_ahead(&plane.flipped()) || rims.iter().any(are_ahead)
            };
            if walls.iter().all(is_aside) {
                return Ok(is_inside);
            }
        }
        let is_inside = mesh.holds(point)?;
        known.set(Some((point, is_inside)));
        Ok(is_inside)
    }

    /// Those that reach behind the plane.
    pub fn behind(&self, plane: &Plane) -> Self {
        let reaches =
            |at: &u32| self.all.walls[*at as usize].facet.iter().any(|&p| plane.height(p) < 0.0);
        Self {
            all: Rc::clone(&self.all),
            kept: self.kept.iter().copied().filter(reaches).collect(),
        }
    }

    /// The plane of the one nearest a point. If that is outside the mesh, much around it is too.
    pub fn nearest_plane(&self, point: Point) -> Option<Plane> {
        let walls = self.kept.iter().map(|&at| &self.all.walls[at as usize]);
        let measured = walls.map(|wall| (distance(&wall.facet, point), wall.plane));
        measured.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, plane)| plane)
    }
}
