//! Closedness, rays, old values and cost.

use fastrand::Rng;
use st3d_geometry::{Mesh, vec3};
use st3d_prepared::{Closedness, PreparedMesh, interior, with_interior};
use st3d_scenes::shapes::{cube, merged, octahedron, point, tube};
use st3d_scenes::{awkward, mesh_of, moved, random_rotation};

use crate::support::{spoiled, with_solid};

/// The number of checkpoints that `work` passes, which is a measure of how much it searches.
fn steps_of(work: impl FnOnce()) -> usize {
    let steps = std::rc::Rc::new(std::cell::Cell::new(0));
    let counter = std::rc::Rc::clone(&steps);
    st3d_geometry::interrupt::replace_hook(Some(std::rc::Rc::new(move || {
        counter.set(counter.get() + 1)
    })));
    work();
    st3d_geometry::interrupt::replace_hook(None);
    steps.get()
}

#[test]
fn work_grows_with_the_mesh_and_not_with_its_square() {
    let turn = random_rotation(&mut Rng::with_seed(1));
    let cavities = |side: i32| {
        let at = |i: i32| {
            vec3(i % side, i / side % side, i / side / side).map(|step| f64::from(2 * step + 1))
        };
        let holes: Vec<Mesh> =
            (0..side.pow(3)).map(|i| moved(&cube(0.0, 1.0), |p| p + at(i))).collect();
        let outer = f64::from(2 * side + 2);
        (merged(holes.iter().chain([&cube(0.0, outer)])), outer.powi(3) - holes.len() as f64)
    };
    let tank = |sides: i32| {
        let skin = |radius, half: f64| {
            tube(&[-half, half].map(|z| (vec3(0.0, 0.0, z), radius)), sides as usize)
        };
        let section = f64::from(sides) / 2.0 * (std::f64::consts::TAU / f64::from(sides)).sin();
        (merged(&[skin(1.0, 5.0), skin(0.95, 4.95)]), section * (10.0 - 0.95 * 0.95 * 9.9))
    };
    let onion = |count: i32| {
        let skins: Vec<Mesh> = (1..=count).map(f64::from).map(|half| cube(-half, half)).collect();
        (merged(&skins), (1..=count).fold(0.0, |inner, half| f64::from(2 * half).powi(3) - inner))
    };
    for (small, large) in
        [(cavities(8), cavities(16)), (tank(500), tank(4000)), (onion(250), onion(2000))]
    {
        let [small, large] = [small, large].map(|(mesh, volume)| {
            steps_of(|| {
                with_solid(&moved(&mesh, &turn), |_, found| {
                    assert!((found.unwrap() / volume - 1.0).abs() < 1e-9)
                })
            })
        });
        assert!(large < 14 * small, "eight times the facets took {large} steps, from {small}");
    }
}

#[test]
fn version_1_gives_the_same_answers() {
    for name in ["cube", "ball"] {
        let bytes =
            std::fs::read(format!("{}/tests/version_1/{name}.p3d", env!("CARGO_MANIFEST_DIR")))
                .unwrap();
        let old = PreparedMesh::open(&bytes).unwrap();
        let (new, middle) = (with_interior(&old).unwrap(), old.summary().bounds.center());
        let new = PreparedMesh::open(&new).unwrap();
        assert_eq!(
            (old.summary().closedness, interior::holds(&new, middle)),
            (Closedness::NotStored, Ok(true))
        );
        with_solid(&old.to_mesh().unwrap(), |_, volume| {
            assert_eq!(interior::volume(&new), Ok(volume))
        });
    }
}

#[test]
fn rays_through_vertices_and_edges() {
    let rng = &mut Rng::with_seed(1);
    with_solid(&spoiled(rng, &octahedron(4.0), true), |holds, volume| {
        for at in (0..3000).map(|_| awkward::grid_point(rng, 5)) {
            let reach = at.x.abs() + at.y.abs() + at.z.abs();
            assert!(reach == 4.0 || holds(at) == (reach < 4.0), "{at:?}");
        }
        assert!((volume.unwrap() - 256.0 / 3.0).abs() < 1e-12);
    });
}

#[test]
fn a_mesh_with_any_border_has_no_interior() {
    let (open, flap) =
        (mesh_of(cube(0.0, 1.0).facets().take(11)), mesh_of(cube(5.0, 6.0).facets().take(1)));
    for mesh in [
        merged([&open, &open]),
        open,
        merged([&cube(0.0, 1.0), &flap]),
        point([0.5; 3]),
        Mesh::default(),
    ] {
        assert_eq!(
            with_solid(&mesh, |holds, volume| (holds(vec3(0.5, 0.4, 0.3)), volume)),
            (false, None)
        );
    }
}
