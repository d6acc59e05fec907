//! All of a repair but its caps: what was joined, what was dropped, and what is left to span.

use st3d_geometry::interrupt::{checkpoint_at, sort};
use st3d_geometry::{Mesh, has_three_corners, memory};

use crate::copies::drop_copies;
use crate::edges::Edges;
use crate::flaps::{self, Extent, Flap};
use crate::surface::{Source, Triangle, pick, remove};
use crate::vertices::Vertices;
use crate::{cracks, seams};

pub struct Survey {
    /// For each facet, whether it needs no repair: a point, a line, or part of a closed piece.
    pub is_sound: Vec<bool>,
    pub sound_area: f64,
    /// What is left of the other facets, oriented. Its rim is that of the holes.
    pub triangles: Vec<Triangle>,
    /// Vertices that others nearly met.
    pub gaps: Vec<u32>,
    pub t_junctions: Vec<u32>,
    pub flaps: Vec<Flap>,
}

impl Survey {
    /// Surveys the pieces that hold any of `open_facets`.
    pub fn of(mesh: &Mesh, open_facets: &[u32], vertices: &Vertices) -> Self {
        // About the most that all the lists of a repair take at once.
        memory::require(300 * mesh.corners().len() + 200 * mesh.vertices().len());
        let mut triangles = triangles_of(mesh, vertices);
        let (is_sound, closed) = set_aside_closed(&mut triangles, mesh, open_facets, vertices);
        drop_copies(&mut triangles, vertices);
        let mut gaps = seams::weld(&mut triangles, vertices);
        let mut t_junctions = seams::split_t_junctions(&mut triangles, vertices);
        gaps.extend(cracks::bridge_gaps(&mut triangles, vertices));
        t_junctions.extend(cracks::bridge_t_junctions(&mut triangles, vertices));
        let mut flaps = flaps::take_attached(&mut triangles, vertices);
        flaps.extend(flaps::take_loose(&mut triangles, &closed, vertices));
        let sound_area = closed.iter().map(|piece| piece.area).sum();
        Self { is_sound, sound_area, triangles, gaps, t_junctions, flaps }
    }
}

/// In the order of their corners' numbers, so that the order of the facets decides nothing.
fn triangles_of(mesh: &Mesh, vertices: &Vertices) -> Vec<Triangle> {
    let corners = |index: u32| mesh.corners()[index as usize].map(|at| vertices.number_of(at));
    let mut keys = Vec::with_capacity(mesh.corners().len());
    for index in 0..mesh.corners().len() as u32 {
        checkpoint_at(index as usize);
        let mut sorted = corners(index);
        sorted.sort_unstable();
        keys.extend(has_three_corners(&sorted).then_some((sorted, index)));
    }
    sort(&mut keys);
    let triangles = keys.into_iter().map(|(_, index)| {
        checkpoint_at(index as usize);
        Triangle { corners: corners(index), source: Source::Facet { index, is_turned: false } }
    });
    triangles.collect()
}

fn set_aside_closed(
    triangles: &mut Vec<Triangle>,
    mesh: &Mesh,
    open_facets: &[u32],
    vertices: &Vertices,
) -> (Vec<bool>, Vec<Extent>) {
    let mut is_sound = vec![true; mesh.corners().len()];
    open_facets.iter().for_each(|&facet| is_sound[facet as usize] = false);
    let (mut is_set_aside, mut closed) = (vec![false; triangles.len()], Vec::new());
    for (step, members) in Edges::of(triangles).pieces().iter().enumerate() {
        checkpoint_at(step);
        let piece = pick(triangles, members);
        let facets = || piece.iter().filter_map(Triangle::facet);
        if facets().all(|facet| is_sound[facet as usize]) {
            members.iter().for_each(|&member| is_set_aside[member as usize] = true);
            closed.push(Extent::of(&piece, vertices));
        } else {
            facets().for_each(|facet| is_sound[facet as usize] = false);
        }
    }
    remove(triangles, &is_set_aside);
    (is_sound, closed)
}
