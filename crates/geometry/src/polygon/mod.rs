//! Triangulation of polygonal faces: concave, holed, slightly bent or without area.
//!
//! A face is triangulated in the view where it is largest. That is the wrong one where the axes'
//! units differ: in degrees and metres, a millimetre's step in a roof is larger than its plan. So the
//! result stands only if the rings are simple in that view, and it does not fold over in a broad plan.

mod delaunay;
mod gaps;
mod rings;
mod tiling;
mod views;

use crate::memory::make_room;
use crate::{MeshError, Point};
use rings::Rings;
pub(crate) use tiling::MAX_CLIPPED_CORNERS;
use tiling::{Figure, Tiling};
use views::{View, Views};

#[derive(Default)]
pub(crate) struct Triangulator {
    local_points: Vec<Point>,
    tiling: Tiling,
}

impl Triangulator {
    /// Appends facets that face the way the outline does, and whose border is the rings.
    pub(crate) fn triangulate(
        &mut self,
        vertices: &[Point],
        corners: &[u32],
        hole_starts: &[u32],
        facets: &mut Vec<[u32; 3]>,
    ) -> Result<(), MeshError> {
        let rings = Rings { vertices, corners, hole_starts };
        make_room(facets, 1);
        match corners[..rings.outline_length()] {
            [] => {}
            [a] => facets.push([a; 3]),
            [a, b] => facets.push([a, b, b]),
            [a, b, c] if hole_starts.is_empty() => facets.push([a, b, c]),
            _ => {
                self.tile(rings)?;
                let triangles = self.tiling.triangles();
                make_room(facets, triangles.len());
                facets.extend(triangles.iter().map(|t| t.map(|i| corners[i as usize])));
            }
        }
        Ok(())
    }

    fn tile(&mut self, rings: Rings) -> Result<(), MeshError> {
        self.local_points.clear();
        self.local_points.extend(rings.local_points());
        let points = &self.local_points[..];
        let views = Views::new(&points[..rings.outline_length()]);
        let outcome = self.tiling.fill(rings, points, views.largest);
        let figure = match outcome {
            Ok(Some(figure)) => figure,
            Ok(None) if views.is_flat(points) => Figure::Simple,
            // The common roof with noise in its heights, whose rings may touch, needs no more.
            Ok(None) if views.largest.is_plan() && views.broad_plan().is_some() => {
                if self.tiling.has_crossing_edges(rings) {
                    Figure::Crossing
                } else {
                    Figure::Simple
                }
            }
            Ok(None) => Figure::seen_in(rings, views.largest),
            Err(_) => Figure::Crossing,
        };
        match self.better_view(rings, views, figure) {
            Some(view) => self.tiling.fill(rings, points, view),
            None => outcome,
        }
        .map(drop)
    }

    /// `figure` is what the rings make in the largest view, in which they have been tiled.
    fn better_view(&self, rings: Rings, views: Views, figure: Figure) -> Option<View> {
        if figure == Figure::Simple {
            let plan = if views.largest.is_plan() { None } else { views.broad_plan() }?;
            let folds = Figure::tiled_by(self.tiling.triangles(), rings, plan) != Figure::Simple
                || rings.has_hole_turned_between(views.largest, plan);
            return (folds && Figure::seen_in(rings, plan) == Figure::Simple).then_some(plan);
        }
        // Rings may touch in the right view too. That is believed of a broad plan, and of a flat face.
        let is_touching = figure == Figure::Touching;
        match views.broad_plan() {
            Some(_) if views.largest.is_plan() && is_touching => return None,
            Some(plan) if !views.largest.is_plan() => match Figure::seen_in(rings, plan) {
                Figure::Simple => return Some(plan),
                Figure::Touching if is_touching && views.is_flat(&self.local_points) => {
                    return None;
                }
                Figure::Touching if views.others().any(View::is_plan) => return Some(plan),
                _ => {}
            },
            _ => {}
        }
        views.others().find(|&view| Figure::seen_in(rings, view) == Figure::Simple)
    }
}
