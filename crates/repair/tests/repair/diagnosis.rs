//! The problems that are named, and their places.

use st3d_geometry::{Facet, Mesh, vec3};
use st3d_repair::{Problem, why_open};
use st3d_scenes::mesh_of;
use st3d_scenes::shapes::{cube, merged, point, triangle};

fn problems(mesh: &Mesh) -> Vec<(Problem, Mesh)> {
    let mut found = Vec::new();
    why_open(mesh, |problem, place| found.push((problem, place.clone()))).unwrap();
    found
}

#[test]
fn a_hole_is_its_rim_as_lines() {
    let open = mesh_of(cube(0.0, 1.0).facets().take(10)).with_srid(7415).unwrap();
    let [(Problem::Hole, rim)] = &problems(&open)[..] else { panic!("{:?}", problems(&open)) };
    assert_eq!((rim.corners().len(), rim.vertices().len(), rim.srid()), (4, 4, 7415));
    assert!(rim.facets().all(|[a, b, c]| b == c && a.z == 1.0 && (b - a).length() == 1.0));
}

#[test]
fn a_t_junction_and_a_gap_are_points() {
    for miss in [0.0, 1e-16, 1e-4] {
        let mut facets: Vec<Facet> = cube(0.0, 1.0).facets().collect();
        let [a, b, c] = facets.pop().unwrap();
        let middle = (b + c) * 0.5 + vec3(0.0, miss, miss);
        facets.extend([[a, b, middle], [a, middle, c]]);
        assert_eq!(problems(&mesh_of(facets)), [(Problem::TJunction, point(middle.to_array()))]);
    }
    for miss in [1e-16, 1e-4] {
        let mut facets: Vec<Facet> = cube(0.0, 1.0).facets().collect();
        facets[8][0].z += miss;
        assert_eq!(problems(&mesh_of(facets)), [(Problem::Gap, point([0.0; 3]))]);
    }
}

#[test]
fn a_flap_is_its_facets() {
    let fin = triangle([[0.0; 3], [1.0, 0.0, 0.0], [0.0, -1.0, -1.0]]);
    assert_eq!(problems(&merged([&cube(0.0, 1.0), &fin])), [(Problem::Flap, fin.clone())]);
    assert_eq!(problems(&fin), [(Problem::Flap, fin)]);
}

#[test]
fn points_and_lines_only_matter_alone() {
    let dot = point([3.0; 3]);
    assert_eq!(problems(&Mesh::default()), []);
    assert_eq!(problems(&merged([&cube(0.0, 1.0), &dot])), []);
    assert_eq!(problems(&dot), [(Problem::NoSurface, dot)]);
}
