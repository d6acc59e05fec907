//! A mesh's distinct triangles, and the triangles at each edge.

use foldhash::HashMap;
use st3d_geometry::interrupt::{checkpoint_at, sort};
use st3d_geometry::{Mesh, Point, has_three_corners};

use crate::sets::Sets;

/// The triangle of a facet that is a point or a line.
pub(crate) const NO_TRIANGLE: u32 = u32::MAX;

/// A facet and its copies, in any corner order. Forward is the order of the vertices' numbers.
#[derive(Clone, Copy)]
pub(crate) struct Triangle {
    pub forward_copies: u32,
    pub backward_copies: u32,
    /// The copy that stands for all of them.
    pub first_facet: u32,
    pub first_is_forward: bool,
}

/// A triangle at an edge.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct EdgeUse {
    /// The numbers of its ends, the lower in the upper half.
    ends: u64,
    pub triangle: u32,
    /// Whether the triangle, taken forward, runs from the lower end to the higher.
    pub rises: bool,
}

impl EdgeUse {
    fn new(low: u32, high: u32, triangle: u32, rises: bool) -> Self {
        Self { ends: u64::from(low) << 32 | u64::from(high), triangle, rises }
    }
}

pub(crate) struct Surface {
    pub triangles: Vec<Triangle>,
    pub triangle_of_facet: Vec<u32>,
    /// In the order of their edges. Those of triangles that are done with are taken out.
    uses: Vec<EdgeUse>,
}

impl Surface {
    pub fn of(mesh: &Mesh) -> Self {
        let (welded, vertex_count) = (welded_zeros(mesh.vertices()), mesh.vertices().len());
        let mut facets = Vec::with_capacity(mesh.corners().len());
        for (&corners, facet) in mesh.corners().iter().zip(0u32..) {
            checkpoint_at(facet as usize);
            let [a, b, c] = welded.as_ref().map_or(corners, |to| corners.map(|at| to[at as usize]));
            if has_three_corners(&[a, b, c]) {
                let (low, high) = (a.min(b).min(c), a.max(b).max(c));
                let is_forward = (a < b) ^ (b < c) ^ (a < c);
                facets.push(([low, a ^ b ^ c ^ low ^ high, high], facet, is_forward));
            }
        }
        let facets = sorted_by_vertex(facets, vertex_count, |(corners, ..)| corners[0]);

        let mut triangles = Vec::with_capacity(facets.len());
        let mut triangle_of_facet = vec![NO_TRIANGLE; mesh.corners().len()];
        let mut uses = Vec::with_capacity(3 * facets.len());
        for (copies, number) in facets.chunk_by(|p, q| p.0 == q.0).zip(0..) {
            checkpoint_at(number as usize);
            let ([a, b, c], first_facet, first_is_forward) = copies[0];
            let forward_copies = copies.iter().filter(|copy| copy.2).count() as u32;
            let backward_copies = copies.len() as u32 - forward_copies;
            triangles.push(Triangle {
                forward_copies,
                backward_copies,
                first_facet,
                first_is_forward,
            });
            copies.iter().for_each(|copy| triangle_of_facet[copy.1 as usize] = number);
            uses.extend([
                EdgeUse::new(a, b, number, true),
                EdgeUse::new(b, c, number, true),
                EdgeUse::new(a, c, number, false),
            ]);
        }
        drop(facets);
        let uses = sorted_by_vertex(uses, vertex_count, |edge| (edge.ends >> 32) as u32);
        Self { triangles, triangle_of_facet, uses }
    }

    /// The triangles at each edge.
    pub fn edges(&self) -> impl Iterator<Item = &[EdgeUse]> {
        self.uses.chunk_by(|p, q| p.ends == q.ends).enumerate().map(|(step, uses)| {
            checkpoint_at(step);
            uses
        })
    }

    pub fn has_edges(&self) -> bool {
        !self.uses.is_empty()
    }

    pub fn keep_triangles(&mut self, is_kept: impl Fn(u32) -> bool) {
        self.uses.retain(|edge| is_kept(edge.triangle));
    }

    /// The sets of triangles that are joined by edges.
    pub fn clusters(&self) -> Sets {
        let mut clusters = Sets::new(self.triangles.len());
        for uses in self.edges() {
            uses[1..].iter().for_each(|other| clusters.join(uses[0].triangle, other.triangle));
        }
        clusters
    }
}

/// New numbers that make -0 and 0 one, if the mesh has a -0. All other vertices are distinct already.
fn welded_zeros(vertices: &[Point]) -> Option<Vec<u32>> {
    vertices.iter().find(|vertex| vertex.to_bits().contains(&(-0f64).to_bits()))?;
    let mut first_with = HashMap::default();
    let welded = |(&vertex, number): (&Point, u32)| {
        checkpoint_at(number as usize);
        match vertex.to_array().contains(&0.0) {
            true => *first_with.entry(vertex.map(|x| x + 0.0).to_bits()).or_insert(number),
            false => number,
        }
    };
    Some(vertices.iter().zip(0..).map(welded).collect())
}

/// Sorts items whose order starts with a vertex. Counting does most of it, since a vertex has few.
fn sorted_by_vertex<T: Ord + Copy + Default>(
    items: Vec<T>,
    vertex_count: usize,
    vertex: impl Fn(&T) -> u32,
) -> Vec<T> {
    let mut places = vec![0u32; vertex_count + 1];
    items.iter().for_each(|item| places[vertex(item) as usize + 1] += 1);
    (1..places.len()).for_each(|at| places[at] += places[at - 1]);
    let mut sorted = vec![T::default(); items.len()];
    for (step, item) in items.iter().enumerate() {
        checkpoint_at(step);
        let place = &mut places[vertex(item) as usize];
        sorted[*place as usize] = *item;
        *place += 1;
    }
    let mut start = 0;
    for (step, &end) in places.iter().enumerate() {
        checkpoint_at(step);
        sort(&mut sorted[start..end as usize]);
        start = end as usize;
    }
    sorted
}
