//! Which triangles meet at each edge, and the groups that this makes.
//!
//! A *patch* is a group of triangles joined by edges that have just two. A *piece* is one joined by
//! any edges.

use st3d_geometry::interrupt::{checkpoint_at, sort};

use crate::surface::Triangle;
use crate::vertices::Vertices;

/// One of a triangle's three sides.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Side {
    /// The lower vertex first.
    pub ends: [u32; 2],
    pub triangle: u32,
    /// The corner at which it starts, from 0 to 2.
    pub start: u8,
}

impl Side {
    pub fn length(&self, vertices: &Vertices) -> f64 {
        vertices.distance(self.ends[0], self.ends[1])
    }

    /// Whether the triangle runs along it from the lower vertex to the higher.
    pub fn ascends(&self, triangles: &[Triangle]) -> bool {
        triangles[self.triangle as usize].corners[usize::from(self.start)] == self.ends[0]
    }

    pub fn opposite_corner(&self, triangles: &[Triangle]) -> u32 {
        triangles[self.triangle as usize].corners[usize::from(self.start + 2) % 3]
    }
}

/// Valid until a triangle changes.
pub struct Edges {
    /// Sorted, so that those of one edge are together.
    sides: Vec<Side>,
    /// Where each edge starts in `sides`, and where the last ends.
    starts: Vec<u32>,
    of_triangle: Vec<[u32; 3]>,
}

impl Edges {
    pub fn of(triangles: &[Triangle]) -> Self {
        let mut sides = Vec::with_capacity(triangles.len() * 3);
        for (&Triangle { corners: [a, b, c], .. }, triangle) in triangles.iter().zip(0..) {
            checkpoint_at(triangle as usize);
            for (from, to, start) in [(a, b, 0), (b, c, 1), (c, a, 2)] {
                sides.push(Side { ends: [from.min(to), from.max(to)], triangle, start });
            }
        }
        sort(&mut sides);
        let (mut starts, mut of_triangle) = (vec![0], vec![[0; 3]; triangles.len()]);
        for (edge, around) in sides.chunk_by(|a, b| a.ends == b.ends).enumerate() {
            checkpoint_at(edge);
            for side in around {
                of_triangle[side.triangle as usize][usize::from(side.start)] = edge as u32;
            }
            starts.push(starts[edge] + around.len() as u32);
        }
        Self { sides, starts, of_triangle }
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn of_triangle(&self, triangle: u32) -> [u32; 3] {
        self.of_triangle[triangle as usize]
    }

    pub fn sides(&self, edge: u32) -> &[Side] {
        &self.sides[self.starts[edge as usize] as usize..self.starts[edge as usize + 1] as usize]
    }

    /// The sides of each edge.
    pub fn all(&self) -> impl Iterator<Item = &[Side]> {
        (0..self.count()).map(|edge| {
            checkpoint_at(edge);
            self.sides(edge as u32)
        })
    }

    /// The sides of each edge that has an odd number of them.
    pub fn rim(&self) -> impl Iterator<Item = &[Side]> {
        self.all().filter(|sides| sides.len() % 2 == 1)
    }

    /// In ascending order.
    pub fn rim_vertices(&self) -> Vec<u32> {
        let mut vertices: Vec<u32> = self.rim().flat_map(|sides| sides[0].ends).collect();
        sort(&mut vertices);
        vertices.dedup();
        vertices
    }

    /// The edges that have an odd number of these triangles.
    pub fn border(&self, members: &[u32]) -> Vec<u32> {
        let mut edges: Vec<u32> = members.iter().flat_map(|&at| self.of_triangle(at)).collect();
        sort(&mut edges);
        let uses = edges.chunk_by(|a, b| a == b);
        uses.filter(|uses| uses.len() % 2 == 1).map(|uses| uses[0]).collect()
    }

    pub fn patches(&self) -> Vec<Vec<u32>> {
        self.groups(|count| count == 2, |_, _| {})
    }

    pub fn pieces(&self) -> Vec<Vec<u32>> {
        self.groups(|_| true, |_, _| {})
    }

    /// Floods across the edges whose number of sides `joins` accepts. `entered` is given the side
    /// by which a triangle is left, and that by which a new one is entered.
    fn groups(
        &self,
        joins: impl Fn(usize) -> bool,
        mut entered: impl FnMut(&Side, &Side),
    ) -> Vec<Vec<u32>> {
        let mut is_reached = vec![false; self.of_triangle.len()];
        let mut is_crossed = vec![false; self.count()];
        let (mut groups, mut steps) = (Vec::new(), 0);
        for seed in 0..is_reached.len() {
            if std::mem::replace(&mut is_reached[seed], true) {
                continue;
            }
            let (mut group, mut done) = (vec![seed as u32], 0);
            while let Some(&triangle) = group.get(done) {
                checkpoint_at(steps);
                (done, steps) = (done + 1, steps + 1);
                for edge in self.of_triangle(triangle) {
                    let sides = self.sides(edge);
                    if !joins(sides.len())
                        || std::mem::replace(&mut is_crossed[edge as usize], true)
                    {
                        continue;
                    }
                    let exit = sides.iter().find(|side| side.triangle == triangle);
                    let exit = exit.expect("a triangle is among those of its own edge");
                    for side in sides {
                        if !std::mem::replace(&mut is_reached[side.triangle as usize], true) {
                            entered(exit, side);
                            group.push(side.triangle);
                        }
                    }
                }
            }
            groups.push(group);
        }
        groups
    }
}

/// Turns triangles over so that each patch faces one way: that of most of its facets' area.
pub fn orient(triangles: &mut [Triangle], vertices: &Vertices) {
    let mut differs = vec![false; triangles.len()];
    let patches = Edges::of(triangles).groups(
        |count| count == 2,
        |exit, entrance| {
            // Neighbours that agree run along their edge in opposite directions.
            let disagree = exit.ascends(triangles) == entrance.ascends(triangles);
            differs[entrance.triangle as usize] = differs[exit.triangle as usize] ^ disagree;
        },
    );
    for patch in patches {
        let mut votes = 0.0;
        for at in patch.iter().map(|&member| member as usize) {
            checkpoint_at(at);
            if !triangles[at].is_cap() {
                let area = vertices.area(triangles[at].corners);
                votes += if differs[at] ^ triangles[at].is_turned() { -area } else { area };
            }
        }
        for at in patch.into_iter().map(|member| member as usize) {
            if differs[at] ^ (votes < 0.0) {
                triangles[at].turn_over();
            }
        }
    }
}
