//! Blocks of floorless houses that share walls keep every house, and every courtyard.

use fastrand::Rng;
use st3d_geometry::{Facet, Point, vec3};
use st3d_prepared::{Options, PreparedMesh, interior, prepare};
use st3d_scenes::{between, mesh_of, moved, random_point, random_rotation};

use crate::support::{is_near, rounds};

/// How two neighbours give the wall between them.
#[derive(Clone, Copy, PartialEq)]
enum Walls {
    /// Both give the same triangles, as far up as both reach.
    Matching,
    /// Each gives its own whole wall, cut along either diagonal.
    Own,
    /// Only one of them gives it.
    Single,
}

struct Block {
    /// The lines between the plots, along x and y.
    lines: [Vec<f64>; 2],
    /// By plot, and 0 for a gap.
    storeys: Vec<Vec<i8>>,
    /// Houses whose walls go one storey below the ground, so that their floors are not in one plane.
    cellars: Vec<[usize; 2]>,
}

const STOREY: f64 = 3.0;

impl Block {
    fn random(rng: &mut Rng) -> Self {
        let lines = [(); 2].map(|()| {
            let mut at = 0.0;
            (0..rng.usize(4..8)).map(|_| (at, at += between(rng, 2.0, 9.0)).0).collect::<Vec<_>>()
        });
        let (gaps, highest) = ([0.0, 0.1, 0.3][rng.usize(..3)], [1, 3][rng.usize(..2)]);
        let mut plot = || if rng.f64() < gaps { 0 } else { rng.i8(1..=highest) };
        let rows = (1..lines[0].len()).map(|_| (1..lines[1].len()).map(|_| plot()).collect());
        Self { storeys: rows.collect(), lines, cellars: Vec::new() }
    }

    fn plots(&self) -> impl Iterator<Item = [usize; 2]> {
        (0..self.storeys.len()).flat_map(|i| (0..self.storeys[i].len()).map(move |j| [i, j]))
    }

    fn storeys(&self, [i, j]: [usize; 2]) -> i8 {
        self.storeys.get(i).and_then(|row| row.get(j)).map_or(0, |&storeys| storeys)
    }

    fn bottom(&self, plot: [usize; 2]) -> i8 {
        -i8::from(self.cellars.contains(&plot))
    }

    fn at(&self, [i, j]: [usize; 2], storey: i8) -> Point {
        vec3(self.lines[0][i], self.lines[1][j], STOREY * f64::from(storey))
    }

    fn facets(&self, walls: Walls, rng: &mut Rng) -> Vec<Facet> {
        let mut facets = Vec::new();
        let mut add = |[a, b, c, d]: [Point; 4], is_cut_at_first: bool| {
            facets.extend(if is_cut_at_first {
                [[a, b, c], [a, c, d]]
            } else {
                [[b, c, d], [b, d, a]]
            });
        };
        for plot @ [i, j] in self.plots().filter(|&plot| self.storeys(plot) > 0) {
            let (top, corners) =
                (self.storeys(plot), [plot, [i + 1, j], [i + 1, j + 1], [i, j + 1]]);
            add(corners.map(|corner| self.at(corner, top)), rng.bool());
            let beyond = [[i, j.wrapping_sub(1)], [i + 1, j], [i, j + 1], [i.wrapping_sub(1), j]];
            for (side, neighbour) in beyond.into_iter().enumerate() {
                let (from, to) = (corners[side], corners[(side + 1) % 4]);
                let wall = |low, high| {
                    [self.at(from, low), self.at(to, low), self.at(to, high), self.at(from, high)]
                };
                let is_left_out = walls == Walls::Single && neighbour < plot;
                let lowest = if is_left_out { self.storeys(neighbour) } else { self.bottom(plot) };
                match walls {
                    Walls::Own => add(wall(lowest, top), rng.bool()),
                    _ => (lowest..top).for_each(|low| add(wall(low, low + 1), from < to)),
                }
            }
        }
        facets
    }
}

/// What is wrong with the block once these facets of it are shuffled, posed and closed.
fn fault(block: &Block, mut facets: Vec<Facet>, rng: &mut Rng) -> Option<String> {
    rng.shuffle(&mut facets);
    let (turn, shift, choice) = (random_rotation(rng), random_point(rng) * 1e6, rng.usize(..3));
    let pose = |point| [point, turn(point), turn(point) + shift][choice];
    let Some(mesh) = st3d_repair::close(&moved(&mesh_of(facets), pose), 0.0).unwrap() else {
        return Some("it stays open".into());
    };
    let bytes = prepare(&mesh, &Options::default()).unwrap();
    let solid = PreparedMesh::open(&bytes).unwrap();
    let mut wanted = 0.0;
    for plot @ [i, j] in block.plots() {
        let (low, top) = (block.at(plot, block.bottom(plot)), block.storeys(plot));
        let size = block.at([i + 1, j + 1], top) - low;
        wanted += size.x * size.y * size.z;
        let ground = block.at(plot, 0) + vec3(0.43 * size.x, 0.52 * size.y, 0.0);
        for storey in -2..4 {
            let point = ground + vec3(0.0, 0.0, STOREY * (f64::from(storey) + 0.6));
            if interior::holds(&solid, pose(point))
                != Ok((block.bottom(plot)..top).contains(&storey))
            {
                return Some(format!("plot {plot:?}, storey {storey}"));
            }
        }
        let is_on = |[a, b, c]: Facet, point: Point| {
            let area = |a: Point, b: Point, c: Point| (b - a).cross(c - a).length();
            area(a, b, point) + area(b, c, point) + area(c, a, point) < area(a, b, c) + 1e-6
        };
        if top == 0 && mesh.facets().any(|facet| is_on(facet, pose(ground))) {
            return Some(format!("the gap {plot:?} has a floor"));
        }
    }
    let found = interior::volume(&solid).unwrap().unwrap();
    (!is_near(found, wanted, 1e-7)).then(|| format!("volume {found}, not {wanted}"))
}

#[track_caller]
fn assert_blocks_close(facets: impl Fn(&mut Block, &mut Rng) -> Vec<Facet>) {
    let faults = (0..rounds() / 8).filter_map(|seed| {
        let rng = &mut Rng::with_seed(seed);
        let mut block = Block::random(rng);
        let facets = facets(&mut block, rng);
        Some((seed, fault(&block, facets, rng)?))
    });
    assert_eq!(faults.collect::<Vec<_>>(), []);
}

#[test]
fn walls_that_both_neighbours_give_alike() {
    assert_blocks_close(|block, rng| block.facets(Walls::Matching, rng));
}

#[test]
fn walls_that_each_house_cuts_its_own_way() {
    assert_blocks_close(|block, rng| block.facets(Walls::Own, rng));
}

#[test]
fn neighbours_whose_floors_are_at_different_heights() {
    assert_blocks_close(|block, rng| {
        block.cellars =
            block.plots().filter(|&plot| block.storeys(plot) > 0 && rng.bool()).collect();
        block.facets(if rng.bool() { Walls::Matching } else { Walls::Own }, rng)
    });
}

#[test]
fn walls_that_one_neighbour_gives() {
    assert_blocks_close(|block, rng| block.facets(Walls::Single, rng));
}

#[test]
fn shared_walls_among_repeated_facets() {
    assert_blocks_close(|block, rng| {
        let facets = block.facets(Walls::Matching, rng);
        facets.into_iter().flat_map(|facet| vec![facet; rng.usize(1..3)]).collect()
    });
}

#[test]
fn shared_walls_among_facets_that_face_any_way() {
    assert_blocks_close(|block, rng| {
        let mut facets = block.facets(Walls::Matching, rng);
        facets.iter_mut().filter(|_| rng.bool()).for_each(|facet| facet.reverse());
        facets
    });
}
