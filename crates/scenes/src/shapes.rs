//! Plain shapes. Closed ones face outward.

use std::f64::consts::{PI, TAU};

use st3d_geometry::{Facet, Mesh, Point, vec3};

use crate::mesh_of;

pub fn point(at: [f64; 3]) -> Mesh {
    triangle([at; 3])
}

pub fn triangle(corners: [[f64; 3]; 3]) -> Mesh {
    mesh_of([corners.map(Point::from)])
}

/// Twelve facets. The last two are the top.
pub fn cuboid(low: [f64; 3], high: [f64; 3]) -> Mesh {
    const FACES: [[usize; 4]; 6] =
        [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]];
    let corner = |bits: usize| vec3(0, 1, 2).map(|axis| [low, high][bits >> axis & 1][axis]);
    mesh_of(FACES.into_iter().flat_map(|face| quad(face.map(corner))))
}

pub fn cube(low: f64, high: f64) -> Mesh {
    cuboid([low; 3], [high; 3])
}

pub fn octahedron(radius: f64) -> Mesh {
    mesh_of((0..8).map(|octant: u32| {
        let [x, y, z] =
            [0, 1, 2].map(|axis| if octant >> axis & 1 == 0 { radius } else { -radius });
        let (x, y, z) = (vec3(x, 0.0, 0.0), vec3(0.0, y, 0.0), vec3(0.0, 0.0, z));
        if octant.count_ones().is_multiple_of(2) { [x, y, z] } else { [x, z, y] }
    }))
}

/// A unit sphere of `2 * rings * sides` facets.
pub fn sphere(rings: usize, sides: usize) -> Mesh {
    let circles: Vec<Vec<Point>> = (1..=rings)
        .map(|ring| {
            let (radius, z) = (PI * ring as f64 / (rings + 1) as f64).sin_cos();
            circle(sides).map(|(x, y)| vec3(radius * x, radius * y, -z)).collect()
        })
        .collect();
    mesh_of(skin(vec3(0.0, 0.0, -1.0), &circles, vec3(0.0, 0.0, 1.0)))
}

/// A closed tube through two or more centres, each with its radius.
pub fn tube(path: &[(Point, f64)], sides: usize) -> Mesh {
    let mut across = vec3(0.36, 0.48, 0.8);
    let circles: Vec<Vec<Point>> = (0..path.len())
        .map(|i| {
            let along = path[(i + 1).min(path.len() - 1)].0 - path[i.saturating_sub(1)].0;
            let up = along.cross(across).normalized().expect("the path moves on");
            across = up.cross(along).normalized().expect("the path moves on");
            let (center, radius) = path[i];
            circle(sides).map(|(x, y)| center + (across * x + up * y) * radius).collect()
        })
        .collect();
    mesh_of(skin(path[0].0, &circles, path[path.len() - 1].0))
}

/// An open surface over the square from -1 to 1, of `2 * cells * cells` facets.
pub fn terrain(cells: usize, height: impl Fn(f64, f64) -> f64) -> Mesh {
    let at = |i: usize, j: usize| {
        let [x, y] = [i, j].map(|step| 2.0 * step as f64 / cells as f64 - 1.0);
        vec3(x, y, height(x, y))
    };
    mesh_of((0..cells * cells).flat_map(|cell| {
        let (i, j) = (cell / cells, cell % cells);
        quad([at(i, j), at(i + 1, j), at(i + 1, j + 1), at(i, j + 1)])
    }))
}

/// All facets of several meshes as one.
pub fn merged<'a>(parts: impl IntoIterator<Item = &'a Mesh>) -> Mesh {
    mesh_of(parts.into_iter().flat_map(Mesh::facets))
}

fn quad([a, b, c, d]: [Point; 4]) -> [Facet; 2] {
    [[a, b, c], [a, c, d]]
}

fn circle(sides: usize) -> impl Iterator<Item = (f64, f64)> {
    (0..sides).map(move |i| TAU * i as f64 / sides as f64).map(|angle| (angle.cos(), angle.sin()))
}

/// Joins consecutive circles, and closes the ends with fans.
fn skin(start: Point, circles: &[Vec<Point>], end: Point) -> Vec<Facet> {
    let (first, last) = (&circles[0], &circles[circles.len() - 1]);
    let mut facets = Vec::new();
    for i in 0..first.len() {
        let next = (i + 1) % first.len();
        facets.extend([[start, first[next], first[i]], [end, last[i], last[next]]]);
        for pair in circles.windows(2) {
            facets.extend(quad([pair[0][i], pair[0][next], pair[1][next], pair[1][i]]));
        }
    }
    facets
}
