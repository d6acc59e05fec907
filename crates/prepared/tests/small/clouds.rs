//! Meshes of many points and lines: their levels, and which side of a solid their parts are on.

use std::cell::Cell;

use fastrand::Rng;
use st3d_geometry::{Facet, Mesh, Point, vec3};
use st3d_prepared::interior::{Side, has_part_on, holds};
use st3d_prepared::{
    Closedness, Options, PreparedMesh, Search, Voxel, VoxelSource, prepare, validate,
};
use st3d_scenes::shapes::{cube, merged, sphere};
use st3d_scenes::{awkward, mesh_of, moved, random_direction, random_point};

fn prepared(mesh: &Mesh) -> Vec<u8> {
    prepare(mesh, &Options::default()).unwrap()
}

#[test]
fn the_levels_of_points_and_lines_hold() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..30 {
        let (place, is_on_grid) = (awkward::random_placement(rng), rng.bool());
        let facet = |_| {
            let [p, q] = [(); 2]
                .map(|()| if is_on_grid { awkward::grid_point(rng, 2) } else { random_point(rng) });
            rng.choice([[p, p, p], [p, q, q], [p, q, p]]).unwrap().map(&place)
        };
        let bytes = prepared(&mesh_of((0..200).map(facet)));
        validate(&bytes).unwrap();
        let summary = PreparedMesh::open(&bytes).unwrap().summary();
        assert_eq!((summary.level_count, summary.closedness), (2, Closedness::NoSurface));
    }
}

/// The solid is the cube from -8 to 8 without the one from -4 to 4. All that is made here keeps off
/// its surface, but may come as near as a ten-thousandth, and lies on a grid, so that boxes touch and are flat.
#[test]
fn sides_are_those_of_the_parts_one_by_one() {
    let rng = &mut Rng::with_seed(2);
    let solid = merged([&cube(-8.0, 8.0), &cube(-4.0, 4.0)]);
    let is_inside = |p: Point| (4.0..8.0).contains(&p.max_abs());
    let mut outcomes = [0; 3];
    for _ in 0..300 {
        let (place, mostly_inside) = (awkward::random_placement(rng), rng.bool());
        let (center, reach) = (awkward::grid_point(rng, 6), rng.i32(1..7));
        let nudge = |rng: &mut Rng| rng.choice([-0.25, -1e-3, 1e-3, 0.25]).unwrap();
        let mut starts: Vec<Point> = (0..rng.usize(2..1500))
            .map(|_| (center + awkward::grid_point(rng, reach)).map(|c| c + nudge(rng)))
            .collect();
        let stray = starts.iter().copied().find(|&p| is_inside(p) != mostly_inside);
        starts.retain(|&p| is_inside(p) == mostly_inside);
        starts.extend(stray.filter(|_| rng.bool()));
        // Parts of eight facets or more are listed.
        let facets_each = rng.choice([1, 1, 9]).unwrap();
        let line = |&p: &Point| -> Vec<Facet> {
            let at = |step: i32| p + vec3(f64::from(step) * 1e-4, 0.0, 0.0);
            (0..facets_each).map(|step| [at(step), at(step + 1), at(step + 1)]).collect()
        };
        let inner = mesh_of(starts.iter().flat_map(line));
        // A placement that is far off and tiny would round points onto the surface.
        let [origin, unit] = [0.0, 1.0].map(|at| place(Point::splat(at)));
        let keeps_apart = (unit - origin).max_abs() > origin.max_abs() * 1e-9;
        if inner.is_empty() || !keeps_apart {
            continue;
        }
        let bytes = [&solid, &inner].map(|mesh| prepared(&moved(mesh, &place)));
        let [outer, inner] = bytes.each_ref().map(|bytes| PreparedMesh::open(bytes).unwrap());
        let found = [Side::Inside, Side::Outside].map(|side| has_part_on(side, &outer, &inner));
        let expected = [true, false].map(|side| starts.iter().any(|&p| is_inside(p) == side));
        assert_eq!(found, expected.map(Ok));
        outcomes[usize::from(expected[0]) + 2 * usize::from(expected[1]) - 1] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 20), "{outcomes:?}");
}

/// Counts each visit to the outline or to a voxel, and those to voxels alone.
struct Counted<'a> {
    mesh: PreparedMesh<'a>,
    visits: Cell<usize>,
    voxels: Cell<usize>,
}

fn counted(bytes: &[u8]) -> Counted<'_> {
    Counted { mesh: PreparedMesh::open(bytes).unwrap(), visits: Cell::new(0), voxels: Cell::new(0) }
}

impl VoxelSource for Counted<'_> {
    fn outline(&self) -> &PreparedMesh<'_> {
        self.visits.set(self.visits.get() + 1);
        &self.mesh
    }

    fn with_voxel(&self, index: u32, work: &mut dyn FnMut(&Voxel) -> Search) -> Search {
        self.visits.set(self.visits.get() + 1);
        self.voxels.set(self.voxels.get() + 1);
        self.mesh.with_voxel(index, work)
    }
}

#[test]
fn a_cloud_takes_far_less_than_a_ray_for_each_point() {
    const COUNT: usize = 200_000;
    let (rng, ball) = (&mut Rng::with_seed(3), prepared(&sphere(100, 100)));
    let within: Vec<Point> =
        (0..COUNT).map(|_| random_direction(rng) * 0.9 * rng.f64().cbrt()).collect();
    let mut around: Vec<Point> = (0..4 * COUNT).map(|_| random_point(rng)).collect();
    around.retain(|p| p.length() > 1.1);
    for (points, side) in [(within, Side::Outside), (around, Side::Inside)] {
        let cloud = prepared(&mesh_of(points.iter().map(|&p| [p; 3])));
        let [outer, inner] = [&ball, &cloud].map(|bytes| counted(bytes));
        assert!(points.iter().all(|&p| holds(&outer, p) == Ok(side == Side::Outside)));
        let one_by_one = outer.visits.take();
        assert_eq!(has_part_on(side, &outer, &inner), Ok(false));
        let visits = outer.visits.get() + inner.visits.get();
        assert!(visits * 10 < one_by_one, "{visits} visits against {one_by_one}");
    }
}

#[test]
fn of_a_few_long_lines_only_the_starts_are_read() {
    let coil = |radius: f64| {
        let at = move |step: u32| {
            let turn = f64::from(step) / 100.0;
            vec3(turn.cos() * radius, turn.sin() * radius, turn / 1000.0)
        };
        (0..20_000).map(move |step| [at(step), at(step + 1), at(step + 1)])
    };
    let bytes = [sphere(20, 20), mesh_of(coil(0.5).chain(coil(0.6)))].map(|mesh| prepared(&mesh));
    let [outer, inner] = bytes.each_ref().map(|bytes| counted(bytes));
    assert_eq!(has_part_on(Side::Outside, &outer, &inner), Ok(false));
    assert_eq!(inner.voxels.get(), 2);
}
