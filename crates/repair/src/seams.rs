//! Joins the parts of the rim that meet within the tolerance.
//!
//! Only the rim's vertices take part, so that fine detail elsewhere survives a coarse tolerance.

use foldhash::HashMap;
use st3d_geometry::interrupt::{checkpoint, checkpoint_at};

use crate::copies::drop_copies;
use crate::edges::Edges;
use crate::nearby::Nearby;
use crate::surface::Triangle;
use crate::vertices::Vertices;

/// Moves each vertex of the rim onto an earlier one within reach. That one stays where it is, so
/// that moves never add up. Returns the vertices that others were moved onto.
pub fn weld(triangles: &mut Vec<Triangle>, vertices: &Vertices) -> Vec<u32> {
    let rim = Edges::of(triangles).rim_vertices();
    let nearby = Nearby::vertices(&rim, vertices);
    let mut moves = HashMap::default();
    let mut targets = Vec::new();
    for &vertex in &rim {
        checkpoint();
        if moves.contains_key(&vertex) {
            continue;
        }
        let (reach, earlier_moves) = (vertices.reach(vertex), moves.len());
        for other in nearby.around(vertices.at(vertex), reach + vertices.rounding(vertex)) {
            if other > vertex && vertices.distance(vertex, other) <= reach {
                moves.entry(other).or_insert(vertex);
            }
        }
        targets.extend((moves.len() > earlier_moves).then_some(vertex));
    }
    if !moves.is_empty() {
        for (step, triangle) in triangles.iter_mut().enumerate() {
            checkpoint_at(step);
            triangle.corners = triangle.corners.map(|at| *moves.get(&at).unwrap_or(&at));
        }
        drop_copies(triangles, vertices);
    }
    targets
}

/// Finds the vertices that lie along edges.
pub struct Junctions<'a> {
    vertices: &'a Vertices,
    nearby: Nearby,
    /// How many more may be found. Edges that all overlap on one line would each find them all.
    allowance: usize,
}

impl<'a> Junctions<'a> {
    pub fn among(candidates: &[u32], vertices: &'a Vertices) -> Self {
        let nearby = Nearby::vertices(candidates, vertices);
        Self { vertices, nearby, allowance: 4 * candidates.len() + 4096 }
    }

    /// Those between the ends, in order, that are at most `reach` off the edge, and at most `slope`
    /// times as far off it as they are from its nearer end.
    pub fn along(&mut self, ends: [u32; 2], reach: f64, slope: f64) -> Vec<u32> {
        checkpoint();
        let [from, to] = ends.map(|end| self.vertices.at(end));
        let Some(direction) = (to - from).normalized() else { return Vec::new() };
        let length = (to - from).length();
        let mut found = Vec::new();
        let candidates = self.nearby.along([from, to], reach).filter(|at| !ends.contains(at));
        for vertex in candidates.take(self.allowance) {
            let offset = self.vertices.at(vertex) - from;
            let (along, off) = (offset.dot(direction), offset.cross(direction).length());
            let from_end = along.min(length - along);
            if from_end > 0.0 && off <= reach && off <= slope * from_end {
                found.push((along.to_bits(), vertex));
            }
        }
        self.allowance -= found.len();
        found.sort_unstable();
        found.into_iter().map(|(_, vertex)| vertex).collect()
    }
}

/// Splits triangles at the vertices of the rim that lie on their edges, and returns those vertices.
pub fn split_t_junctions(triangles: &mut Vec<Triangle>, vertices: &Vertices) -> Vec<u32> {
    let edges = Edges::of(triangles);
    let rim = edges.rim_vertices();
    let mut junctions = Junctions::among(&rim, vertices);
    let mut stops: HashMap<[u32; 2], Vec<u32>> = HashMap::default();
    let (mut all_stops, mut allowance) = (Vec::new(), 4 * triangles.len() + 4096);
    // Not only the rim's own edges: a flap on one makes its count even.
    for sides in edges.all() {
        let ends @ [a, b] = sides[0].ends;
        if rim.binary_search(&a).is_ok() && rim.binary_search(&b).is_ok() {
            let reach = vertices.reach(a).max(vertices.reach(b));
            let found = junctions.along(ends, reach, f64::INFINITY);
            if (1..=allowance).contains(&(found.len() * sides.len())) {
                allowance -= found.len() * sides.len();
                all_stops.extend(&found);
                stops.insert(ends, found);
            }
        }
    }
    if !stops.is_empty() {
        let mut parts = Vec::with_capacity(triangles.len() + all_stops.len());
        for (step, &triangle) in triangles.iter().enumerate() {
            checkpoint_at(step);
            split(triangle, &stops, &mut parts);
        }
        *triangles = parts;
        drop_copies(triangles, vertices);
    }
    all_stops
}

/// Fans each side from the corner that faces it by then, so that no part lies along a side.
fn split(triangle: Triangle, stops: &HashMap<[u32; 2], Vec<u32>>, parts: &mut Vec<Triangle>) {
    // From the lowest corner, so that copies are cut alike wherever each starts.
    let mut corners = triangle.corners;
    corners.rotate_left((0..3).min_by_key(|&at| triangle.corners[at]).unwrap_or(0));
    let [a, b, c] = corners;
    let [mut ab, bc, ca] = [(a, b), (b, c), (c, a)].map(|(from, to)| {
        let mut between = stops.get(&[from.min(to), from.max(to)]).cloned().unwrap_or_default();
        if from > to {
            between.reverse();
        }
        [vec![from], between, vec![to]].concat()
    });
    let mut fan = |path: &[u32], apex: u32| {
        let corners = path.windows(2).map(|step| [step[0], step[1], apex]);
        parts.extend(corners.map(|corners| Triangle { corners, ..triangle }));
    };
    if ab.len() > 2 {
        ab.pop();
        fan(&ca, ab[1]);
        fan(&ab[1..], c);
        fan(&bc, ab[ab.len() - 1]);
    } else if bc.len() > 2 {
        fan(&bc[..bc.len() - 1], a);
        fan(&ca, bc[bc.len() - 2]);
    } else if ca.len() > 2 {
        fan(&ca, b);
    } else {
        parts.push(triangle);
    }
}
