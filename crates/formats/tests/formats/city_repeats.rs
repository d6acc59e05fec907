//! A city object's geometries at one LoD: what they repeat is read once, and other parts are kept.

use fastrand::Rng;
use serde_json::{Value, json};
use st3d_geometry::Mesh;
use st3d_prepared::{Options, PreparedMesh, interior, prepare};

use crate::support::*;

type Surfaces = Vec<Vec<Vec<usize>>>;

/// The vertices are the corners of a row of cubes of side 2, twice over, and then an awning's tip.
const COPY: usize = 20;
const TIP: usize = 2 * COPY;

fn cube(at: usize) -> Surfaces {
    let faces =
        [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]];
    faces.map(|face| vec![face.map(|corner| corner + 4 * at).to_vec()]).to_vec()
}

fn awning() -> Surfaces {
    vec![vec![vec![0, 1, TIP]], vec![vec![1, 0, TIP]]]
}

fn geometry(kind: &str, boundaries: impl serde::Serialize) -> Value {
    json!({"type": kind, "lod": "2", "boundaries": boundaries})
}

fn instance(anchor: usize) -> Value {
    json!({"type": "GeometryInstance", "template": 0, "boundaries": [anchor],
           "transformationMatrix": [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1]})
}

fn read(geometries: &[Value]) -> Mesh {
    let row =
        (0..COPY).map(|i| [i / 4 * 2, [0, 2, 2, 0][i % 4], [0, 0, 2, 2][i % 4]].map(|x| x as i32));
    let vertices: Vec<_> = row.clone().chain(row).chain([[-1, 1, 0]]).collect();
    let templates =
        json!({"templates": [geometry("MultiSurface", cube(0))], "vertices-templates": vertices});
    let city = json!({"type": "CityJSON", "vertices": vertices, "geometry-templates": templates,
                      "CityObjects": {"house": {"geometry": geometries}}});
    mesh(city.to_string())
}

/// The same surfaces in another order, some flipped, from other corners, and by other indices.
fn restated(rng: &mut Rng, mut surfaces: Surfaces) -> Surfaces {
    rng.shuffle(&mut surfaces);
    for ring in surfaces.iter_mut().flatten() {
        ring.rotate_left(rng.usize(..3));
        if rng.bool() {
            ring.reverse();
        }
        ring.iter_mut().filter(|index| **index < COPY).for_each(|at| *at += COPY * rng.usize(..2));
    }
    surfaces
}

#[test]
fn a_solid_with_its_own_surfaces_is_read_once() {
    let (rng, house) = (&mut Rng::with_seed(1), [cube(0), awning()].concat());
    let alone = read(&[geometry("Solid", [&house])]);
    let stored = prepare(&alone, &Options::default()).unwrap();
    assert_eq!((alone.corners().len(), alone.area()), (14, 26.0));
    let prepared = PreparedMesh::open(&stored).unwrap();
    assert_eq!(interior::volume(&prepared).unwrap(), Some(8.0));
    for _ in 0..200 {
        let solids = [geometry("Solid", [&house]), geometry("MultiSolid", [[&house]])];
        let mut geometries = vec![solids[rng.usize(..2)].clone()];
        for _ in 0..rng.usize(1..4) {
            let mut surfaces = restated(rng, house.clone());
            surfaces.truncate(rng.usize(1..16));
            let kind = ["MultiSurface", "CompositeSurface"][rng.usize(..2)];
            geometries.insert(rng.usize(..=geometries.len()), geometry(kind, surfaces));
        }
        if rng.bool() {
            geometries.push(geometry("CompositeSolid", [[restated(rng, house.clone())]]));
        }
        assert_eq!(read(&geometries), alone, "{geometries:?}");
    }
}

#[test]
fn other_kinds_of_repeat() {
    let (solid, surfaces) = (geometry("Solid", [cube(0)]), geometry("MultiSurface", cube(0)));
    let halves =
        |face: &Vec<Vec<usize>>| [[1, 2, 3], [3, 0, 1]].map(|at| [at.map(|at| face[0][at])]);
    let triangles: Vec<_> = cube(0).iter().flat_map(halves).collect();
    assert_eq!(read(&[geometry("MultiSurface", triangles), solid.clone()]).area(), 24.0);
    assert_eq!(read(&[instance(0), instance(COPY), solid]).area(), 24.0);
    assert_eq!(read(&[geometry("MultiSurface", &cube(0)[..2]), surfaces]).area(), 24.0);

    let pair = geometry("CompositeSolid", [[cube(0)], [cube(1)]]);
    let outside = geometry("MultiSurface", [&cube(0)[..1], &cube(0)[2..], &cube(1)[1..]].concat());
    assert_eq!(read(&[outside, pair.clone()]), read(&[pair]));
}

#[test]
fn different_parts_are_all_kept() {
    let solid = |at| geometry("Solid", [cube(at)]);
    let surfaces = |at| geometry("MultiSurface", cube(at));
    for neighbours in [
        vec![solid(0), solid(1)],
        vec![solid(0), surfaces(1)],
        vec![surfaces(0), surfaces(1)],
        vec![surfaces(0), solid(0), surfaces(1), solid(1)],
        vec![instance(0), instance(4)],
        vec![solid(0), surfaces(3)],
        vec![geometry("CompositeSolid", [[cube(0)], [cube(1)]]), surfaces(1)],
    ] {
        assert_eq!(read(&neighbours).area(), 48.0, "{neighbours:?}");
    }
    for (extra, area) in [(&awning()[..], 26.0), (&awning()[..1], 25.0)] {
        let with_extra = geometry("MultiSurface", [&cube(0), extra].concat());
        assert_eq!(read(&[solid(0), with_extra]).area(), area);
    }
    let outline = geometry("MultiLineString", [[0, 1, 2, 3, 0]]);
    assert_eq!(read(&[solid(0), outline, geometry("MultiPoint", [0])]).corners().len(), 17);
}
