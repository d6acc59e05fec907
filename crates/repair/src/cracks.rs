//! Fills hairline cracks with slivers, whatever the tolerance.
//!
//! City models are rounded to millimetres, so that a wall's corner misses the floor's edge by half
//! of one. Such a crack is a hole like any other, but it runs into the real holes, and cuts faces
//! off from their neighbours. Slivers change the rim just as welding and splitting would, and move
//! no vertex.

use foldhash::{HashMap, HashSet};
use st3d_geometry::interrupt::checkpoint;

use crate::copies::cancel_copies;
use crate::edges::Edges;
use crate::nearby::Nearby;
use crate::seams::Junctions;
use crate::surface::Triangle;
use crate::vertices::Vertices;

/// The widest crack, as a share of the length of the edges beside it.
const HAIRLINE: f64 = 5e-4;

/// Keeps the end of a short edge from being taken for a point along its long neighbour.
const STEEPEST_OPENING: f64 = 0.05;

/// Bounds the work where many long edges end close together.
const MOST_NEIGHBOURS: usize = 32;

/// Leads the rim past one of each two vertices that nearly meet, and returns the ones that it keeps.
pub fn bridge_gaps(triangles: &mut Vec<Triangle>, vertices: &Vertices) -> Vec<u32> {
    let edges = Edges::of(triangles);
    let (mut widths, mut rim_edges) = (HashMap::<u32, f64>::default(), HashSet::default());
    for ends @ [a, b] in edges.rim().map(|sides| sides[0].ends) {
        rim_edges.insert(ends);
        for end in ends {
            let width = widths.entry(end).or_default();
            *width = width.max(HAIRLINE * vertices.distance(a, b));
        }
    }
    let rim = edges.rim_vertices();
    let nearby = Nearby::vertices(&rim, vertices);
    let (mut stand_ins, mut kept) = (HashMap::default(), Vec::new());
    for &vertex in &rim {
        checkpoint();
        if stand_ins.contains_key(&vertex) {
            continue;
        }
        for other in nearby.around(vertices.at(vertex), widths[&vertex]).take(MOST_NEIGHBOURS) {
            if other > vertex
                && vertices.distance(vertex, other) <= widths[&vertex].min(widths[&other])
                && !rim_edges.contains(&[vertex, other])
            {
                stand_ins.entry(other).or_insert(vertex);
                kept.push(vertex);
            }
        }
    }
    let mut slivers = Vec::new();
    for sides in edges.rim() {
        let [a, b] = sides[0].ends;
        let [new_a, new_b] = [a, b].map(|end| *stand_ins.get(&end).unwrap_or(&end));
        if [new_a, new_b] != [a, b] {
            let width = vertices.distance(a, new_a).max(vertices.distance(b, new_b));
            let turned = sides[0].ascends(triangles);
            slivers.extend([[a, b, new_b], [a, new_b, new_a]].map(|at| sliver(at, width, turned)));
        }
    }
    add(triangles, slivers);
    kept
}

/// Leads the rim through the vertices that nearly lie on its edges, and returns them.
pub fn bridge_t_junctions(triangles: &mut Vec<Triangle>, vertices: &Vertices) -> Vec<u32> {
    let edges = Edges::of(triangles);
    let mut junctions = Junctions::among(&edges.rim_vertices(), vertices);
    let (mut slivers, mut all_stops) = (Vec::new(), Vec::new());
    for sides in edges.rim() {
        let [a, b] = sides[0].ends;
        let (length, turned) = (vertices.distance(a, b), sides[0].ascends(triangles));
        let stops = junctions.along([a, b], HAIRLINE * length, STEEPEST_OPENING);
        for (&stop, &next) in stops.iter().zip(stops.iter().skip(1).chain([&b])) {
            let width = 2.0 * vertices.area([a, b, stop]) / length;
            slivers.push(sliver([a, next, stop], width, turned));
        }
        all_stops.extend(stops);
    }
    add(triangles, slivers);
    all_stops
}

fn sliver([a, b, c]: [u32; 3], width: f64, turned: bool) -> Triangle {
    Triangle::cap(if turned { [a, c, b] } else { [a, b, c] }, width)
}

fn add(triangles: &mut Vec<Triangle>, slivers: Vec<Triangle>) {
    if !slivers.is_empty() {
        triangles.extend(slivers);
        cancel_copies(triangles);
    }
}
