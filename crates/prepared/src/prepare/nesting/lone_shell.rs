//! One shell by itself, with a hierarchy of its own once that is needed.
//!
//! In the whole mesh's hierarchy, the two skins of a thin wall share boxes far down. Searching that
//! for one of them would visit both.

use std::cell::OnceCell;

use st3d_geometry::plane::area_vector;
use st3d_geometry::{Aabb, Facet, Mesh, Point};
use st3d_shells::{Rule, Shell};

use crate::interior::ray::Ray;
use crate::leaf_search::{FacetProbe, found_if, search};
use crate::prepare::hierarchy;
use crate::prepare::options::PrepareError;
use crate::tolerance::contact_tolerance;
use crate::view::PreparedMesh;
use crate::voxel::Voxel;

/// So many facets are simply tried one by one.
const FEW_FACETS: usize = 24;

pub(super) type Outcome<T> = Result<T, PrepareError>;

pub(super) struct LoneShell<'a> {
    pub shell: Shell,
    pub bounds: Aabb,
    /// The integral of its winding number, which is positive if it faces outwards.
    pub volume: f64,
    vertices: &'a [Point],
    /// Each as often as it counts, and turned as it counts.
    corners: &'a [[u32; 3]],
    prepared: OnceCell<Vec<u8>>,
}

impl<'a> LoneShell<'a> {
    pub fn new(shell: Shell, vertices: &'a [Point], corners: &'a [[u32; 3]]) -> Self {
        let bounds = Aabb::around(corners.as_flattened().iter().map(|&at| vertices[at as usize]));
        let mut lone =
            Self { shell, bounds, volume: 0.0, vertices, corners, prepared: OnceCell::new() };
        let cone = |[a, b, c]: Facet| (a - bounds.center()).dot((b - a).cross(c - a)) / 6.0;
        if shell.rule == Rule::Winding {
            lone.volume = lone.facets().map(cone).sum();
            // Parts that face both ways may cancel, and leave a sign that is only rounding.
            let area: f64 = lone.facets().map(|facet| area_vector(&facet).length()).sum();
            lone.shell.has_facing &= lone.volume.abs() > area * contact_tolerance(&bounds);
        }
        lone
    }

    pub fn facets(&self) -> impl ExactSizeIterator<Item = Facet> + use<'a> {
        let vertices = self.vertices;
        self.corners.iter().map(move |corners| corners.map(|at| vertices[at as usize]))
    }

    /// `None` for a shell of few facets.
    fn hierarchy(&self) -> Outcome<Option<PreparedMesh<'_>>> {
        if self.corners.len() <= FEW_FACETS {
            return Ok(None);
        }
        if self.prepared.get().is_none() {
            let mesh = Mesh::from_facets(self.facets()).map_err(|_| PrepareError::TooLarge)?;
            let bytes = hierarchy::build_bare(&mesh)?;
            self.prepared.get_or_init(|| bytes);
        }
        Ok(self.prepared.get().map(|bytes| PreparedMesh::reopen(bytes).expect(JUST_WRITTEN)))
    }

    /// Either answer may come for a point of the surface.
    pub fn holds(&self, point: Point) -> Outcome<bool> {
        let Some(ray) = Ray::out_of(&self.bounds, point) else { return Ok(false) };
        let mut winding = 0;
        match self.hierarchy()? {
            None => winding = self.facets().map(|facet| ray.crossing(&facet)).sum(),
            Some(mesh) => {
                let add = |_: &Voxel, _, sign| {
                    winding += sign;
                    Ok(())
                };
                ray.cast(&mesh, add).expect(JUST_WRITTEN)
            }
        }
        Ok(if self.shell.rule == Rule::Winding { winding != 0 } else { winding % 2 != 0 })
    }

    /// Whether one of its facets passes `test`, trying at least those within `distance` of `facet`.
    pub fn any_facet_near(
        &self,
        facet: &Facet,
        distance: f64,
        mut test: impl FnMut(Facet) -> bool,
    ) -> Outcome<bool> {
        if Aabb::around(*facet).gap_squared(&self.bounds) > distance * distance {
            return Ok(false);
        }
        let Some(mesh) = self.hierarchy()? else { return Ok(self.facets().any(test)) };
        let probe = FacetProbe::new(facet, distance, mesh.frame());
        let outcome = search(&mesh, &probe, &mut |voxel, at| found_if(test(voxel.facet_at(at))));
        Ok(outcome.expect(JUST_WRITTEN).is_break())
    }
}

const JUST_WRITTEN: &str = "a value that has just been written is sound";
