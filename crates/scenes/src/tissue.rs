//! Branching vessels and the nuclei around them, in micrometres.

use fastrand::Rng;
use st3d_geometry::{Mesh, Point, vec3};

use crate::shapes::{merged, sphere, tube};
use crate::{between, moved, random_direction, random_point, random_rotation};

/// The block of tissue that one vessel supplies.
const BLOCK: Point = vec3(230.0, 190.0, 1500.0);

pub const NUCLEI_PER_VESSEL: usize = 200;

/// A lumpy ellipsoid of 300 facets, about 12 across.
pub fn nucleus(rng: &mut Rng, center: Point) -> Mesh {
    let radii = vec3((), (), ()).map(|()| between(rng, 4.8, 7.2));
    let (wave, turn) = (random_direction(rng) * 3.0, random_rotation(rng));
    moved(&sphere(10, 15), |p| {
        let lump = 1.0 + 0.08 * p.dot(wave).sin();
        center + turn(vec3(p.x * radii.x, p.y * radii.y, p.z * radii.z) * lump)
    })
}

/// Folded balls of 20,000 facets, about 200 across, on a grid so close that neighbours may overlap.
pub fn lobes(rng: &mut Rng, count: usize) -> impl Iterator<Item = Mesh> {
    let side = (1..).find(|side| side * side * side >= count).expect("cubes grow without end");
    (0..count).map(move |i| {
        let center =
            vec3(i % side, i / side % side, i / side / side).map(|step| step as f64 * 200.0);
        let waves = [2.0, 5.0, 11.0, 23.0].map(|rate| (random_direction(rng) * rate, 0.3 / rate));
        let turn = random_rotation(rng);
        moved(&sphere(80, 125), |p| {
            let folds: f64 = waves.iter().map(|&(wave, depth)| depth * p.dot(wave).sin()).sum();
            center + turn(p) * (100.0 * (1.0 + folds))
        })
    })
}

/// A trunk along the block with two generations of branches: about 30,000 facets.
pub fn vessel(rng: &mut Rng, center: Point) -> Mesh {
    let mut tubes = Vec::new();
    let start = center - vec3(0.0, 0.0, BLOCK.z * 0.48);
    let trunk = Branch { start, heading: vec3(0.0, 0.0, 1.0), radius: 16.0, steps: 240 };
    trunk.grow(rng, center, &[9, 3], &mut tubes);
    merged(&tubes)
}

/// Vessels on a grid of blocks, and nuclei scattered through each block.
pub fn tissue(rng: &mut Rng, vessel_count: usize) -> (Vec<Mesh>, Vec<Mesh>) {
    let (mut vessels, mut nuclei) = (Vec::new(), Vec::new());
    for center in block_centers(vessel_count) {
        vessels.push(vessel(rng, center));
        nuclei.extend((0..NUCLEI_PER_VESSEL).map(|_| nucleus_in_block(rng, center)));
    }
    (vessels, nuclei)
}

/// Two layers of blocks, as square as `count` allows.
pub fn block_centers(count: usize) -> impl Iterator<Item = Point> {
    let side = (count as f64 / 2.0).sqrt().ceil() as usize;
    (0..count).map(move |i| {
        let cell = vec3(i / 2 / side, i / 2 % side, i % 2).map(|step| step as f64);
        vec3(cell.x * BLOCK.x, cell.y * BLOCK.y, cell.z * BLOCK.z)
    })
}

pub fn nucleus_in_block(rng: &mut Rng, block_center: Point) -> Mesh {
    let place = random_point(rng) * 0.5;
    nucleus(rng, block_center + vec3(place.x * BLOCK.x, place.y * BLOCK.y, place.z * BLOCK.z))
}

struct Branch {
    start: Point,
    heading: Point,
    radius: f64,
    steps: usize,
}

impl Branch {
    /// `offshoots` has the number of side branches for this generation and each later one.
    fn grow(self, rng: &mut Rng, center: Point, offshoots: &[usize], tubes: &mut Vec<Mesh>) {
        let (mut at, mut heading) = (self.start, self.heading);
        let mut path = Vec::new();
        for step in 0..self.steps {
            path.push((at, self.radius * (1.0 - 0.4 * step as f64 / self.steps as f64)));
            // The pull towards the block's axis keeps neighbouring vessels apart.
            let inward = vec3(center.x - at.x, center.y - at.y, 0.0) * 0.0012;
            let upward = vec3(0.0, 0.0, 0.03);
            heading = heading + random_direction(rng) * 0.12 + inward + upward;
            heading = heading.normalized().expect("the heading changes little");
            at = at + heading * 6.0;
        }
        tubes.push(tube(&path, 16));
        let Some((&count, later)) = offshoots.split_first() else { return };
        for i in 0..count {
            let (start, radius) = path[(i + 1) * self.steps / (count + 2)];
            let sideways = heading.cross(random_direction(rng)).normalized().unwrap_or(heading);
            let branch =
                Self { start, heading: sideways, radius: radius * 0.55, steps: self.steps / 7 + 7 };
            branch.grow(rng, center, later, tubes);
        }
    }
}
