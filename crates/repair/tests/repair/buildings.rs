//! Buildings on a grid of uneven cells, whose volume and area are sums over the cells.

use std::collections::BTreeMap;

use fastrand::Rng;
use st3d_geometry::{Facet, vec3};
use st3d_scenes::between;

const PLANS: [&[&str]; 9] = [
    &["#"],
    &["##"],
    &["#.", "##"],
    &["#..", "#..", "###"],
    &["#.#", "###"],
    &["#..#", "#...", "####"],
    &["###", "#.#", "###"],
    &["#####", "#.#.#", "#####"],
    &["####.", "#..#.", "#####"],
];

/// Its facets face outwards.
pub struct Building {
    pub floor: Vec<Facet>,
    pub roof: Vec<Facet>,
    pub walls: Vec<Vec<Facet>>,
    pub volume: f64,
}

pub fn building(rng: &mut Rng) -> Building {
    let plan = PLANS[rng.usize(..PLANS.len())];
    let [xs, ys] = [plan[0].len(), plan.len()].map(|cells| {
        let mut at = 0.0;
        (0..=cells).map(|_| (at, at += between(rng, 1.0, 12.0)).0).collect::<Vec<f64>>()
    });
    let (eaves, ridge) = (between(rng, 2.0, 15.0), xs[xs.len() / 2]);
    let pitch = if rng.bool() { 0.0 } else { between(rng, 0.1, 1.0) };
    let half_span = ridge.max(xs[xs.len() - 1] - ridge);
    let low = |[i, j]: [i32; 2]| vec3(xs[i as usize], ys[j as usize], 0.0);
    let high =
        |at| low(at) + vec3(0.0, 0.0, eaves + pitch * (half_span - (low(at).x - ridge).abs()));
    let is_built = |[i, j]: [i32; 2]| {
        plan.get(j as usize).and_then(|row| row.as_bytes().get(i as usize)) == Some(&b'#')
    };
    let quad = |[a, b, c, d]: [_; 4]| [[a, b, c], [a, c, d]];
    let (mut floor, mut roof, mut volume) = (Vec::new(), Vec::new(), 0.0);
    let mut walls: BTreeMap<_, Vec<Facet>> = BTreeMap::new();
    for [i, j] in (0..25).map(|cell| [cell % 5, cell / 5]).filter(|&cell| is_built(cell)) {
        let corners @ [a, b, c, d] = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]];
        floor.extend(quad([a, d, c, b].map(low)));
        roof.extend(quad(corners.map(high)));
        volume += (low(c).x - low(a).x) * (low(c).y - low(a).y) * (high(a).z + high(c).z) / 2.0;
        for (from, to) in [(a, b), (b, c), (c, d), (d, a)] {
            let [dx, dy] = [to[0] - from[0], to[1] - from[1]];
            let has_wall = |[i, j]: [i32; 2]| is_built([i, j]) && !is_built([i + dy, j - dx]);
            if has_wall([i, j]) {
                // A wall is named after the last cell of its straight run.
                let run = (0..).map(|step| [i + dx * step, j + dy * step]);
                let name = (dx, dy, run.take_while(|&cell| has_wall(cell)).last());
                let facets = quad([low(from), low(to), high(to), high(from)]);
                walls.entry(name).or_default().extend(facets);
            }
        }
    }
    Building { floor, roof, walls: walls.into_values().collect(), volume }
}
