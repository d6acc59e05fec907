//! Meshes of boxes that abut, overlap, nest, repeat and share edges, whose interiors are known.
//!
//! A group of boxes stands on a grid of 3 by 2 by 2 cells, on which none can lie clear inside
//! another. A cell may hold a smaller group: cavities if the cell is solid, and solids if it is not.

use fastrand::Rng;
use st3d_geometry::{Aabb, Facet, Point, vec3};

use crate::shapes::cuboid;

const CELLS: [i32; 3] = [3, 2, 2];

pub struct BoxScene {
    /// In no order.
    pub facets: Vec<Facet>,
    /// Each after the one that it lies in. They hold distinct boxes, and whether those are solid.
    groups: Vec<(Vec<Aabb>, bool)>,
}

impl BoxScene {
    /// All coordinates are whole numbers from 0 to 192.
    pub fn new(rng: &mut Rng) -> Self {
        let mut scene = Self { facets: Vec::new(), groups: Vec::new() };
        scene.add_group(rng, Point::default(), 64.0, None);
        scene.facets.iter_mut().for_each(|facet| facet.rotate_left(rng.usize(..3)));
        rng.shuffle(&mut scene.facets);
        scene
    }

    /// `around` says of the group around it whether that is solid, and whether it faces outwards.
    fn add_group(&mut self, rng: &mut Rng, corner: Point, cell: f64, around: Option<[bool; 2]>) {
        // It may rest on the walls of its cell, and must then face the other way to be their child.
        let is_clear = rng.bool();
        let corner = corner + vec3((), (), ()).map(|()| f64::from(is_clear || rng.bool()) * cell);
        let corner = if cell == 64.0 { Point::default() } else { corner };
        let is_solid = around.is_none_or(|[is_solid, _]| !is_solid);
        let faces_out =
            around.filter(|_| !is_clear).map_or(rng.bool(), |[_, faces_out]| !faces_out);
        let mut boxes = Vec::new();
        for _ in 0..rng.usize(1..6) {
            let low = CELLS.map(|count| rng.i32(0..count));
            let high = [0, 1, 2].map(|axis| rng.i32(low[axis] + 1..=CELLS[axis]));
            let [low, high] = [low, high].map(|at| corner + Point::from(at.map(f64::from)) * cell);
            if !boxes.contains(&Aabb { low, high }) {
                boxes.push(Aabb { low, high });
                self.add_box(rng, Aabb { low, high }, faces_out);
            }
        }
        self.groups.push((boxes.clone(), is_solid));
        let mut cells: Vec<i32> = (0..CELLS.iter().product()).collect();
        rng.shuffle(&mut cells);
        for &number in &cells[..if cell > 1.0 { rng.usize(..3) } else { 0 }] {
            let low = corner + vec3(number % 3, number / 3 % 2, number / 6).map(f64::from) * cell;
            let place = Aabb { low, high: low + Point::splat(cell) };
            let is_covered = boxes.iter().any(|bounds| bounds.contains(&place));
            let around = if is_covered { Some([is_solid, faces_out]) } else { around };
            self.add_group(rng, low, cell / 8.0, around);
        }
    }

    fn add_box(&mut self, rng: &mut Rng, Aabb { mut low, mut high }: Aabb, faces_out: bool) {
        // A mirror image has other diagonals, so that its walls do not cancel its neighbours'.
        let is_mirrored = rng.u8(..4) == 0;
        if is_mirrored {
            std::mem::swap(&mut low.y, &mut high.y);
        }
        for _ in 0..[1, 1, 1, 2, 3][rng.usize(..5)] {
            let turned =
                |[a, b, c]: Facet| if faces_out != is_mirrored { [a, b, c] } else { [a, c, b] };
            self.facets.extend(cuboid(low.to_array(), high.to_array()).facets().map(turned));
        }
    }

    /// In how many solid boxes a point is, by the innermost group that has it.
    fn count_at(&self, point: Point) -> usize {
        let count = |(boxes, is_solid): &(Vec<Aabb>, bool)| {
            let count =
                boxes.iter().filter(|bounds| bounds.contains(&Aabb::around([point]))).count();
            (count > 0).then_some(count * usize::from(*is_solid))
        };
        self.groups.iter().rev().find_map(count).unwrap_or(0)
    }

    /// The cells between all the boxes' planes, each with the number of solid boxes that it is in.
    pub fn cells(&self) -> Vec<(Aabb, usize)> {
        let [xs, ys, zs] = [0, 1, 2].map(|axis| {
            let mut steps: Vec<f64> = self.facets.as_flattened().iter().map(|p| p[axis]).collect();
            steps.sort_by(f64::total_cmp);
            steps.dedup();
            steps
        });
        let mut cells = Vec::new();
        for (x, y) in xs.windows(2).flat_map(|x| ys.windows(2).map(move |y| (x, y))) {
            for z in zs.windows(2) {
                let cell = Aabb { low: vec3(x[0], y[0], z[0]), high: vec3(x[1], y[1], z[1]) };
                cells.push((cell, self.count_at(cell.center())));
            }
        }
        cells
    }
}
