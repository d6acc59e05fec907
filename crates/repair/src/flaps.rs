//! Takes out what bounds no volume: fins, eaves, partitions and loose sheets.

use std::cmp::Reverse;

use st3d_geometry::Aabb;
use st3d_geometry::interrupt::{checkpoint, sort};

use crate::edges::{Edges, Side, orient};
use crate::nearby::Nearby;
use crate::partitions::partitions;
use crate::pieces::{Measures, Shape, is_bent, shape_of};
use crate::surface::{Triangle, pick, remove};
use crate::vertices::Vertices;

pub type Flap = Vec<Triangle>;

/// A flap may only show once those on it have gone. Each round takes a pass over the mesh.
const MOST_ROUNDS: usize = 6;

/// Bounds the work where very many boxes overlap, or very many triangles share an edge.
const MOST_NEIGHBOURS: usize = 64;

/// Takes the flaps that hang on edges of three or more facets, and leaves the rest oriented.
pub fn take_attached(triangles: &mut Vec<Triangle>, vertices: &Vertices) -> Vec<Flap> {
    orient(triangles, vertices);
    let mut flaps = take(triangles, &partitions(triangles, vertices));
    if !flaps.is_empty() {
        orient(triangles, vertices);
    }
    for _ in 0..MOST_ROUNDS {
        let found = take_round(triangles, vertices);
        if found.is_empty() {
            break;
        }
        flaps.extend(found);
        orient(triangles, vertices);
    }
    flaps
}

/// A wall between a hole and a fin is as thin as the fin. So the likeliest flaps go first, and each
/// only if that still shortens the rim. They are flat, stand at an angle, hang on few edges, and
/// have much free border.
fn take_round(triangles: &mut Vec<Triangle>, vertices: &Vertices) -> Vec<Flap> {
    let edges = Edges::of(triangles);
    let mut counts: Vec<usize> = edges.all().map(<[_]>::len).collect();
    let length = |edge: u32| edges.sides(edge)[0].length(vertices);
    let length_where = |border: &[u32], counts: &[usize], holds: fn(usize) -> bool| {
        let matching = border.iter().filter(|&&edge| holds(counts[edge as usize]));
        matching.fold(0.0, |sum, &edge| sum + length(edge))
    };
    let is_in_the_way = |border: &[u32], counts: &[usize]| {
        border.iter().any(|&edge| counts[edge as usize] > 2)
            && length_where(border, counts, |count| count % 2 == 1)
                > length_where(border, counts, |count| count % 2 == 0)
    };
    let mut candidates = Vec::new();
    for mut patch in edges.patches() {
        checkpoint();
        sort(&mut patch);
        let border = edges.border(&patch);
        if !is_in_the_way(&border, &counts) {
            continue;
        }
        let free = length_where(&border, &counts, |count| count == 1)
            / length_where(&border, &counts, |_| true);
        let own = pick(triangles, &patch);
        let is_bent = is_bent(&own, vertices);
        let odd_hinges = length_where(&border, &counts, |count| count > 2 && count % 2 == 1);
        if needed_length(&border, is_bent, &edges, triangles, vertices) > odd_hinges {
            continue;
        }
        let shape = shape_of(&own, vertices);
        if shape == Shape::Sheet || (shape == Shape::Band && free > 0.0) {
            let is_flush =
                border.iter().any(|&edge| is_flush(edges.sides(edge), &patch, triangles, vertices));
            let hinges = border.iter().filter(|&&edge| counts[edge as usize] > 2).count();
            let order = (free == 0.0, shape, is_bent, is_flush, hinges, Reverse(free.to_bits()));
            candidates.push((order, patch, border));
        }
    }
    candidates.sort_by_key(|(order, ..)| *order);
    let mut flaps = Vec::new();
    for (_, patch, border) in candidates {
        checkpoint();
        if is_in_the_way(&border, &counts) {
            let sides = patch.iter().flat_map(|&member| edges.of_triangle(member));
            sides.for_each(|edge| counts[edge as usize] -= 1);
            flaps.push(patch);
        }
    }
    take(triangles, &flaps)
}

/// How much of a patch's border its neighbours need, as where houses meet: as many triangles run
/// either way along it. That also holds for two fins, or two sheets of ground, that face each other
/// across a surface. But a fin is flat and hangs on one line, and ground hangs on a ring, whereas a
/// house's corner is bent, and a wall stands between two lines.
fn needed_length(
    border: &[u32],
    is_bent: bool,
    edges: &Edges,
    triangles: &[Triangle],
    vertices: &Vertices,
) -> f64 {
    let is_balanced = |sides: &&[Side]| {
        sides.len() <= MOST_NEIGHBOURS
            && 2 * sides.iter().filter(|side| side.ascends(triangles)).count() == sides.len()
    };
    let balanced = border.iter().map(|&edge| edges.sides(edge)).filter(is_balanced);
    let hinges: Vec<[u32; 2]> = balanced.map(|sides| sides[0].ends).collect();
    let mut ends = hinges.concat();
    sort(&mut ends);
    let lines = ends.chunk_by(|a, b| a == b).filter(|uses| uses.len() % 2 == 1).count() / 2;
    if lines < if is_bent { 1 } else { 2 } {
        return 0.0;
    }
    hinges.into_iter().map(|[a, b]| vertices.distance(a, b)).sum()
}

/// Whether a sorted patch carries on the plane of another triangle at this edge.
fn is_flush(sides: &[Side], patch: &[u32], triangles: &[Triangle], vertices: &Vertices) -> bool {
    let [from, to] = sides[0].ends.map(|end| vertices.at(end));
    let normal = |side: &Side| {
        let way = vertices.at(side.opposite_corner(triangles)) - from;
        (to - from).cross(way).normalized().unwrap_or_default()
    };
    let sides = sides.iter().take(MOST_NEIGHBOURS);
    let own = sides.clone().find(|side| patch.binary_search(&side.triangle).is_ok());
    own.map(normal).is_some_and(|own| sides.map(normal).any(|other| (own + other).length() < 2e-3))
}

/// Where a piece is, and its area.
pub struct Extent {
    bounds: Aabb,
    pub area: f64,
}

impl Extent {
    pub fn of(piece: &[Triangle], vertices: &Vertices) -> Self {
        let corners = piece.iter().flat_map(|triangle| triangle.corners);
        let bounds = Aabb::around(corners.map(|corner| vertices.at(corner)));
        Self { bounds, area: Measures::of(piece, vertices).facet_area }
    }
}

/// Takes the pieces that are sheets, and the bands that lie at a larger solid, as loose eaves do.
/// `closed` are the mesh's other pieces.
pub fn take_loose(
    triangles: &mut Vec<Triangle>,
    closed: &[Extent],
    vertices: &Vertices,
) -> Vec<Flap> {
    let (mut flaps, mut bands, mut open) = (Vec::new(), Vec::new(), Vec::new());
    for members in Edges::of(triangles).pieces() {
        checkpoint();
        let piece = pick(triangles, &members);
        match shape_of(&piece, vertices) {
            Shape::Sheet => flaps.push(members),
            Shape::Band => bands.push((members, Extent::of(&piece, vertices))),
            Shape::Solid => open.push(Extent::of(&piece, vertices)),
        }
    }
    let solids: Vec<&Extent> = closed.iter().chain(&open).collect();
    let nearby = Nearby::boxes((0..).zip(solids.iter().map(|solid| solid.bounds)));
    for (members, band) in bands {
        checkpoint();
        let mut neighbours = nearby.meeting(band.bounds).take(MOST_NEIGHBOURS);
        if neighbours.any(|at| solids[at as usize].area > band.area) {
            flaps.push(members);
        }
    }
    take(triangles, &flaps)
}

/// Takes the closed patches in which a cap lies flat on a flap, as it does on one that hung from a
/// hole's rim.
pub fn take_covered(triangles: &mut Vec<Triangle>, vertices: &Vertices) -> Vec<Flap> {
    let edges = Edges::of(triangles);
    let mut patches = edges.patches();
    patches.retain(|members| {
        checkpoint();
        let patch = pick(triangles, members);
        patch.iter().any(Triangle::is_cap)
            && !Measures::of(&patch, vertices).has_volume()
            && edges.border(members).is_empty()
    });
    take(triangles, &patches)
}

fn take(triangles: &mut Vec<Triangle>, groups: &[Vec<u32>]) -> Vec<Flap> {
    let flaps = groups.iter().map(|members| pick(triangles, members)).collect();
    let mut is_dropped = vec![false; triangles.len()];
    groups.iter().flatten().for_each(|&member| is_dropped[member as usize] = true);
    remove(triangles, &is_dropped);
    flaps
}
