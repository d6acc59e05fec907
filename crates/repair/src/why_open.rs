//! What keeps a mesh open, as places to look at.

use st3d_geometry::interrupt::{checkpoint, sort};
use st3d_geometry::{Mesh, MeshError};
use st3d_shells::Shells;

use crate::rims::loops;
use crate::surface::in_given_order;
use crate::survey::Survey;
use crate::vertices::Vertices;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Problem {
    /// Its place is one loop of its rim, as lines.
    Hole,
    /// A vertex on another facet's edge.
    TJunction,
    /// A vertex that others miss by a hair.
    Gap,
    /// Facets that bound no volume.
    Flap,
    /// There are only points and lines.
    NoSurface,
}

impl Problem {
    pub fn name(self) -> &'static str {
        match self {
            Self::Hole => "hole",
            Self::TJunction => "T-junction",
            Self::Gap => "gap",
            Self::Flap => "flap",
            Self::NoSurface => "no surface",
        }
    }
}

/// Reports each problem and its place: none for a closed or empty mesh, and at least one for any other.
pub fn why_open(mesh: &Mesh, mut report: impl FnMut(Problem, &Mesh)) -> Result<(), MeshError> {
    let shells = Shells::of(mesh);
    if shells.open_facets().is_empty() {
        if !shells.is_closed() && !mesh.is_empty() {
            report(Problem::NoSurface, mesh);
        }
        return Ok(());
    }
    let vertices = Vertices::of(mesh, 0.0);
    let survey = Survey::of(mesh, shells.open_facets(), &vertices);
    let mut is_explained = false;
    let mut found = |problem, corners: Vec<[u32; 3]>| {
        checkpoint();
        let facets = corners.iter().map(|corners| corners.map(|at| vertices.given[at as usize]));
        let place = Mesh::from_facets(facets)?.with_srid(mesh.srid().into())?;
        if !place.is_empty() {
            report(problem, &place);
            is_explained = true;
        }
        Ok::<_, MeshError>(())
    };
    for rim in loops(&survey.triangles, &vertices) {
        let edges = rim.iter().zip(rim.iter().cycle().skip(1));
        found(
            Problem::Hole,
            edges.map(|(from, to)| [from.vertex, to.vertex, to.vertex]).collect(),
        )?;
    }
    for (problem, mut points) in
        [(Problem::TJunction, survey.t_junctions), (Problem::Gap, survey.gaps)]
    {
        sort(&mut points);
        points.dedup();
        points.into_iter().try_for_each(|point| found(problem, vec![[point; 3]]))?;
    }
    for flap in &survey.flaps {
        let facets = in_given_order(flap).filter(|triangle| !triangle.is_cap());
        found(Problem::Flap, facets.map(|part| part.given_corners()).collect())?;
    }
    if !is_explained {
        // All that was wrong went with the copies of facets.
        let facets: Vec<_> = mesh.facets().collect();
        let open = shells.open_facets().iter().map(|&at| facets[at as usize]);
        report(Problem::Flap, &Mesh::from_facets(open)?.with_srid(mesh.srid().into())?);
    }
    Ok(())
}
