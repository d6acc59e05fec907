//! The union of a group of polygons, as triangles.
//!
//! `i_overlay` merges those that lie side by side. Stacked ones are cut apart instead: their edges often
//! differ only by rounding, which it resolves in thousands of steps that cannot be cancelled.

use i_overlay::core::fill_rule::FillRule;
use i_overlay::core::overlay::{Overlay, ShapeType};
use i_overlay::core::overlay_rule::OverlayRule;
use i_overlay::core::solver::{Precision, Solver};
use i_overlay::i_float::int::point::IntPoint;
use st3d_geometry::{Mesh, MeshBuilder, MeshError, power_of_two_above, vec3};

use super::polygons::Polygons;
use super::regions::{are_apart, for_each_group};
use crate::nearby::flat::{self, Spot};

/// The most that are merged at once.
pub const MOST_POLYGONS: usize = 24;

/// Crossings within 2⁴ steps of a corner go to that corner, so that edges that only rounding parts become one.
const SNAPPING: Precision = Precision { start: 8, progression: 1 };

/// The union is worked out on a grid of so many steps to the largest coordinate. Doubles hold its points exactly.
const STEPS: f64 = (1u64 << 52) as f64;

/// Gives at least one triangle. They run counterclockwise.
pub fn triangulate(group: &Polygons, tolerance: f64, mut visit: impl FnMut([Spot; 3])) {
    match (group.len() > 1 && are_apart(group, tolerance)).then(|| merged(group)) {
        Some(Ok(mesh)) if !mesh.is_empty() => {
            mesh.facets().for_each(|facet| visit(facet.map(|corner| [corner.x, corner.y])));
        }
        _ => for_each_group(group.clone(), 1, tolerance, |alone| {
            flat::fan(alone.get(0)).for_each(&mut visit);
        }),
    }
}

fn merged(group: &Polygons) -> Result<Mesh, MeshError> {
    let size = group.iter().flatten().flatten().fold(1e-200, |size, at| at.abs().max(size));
    let step = power_of_two_above(size) / STEPS;
    let mut overlay = Overlay::<i64>::new(4 * group.len());
    overlay.solver = Solver::with_precision(SNAPPING);
    for polygon in group.iter() {
        let on_grid = polygon.iter().map(|spot| spot.map(|at| (at / step).round() as i64));
        overlay.add_path_iter(on_grid.map(|[x, y]| IntPoint::new(x, y)), ShapeType::Subject);
    }
    let mut builder = MeshBuilder::default();
    for rings in overlay.overlay(OverlayRule::Subject, FillRule::Positive) {
        let (mut corners, mut starts) = (Vec::new(), Vec::new());
        for ring in rings {
            starts.push(corners.len() as u32);
            for point in ring {
                corners.push(builder.vertex(vec3(point.x as f64, point.y as f64, 0.0) * step)?);
            }
        }
        builder.face_with_holes(&corners, starts.get(1..).unwrap_or_default())?;
    }
    Ok(builder.finish())
}
