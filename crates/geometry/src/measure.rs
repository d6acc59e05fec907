//! The area and the centroid of a mesh.

use crate::interrupt::checkpoint_at;
use crate::{Facet, Mesh, Point, power_of_two_above};

impl Mesh {
    /// The facets about the box's centre and in its size, where products neither cancel nor overflow.
    fn normalized(&self) -> (Point, f64, impl Iterator<Item = Facet> + Clone) {
        let bounds = self.bounds();
        let (center, unit) =
            (bounds.center(), power_of_two_above(bounds.size().max_abs().clamp(1e-300, 1e300)));
        let facets = self.facets().enumerate().map(move |(step, facet)| {
            checkpoint_at(step);
            facet.map(|corner| (corner - center) * (1.0 / unit))
        });
        (center, unit, facets)
    }

    /// Each copy of a facet counts.
    pub fn area(&self) -> f64 {
        let (_, unit, facets) = self.normalized();
        facets.fold(0.0, |sum, facet| sum + area(facet)) * unit * unit
    }

    /// Weighted by area; for a mesh of lines by length; and for one of points, their mean.
    pub fn centroid(&self) -> Option<Point> {
        let (center, unit, facets) = self.normalized();
        let measures: [fn(Facet) -> (f64, Point); 3] = [
            |facet @ [a, b, c]| (area(facet), (a + b + c) * (1.0 / 3.0)),
            longest_edge,
            |[a, ..]| (1.0, a),
        ];
        measures.into_iter().find_map(|measure| {
            let add = |(total, sum), (weight, middle): (f64, Point)| {
                (total + weight, sum + middle * weight)
            };
            let (total, sum) = facets.clone().map(measure).fold((0.0, Point::default()), add);
            (total > 0.0).then(|| center + sum.map(|part| part / total) * unit)
        })
    }
}

fn area([a, b, c]: Facet) -> f64 {
    (b - a).cross(c - a).length() * 0.5
}

/// Its length and its middle.
fn longest_edge([a, b, c]: Facet) -> (f64, Point) {
    let edges =
        [(a, b), (b, c), (c, a)].map(|(from, to)| ((to - from).length(), (from + to) * 0.5));
    edges
        .into_iter()
        .fold(edges[0], |longest, edge| if edge.0 > longest.0 { edge } else { longest })
}
