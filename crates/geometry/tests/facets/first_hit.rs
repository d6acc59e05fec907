//! First hits against exact rationals, by another method than the product's: the corners of the
//! set of solutions of `start + t * step = a + u * (b - a) + v * (c - a)`.

use fastrand::Rng;
use num_rational::BigRational as Ratio;
use num_traits::{One, Signed, ToPrimitive, Zero};
use st3d_geometry::{Aabb, Facet, Hit, Point, first_hit_on_facet, vec3};
use st3d_scenes::{awkward, random_direction, random_point, random_rotation};

use crate::rational::exact;

/// The weights of the columns that add up to the last one, if there is just one such choice.
fn solve(columns: &[&[Ratio; 5]]) -> Option<Vec<Ratio>> {
    let unknowns = columns.len() - 1;
    let mut rows: Vec<Vec<Ratio>> =
        (0..5).map(|row| columns.iter().map(|column| column[row].clone()).collect()).collect();
    for at in 0..unknowns {
        let found = (at..5).find(|&row| !rows[row][at].is_zero())?;
        rows.swap(at, found);
        let pivot: Vec<Ratio> = rows[at].iter().map(|value| value / &rows[at][at]).collect();
        for row in rows.iter_mut().filter(|row| !row[at].is_zero()) {
            let factor = row[at].clone();
            row.iter_mut().zip(&pivot).for_each(|(value, p)| *value -= p * &factor);
        }
        rows[at] = pivot;
    }
    let is_solved = rows[unknowns..].iter().all(|row| row[unknowns].is_zero());
    is_solved.then(|| rows[..unknowns].iter().map(|row| row[unknowns].clone()).collect())
}

/// The least and the greatest share of the segment that is on the facet.
fn shares_on_facet([start, end]: [Point; 2], facet: &Facet) -> Option<[Ratio; 2]> {
    let column = |p: Point, of_segment: f64| [p.x, p.y, p.z, of_segment, 1.0 - of_segment];
    let [a, b, c] = facet.map(|corner| column(-corner, 0.0));
    let columns = [column(end, 1.0), column(start, 1.0), a, b, c].map(|c| c.map(exact));
    let sums = [0.0, 0.0, 0.0, 1.0, 1.0].map(exact);
    let mut shares = Vec::new();
    for subset in (1..32).filter(|subset| subset & 3 != 0 && subset >> 2 != 0) {
        let chosen = (0..5).filter(|at| subset >> at & 1 == 1).map(|at| &columns[at]);
        let weights = solve(&chosen.chain([&sums]).collect::<Vec<_>>());
        if let Some(weights) = weights.filter(|weights| !weights.iter().any(Signed::is_negative)) {
            shares.push(if subset & 1 == 1 { weights[0].clone() } else { Ratio::zero() });
        }
    }
    Some([shares.iter().min()?.clone(), shares.iter().max()?.clone()])
}

/// Checks some skips, among them those at and next to the hit. Returns whether there is a hit.
fn check(segment @ [start, end]: [Point; 2], facet: &Facet) -> bool {
    let shares = shares_on_facet(segment, facet);
    let step = [0, 1, 2].map(|axis| exact(end[axis]) - exact(start[axis]));
    let length_squared: Ratio = step.iter().map(|part| part * part).sum();
    let length = (end - start).to_array().into_iter().fold(0.0, f64::hypot);
    let first = first_hit_on_facet(segment, facet, 0.0).map_or(0.0, |hit| hit.distance);
    let near = [first, first.next_up(), first.next_down().max(0.0)];
    for skip in near.into_iter().chain([0.0, length * 1e-9, length / 2.0, length]) {
        let context = format!("{segment:?} {facet:?} {skip:e}");
        let hit = first_hit_on_facet(segment, facet, skip);
        let [a, b, c] = *facet;
        assert_eq!(hit, first_hit_on_facet(segment, &[c, b, a], skip), "{context}");
        let (squared, least) = (|t: &Ratio| t * t * &length_squared, exact(skip).pow(2));
        let reaching = shares.as_ref().filter(|[_, last]| squared(last) >= least);
        assert_eq!(hit.is_some(), reaching.is_some(), "{context}");
        let (Some(hit), Some([first, _])) = (hit, reaching) else { continue };
        let (truth, found) = (squared(first).max(least), exact(hit.distance).pow(2));
        let slack = Ratio::one() + exact(6.0 * f64::EPSILON);
        assert!(found <= &truth * &slack && truth <= &found * &slack, "{hit:?} {context}");
        assert!(hit.distance >= skip && hit.distance.is_sign_positive(), "{hit:?} {context}");
        assert!(Aabb::around(*facet).contains(&Aabb::around([hit.location])), "{context}");
        let share = first.to_f64().unwrap().max(skip / length);
        let error = (start + (end - start) * share - hit.location).max_abs();
        assert!(
            error <= 4.0 * f64::EPSILON * (start.max_abs() + hit.distance).max(1e-300),
            "{context}"
        );
    }
    assert_eq!(first_hit_on_facet(segment, facet, f64::INFINITY), None);
    shares.is_some()
}

fn grid_case(rng: &mut Rng) -> ([Point; 2], Facet) {
    let flattening = rng.usize(..4);
    let [p, q, a, b, c] = [(); 5].map(|()| {
        let p = awkward::grid_point(rng, 2);
        [p, vec3(p.x, p.y, p.x - p.y), vec3(p.x, p.y, 1.0), vec3(p.x, -p.x, p.x)][flattening]
    });
    let facets = [[a, b, c], [a, b, c], [a, b, c], [a, b, b], [a, b, a + a - b], [a, a, a]];
    let ends = [q, q, q, p, a + a - p, a + b - p];
    ([p, ends[rng.usize(..6)]], facets[rng.usize(..6)])
}

#[test]
fn grid_segments_that_touch_in_every_way() {
    let mut rng = Rng::with_seed(1);
    let cases = (0..2500).map(|_| grid_case(&mut rng));
    assert!(cases.filter(|(segment, facet)| check(*segment, facet)).count() > 1000);
}

#[test]
fn the_same_at_any_size_and_offset() {
    let mut rng = Rng::with_seed(2);
    let mut hits = 0;
    for size in [1.0, 1e-200, 1e-110, 1e-45, 1e-7, 1e95, 1e103, 1e149] {
        for _ in 0..30 {
            let (segment, facet) = grid_case(&mut rng);
            let place = awkward::random_placement(&mut rng);
            let moved = |p: Point| if size == 1.0 { place(p) } else { p * size };
            hits += usize::from(check(segment.map(moved), &facet.map(moved)));
        }
    }
    assert!(hits > 60, "{hits}");
}

#[test]
fn crossings_that_graze_start_on_the_facet_or_come_from_afar() {
    let mut rng = Rng::with_seed(3);
    let mut hits = 0;
    for round in 0..120 {
        let turn = random_rotation(&mut rng);
        let facet = [(); 3].map(|()| random_point(&mut rng)).map(|p| turn(vec3(p.x, p.y, 0.0)));
        let target = (facet[0] + facet[1] + facet[2]) * (1.0 / 3.0);
        let along = random_direction(&mut rng);
        let tilt = if round % 2 == 0 { 1.0 } else { 10f64.powi(-rng.i32(0..18)) };
        let along = turn(vec3(along.x, along.y, along.z * tilt));
        let before = [0.0, 1.0, 10f64.powi(rng.i32(-15..12))][round % 3];
        hits += usize::from(check([target - along * before, target + along], &facet));
    }
    assert!(hits > 70, "{hits}");
}

#[test]
fn facets_in_one_plane_are_hit_at_one_distance() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..20_000 {
        let segment = [-9.0, 9.0].map(|z| random_point(&mut rng) + vec3(0.0, 0.0, z));
        let [first, second] = [(); 2].map(|()| {
            let mut far = || f64::from(rng.i32(20..1_000_000));
            let plan = [(-far(), -20.0), (far(), -20.0), (0.0, far() + 1e6)];
            first_hit_on_facet(segment, &plan.map(|(x, y)| vec3(x, y, x + 2.0 * y)), 0.0)
        });
        assert!(first.is_some() && first == second, "{segment:?}");
    }
}

#[test]
fn round_cases_have_round_answers() {
    let slope = [vec3(-99.0, -99.0, 0.0), vec3(99.0, -99.0, 198.0), vec3(0.0, 99.0, 99.0)];
    for length in (1..200).map(f64::from) {
        let down = [vec3(0.0, 0.5, 100.0), vec3(0.0, 0.5, 100.0 - length)];
        let location = vec3(0.0, 0.5, 99.0);
        assert_eq!(first_hit_on_facet(down, &slope, 0.0), Some(Hit { distance: 1.0, location }));
        let start = location + vec3(2.0, 3.0, 6.0);
        let oblique = [start, start - vec3(2.0, 3.0, 6.0) * length];
        assert_eq!(first_hit_on_facet(oblique, &slope, 7.0), Some(Hit { distance: 7.0, location }));
        assert_eq!(first_hit_on_facet(oblique, &slope, 0.0), Some(Hit { distance: 7.0, location }));
    }
}

#[test]
fn hits_are_ordered_by_distance_and_then_by_coordinates() {
    let hits = [(1.0, 5.0, 5.0), (2.0, 0.0, 5.0), (2.0, 1.0, 0.0), (2.0, 1.0, 1.0)]
        .map(|(distance, x, z)| Hit { distance, location: vec3(x, 0.0, z) });
    for (i, j) in (0..16).map(|pair| (pair / 4, pair % 4)) {
        assert_eq!(hits[i].precedes(&hits[j]), i < j);
    }
}
