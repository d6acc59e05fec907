//! The squared distance of two facets in exact arithmetic, by another method than the product's:
//! the least-norm point of their Minkowski difference, by Wolfe's algorithm.

use num_rational::BigRational as Ratio;
use num_traits::{One, Signed, Zero};
use st3d_geometry::{Facet, Point};

type Vector = [Ratio; 3];

pub fn exact(value: f64) -> Ratio {
    Ratio::from_float(value).unwrap()
}

pub fn squared_distance(a: &Facet, b: &Facet) -> Ratio {
    let difference = |p: &Point, q: &Point| [0, 1, 2].map(|i| exact(p[i]) - exact(q[i]));
    let points: Vec<Vector> = a.iter().flat_map(|p| b.iter().map(|q| difference(p, q))).collect();
    let (mut corral, mut weights) = (vec![&points[0]], vec![Ratio::one()]);
    loop {
        let x: Vector =
            [0, 1, 2].map(|i| corral.iter().zip(&weights).map(|(p, w)| &p[i] * w).sum());
        let support = points.iter().min_by_key(|p| dot(p, &x)).unwrap();
        if dot(support, &x) >= dot(&x, &x) {
            return dot(&x, &x);
        }
        corral.push(support);
        weights.push(Ratio::zero());
        loop {
            let target = affine_minimum(&corral);
            let blocked = weights.iter().zip(&target).filter(|(_, t)| t.is_negative());
            let step = blocked.map(|(w, t)| w / (w - t)).min().unwrap_or_else(Ratio::one);
            let moved = weights.iter().zip(&target).map(|(w, t)| w + (t - w) * &step);
            (corral, weights) = corral.into_iter().zip(moved).filter(|(_, w)| !w.is_zero()).unzip();
            if step.is_one() {
                break;
            }
        }
    }
}

fn dot(p: &Vector, q: &Vector) -> Ratio {
    p.iter().zip(q).map(|(a, b)| a * b).sum()
}

/// Weights of the least-norm point in the affine hull of affinely independent points.
fn affine_minimum(points: &[&Vector]) -> Vec<Ratio> {
    let edges: Vec<Vector> =
        points[1..].iter().map(|p| [0, 1, 2].map(|i| &p[i] - &points[0][i])).collect();
    let mut rows: Vec<Vec<Ratio>> = edges
        .iter()
        .map(|e| edges.iter().map(|f| dot(e, f)).chain([-dot(e, points[0])]).collect())
        .collect();
    for i in 0..rows.len() {
        let pivot: Vec<Ratio> = rows[i].iter().map(|value| value / &rows[i][i]).collect();
        for row in &mut rows {
            let factor = row[i].clone();
            row.iter_mut().zip(&pivot).for_each(|(value, p)| *value -= p * &factor);
        }
        rows[i] = pivot;
    }
    let rest: Vec<Ratio> = rows.into_iter().map(|mut row| row.pop().unwrap()).collect();
    [Ratio::one() - rest.iter().sum::<Ratio>()].into_iter().chain(rest).collect()
}
