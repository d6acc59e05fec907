//! Simplification of one voxel by half-edge collapses, cheapest quadric error first.
//!
//! A collapse moves a vertex onto a neighbour, so that levels reuse original vertices. It needs no
//! manifold and keeps no topology: the deviations are measured afterwards, whatever it does.

use st3d_geometry::Vec3;

type Vector = Vec3<f32>;

/// How much moving across the voxel's border costs, against moving off its surface.
const BORDER_WEIGHT: f32 = 0.5;

/// Makes short edges go first where the surface is flat, which keeps facets well shaped.
const LENGTH_WEIGHT: f32 = 0.02;

/// A weighted sum of squared distances, as coefficients of the monomials in [`monomials`].
type Quadric = [f32; 12];

fn monomials(Vec3 { x, y, z }: Vector) -> Quadric {
    [x * x, y * y, z * z, x * y, y * z, z * x, x, y, z, 1.0, 0.0, 0.0]
}

/// To the plane through `point`, weighted by `weight` times the squared length of `normal`.
fn plane_quadric(normal: Vector, point: Vector, weight: f32) -> Quadric {
    let (Vec3 { x, y, z }, d) = (normal, -normal.dot(point));
    let (s, t) = (normal * weight, normal * (2.0 * weight));
    [
        s.x * x,
        s.y * y,
        s.z * z,
        t.x * y,
        t.y * z,
        t.z * x,
        t.x * d,
        t.y * d,
        t.z * d,
        weight * d * d,
        0.0,
        0.0,
    ]
}

fn point_quadric(point: Vector, weight: f32) -> Quadric {
    let t = point * (-2.0 * weight);
    [
        weight,
        weight,
        weight,
        0.0,
        0.0,
        0.0,
        t.x,
        t.y,
        t.z,
        weight * point.length_squared(),
        0.0,
        0.0,
    ]
}

fn add(sum: &mut Quadric, other: &Quadric) {
    sum.iter_mut().zip(other).for_each(|(sum, term)| *sum += term);
}

fn error(quadric: &Quadric, at: &Quadric) -> f32 {
    let [a, b, c, d]: [f32; 4] = std::array::from_fn(|i| {
        quadric[i] * at[i] + quadric[i + 4] * at[i + 4] + quadric[i + 8] * at[i + 8]
    });
    (a + c) + (b + d)
}

#[derive(Clone, Copy)]
struct Vertex {
    quadric: Quadric,
    monomials: Quadric,
    /// Where it has gone in this pass; itself if nowhere.
    moved_to: u8,
    /// Whether something has moved onto it in this pass.
    pinned: bool,
    /// Its cheapest collapse, as the bits of the error above the target's number.
    cheapest: u32,
}

#[derive(Default)]
pub(super) struct Simplifier {
    vertices: Vec<Vertex>,
    facets: Vec<[u8; 3]>,
    /// For each vertex, a bit for each vertex to which an odd number of facets joins it.
    odd_edges: Vec<[u64; 4]>,
    queue: Vec<u64>,
}

impl Simplifier {
    pub fn start(&mut self, points: &[Vector], facets: &[[u8; 3]]) {
        // Quadrics lose their precision far from the origin.
        let extent =
            points.iter().fold(f32::MIN_POSITIVE, |all, &p| all.max((p - points[0]).max_abs()));
        let scale = 1.0 / extent;
        let point = |i: u8| (points[usize::from(i)] - points[0]) * scale;
        self.vertices.clear();
        self.vertices.extend((0..points.len()).map(|i| Vertex {
            quadric: [0.0; 12],
            monomials: monomials(point(i as u8)),
            moved_to: i as u8,
            pinned: false,
            cheapest: 0,
        }));
        self.facets.clear();
        self.facets.extend_from_slice(facets);
        self.odd_edges.clear();
        self.odd_edges.resize(points.len(), [0; 4]);
        let slot = |from: u8, to: u8| (usize::from(from.min(to)), usize::from(from.max(to)));
        for (from, to) in facets.iter().flat_map(|&corners| edges(corners)) {
            let (row, bit) = slot(from, to);
            self.odd_edges[row][bit / 64] ^= 1 << (bit % 64);
        }
        for &corners in facets {
            let [a, b, c] = corners.map(point);
            let normal = (b - a).cross(c - a);
            let inverse_area = 1.0 / (normal.length() + 1e-12);
            let surface = plane_quadric(normal, a, inverse_area);
            for (from, to) in edges(corners) {
                add(&mut self.vertices[usize::from(from)].quadric, &surface);
                let (row, bit) = slot(from, to);
                if self.odd_edges[row][bit / 64] >> (bit % 64) & 1 == 1 {
                    let across = (point(to) - point(from)).cross(normal * inverse_area);
                    let border = plane_quadric(across, point(from), BORDER_WEIGHT);
                    add(&mut self.vertices[usize::from(from)].quadric, &border);
                    add(&mut self.vertices[usize::from(to)].quadric, &border);
                }
            }
        }
        let weight = LENGTH_WEIGHT / points.len() as f32;
        for (i, vertex) in self.vertices.iter_mut().enumerate() {
            add(&mut vertex.quadric, &point_quadric(point(i as u8), weight));
        }
    }

    /// Carries on from the last call, and returns between 1 and `target` facets.
    pub fn reduce_to(&mut self, target: usize) -> &[[u8; 3]] {
        while self.facets.len() > target {
            // A collapse removes about two facets. Far from the target, a pass makes many.
            self.collapse_cheapest(
                ((self.facets.len() - target) / 2).min(self.facets.len() / 4).max(1),
            );
            let spare = self.facets[0];
            let before = self.facets.len();
            let mut kept = 0;
            for i in 0..before {
                let [a, b, c] =
                    self.facets[i].map(|corner| self.vertices[usize::from(corner)].moved_to);
                self.facets[kept] = [a, b, c];
                kept += usize::from((a != b) & (b != c) & (c != a));
            }
            self.facets.truncate(kept);
            if kept == 0 {
                self.facets.push(spare);
            }
        }
        &self.facets
    }

    /// Makes up to `count` collapses that do not depend on each other.
    fn collapse_cheapest(&mut self, count: usize) {
        for vertex in &mut self.vertices {
            (vertex.cheapest, vertex.pinned) = (u32::MAX, false);
        }
        for (a, b) in self.facets.iter().flat_map(|&corners| edges(corners)) {
            for (from, to) in [(a, b), (b, a)] {
                let at = self.vertices[usize::from(to)].monomials;
                let vertex = &mut self.vertices[usize::from(from)];
                let offer = error(&vertex.quadric, &at).abs().to_bits() & !0xFF | u32::from(to);
                vertex.cheapest = vertex.cheapest.min(offer);
            }
        }
        self.queue.clear();
        let offers =
            self.vertices.iter().enumerate().filter(|(_, vertex)| vertex.cheapest != u32::MAX);
        self.queue
            .extend(offers.map(|(from, vertex)| u64::from(vertex.cheapest) << 8 | from as u64));
        self.queue.sort_unstable();
        let mut left = count;
        for &entry in &self.queue {
            let (from, to) = (entry as u8, (entry >> 8) as u8);
            let source = self.vertices[usize::from(from)];
            let target = &mut self.vertices[usize::from(to)];
            if left > 0 && from != to && !source.pinned && target.moved_to == to {
                add(&mut target.quadric, &source.quadric);
                target.pinned = true;
                self.vertices[usize::from(from)].moved_to = to;
                left -= 1;
            }
        }
    }
}

fn edges([a, b, c]: [u8; 3]) -> [(u8, u8); 3] {
    [(a, b), (b, c), (c, a)]
}
