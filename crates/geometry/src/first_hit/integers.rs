//! The first hit in big integers: for segments along a facet, facets without area, hits that are
//! as good as `skip` away, and crossings whose rounding is in doubt.

use std::array::from_fn;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Float, Signed, ToPrimitive, Zero};

use super::course::Course;
use super::hit::Hit;
use crate::{Facet, Point};

type Vector = [BigInt; 3];

/// The segment and the facet must meet, and `skip` must be finite.
#[cold]
pub(super) fn first_hit(segment: [Point; 2], facet: &Facet, skip: f64) -> Option<Hit> {
    let [start, end] = segment;
    if start == end {
        return (skip == 0.0).then_some(Hit { distance: 0.0, location: start });
    }
    // Every number is a whole multiple of two to this power, which is not positive.
    let numbers = segment.iter().chain(facet).flat_map(|point| point.to_array()).chain([skip]);
    let exponent = numbers.filter(|&n| n != 0.0).map(|n| n.integer_decode().1).fold(0, i16::min);
    let integer = |number: f64| {
        let (mantissa, own_exponent, sign) = number.integer_decode();
        (BigInt::from(mantissa) << (own_exponent - exponent).max(0)) * sign
    };
    let from_start = |point: Point| from_fn(|axis| integer(point[axis]) - integer(start[axis]));
    let step: Vector = from_start(end);
    let Stretch { first, last } = Stretch::on_facet(&step, &facet.map(from_start));

    let (length_squared, skip_squared) = (dot(&step, &step), integer(skip).pow(2));
    let beyond_skip =
        |share: &Share| share.part.pow(2) * &length_squared - share.whole.pow(2) * &skip_squared;
    let course = Course::of(segment);
    if !beyond_skip(&first).is_positive() {
        return (!beyond_skip(&last).is_negative()).then(|| course.hit_at(skip));
    }
    let advance =
        BigRational::new_raw(first.part * step[course.axis].abs(), first.whole << -exponent);
    let hit = course.hit_after(advance.to_f64().expect("the denominator is not zero"));
    Some(Hit { distance: hit.distance.max(skip), ..hit })
}

/// A fraction of the segment, with a positive `whole`.
#[derive(Clone)]
struct Share {
    part: BigInt,
    whole: BigInt,
}

impl Share {
    fn new(part: BigInt, whole: &BigInt) -> Self {
        Self { part: if whole.is_negative() { -part } else { part }, whole: whole.abs() }
    }

    fn is_before(&self, other: &Self) -> bool {
        &self.part * &other.whole < &other.part * &self.whole
    }
}

/// A part of the segment that runs from the origin to `step`.
struct Stretch {
    first: Share,
    last: Share,
}

impl Stretch {
    /// It is known not to be empty, so that a bound parallel to the segment can be ignored.
    fn on_facet(step: &Vector, corners: &[Vector; 3]) -> Self {
        let edges: [Vector; 3] =
            from_fn(|at| from_fn(|axis| &corners[(at + 1) % 3][axis] - &corners[at][axis]));
        let normal = cross(&edges[0], &edges[1]);
        if let Some(point) = Self::on_plane(step, &corners[0], &normal) {
            return point;
        }
        let [first, last] = [0, 1].map(|part| Share { part: part.into(), whole: 1.into() });
        let mut stretch = Self { first, last };
        let has_area = !normal.iter().all(Zero::is_zero);
        for (corner, edge) in corners.iter().zip(&edges) {
            if has_area {
                let inwards = cross(&normal, edge);
                stretch.keep(dot(&inwards, step), dot(&inwards, corner));
            } else if let Some(point) =
                Self::on_plane(step, corner, &cross(edge, &cross(edge, step)))
            {
                return point;
            }
        }
        if !has_area {
            // The facet is a piece of the segment's line, which its box cuts out.
            for (axis, rate) in step.iter().enumerate() {
                let mut coordinates = corners.each_ref().map(|corner| &corner[axis]);
                coordinates.sort();
                stretch.keep(rate.clone(), coordinates[0].clone());
                stretch.keep(-rate, -coordinates[2]);
            }
        }
        stretch
    }

    /// The one point at which the segment's line crosses a plane, unless they are parallel.
    fn on_plane(step: &Vector, origin: &Vector, normal: &Vector) -> Option<Self> {
        let climb = Some(dot(normal, step)).filter(|climb| !climb.is_zero())?;
        let share = Share::new(dot(normal, origin), &climb);
        Some(Self { first: share.clone(), last: share })
    }

    /// Keeps the shares `t` for which `rate * t >= least`.
    fn keep(&mut self, rate: BigInt, least: BigInt) {
        let bound = Share::new(least, &rate);
        if rate.is_positive() && self.first.is_before(&bound) {
            self.first = bound;
        } else if rate.is_negative() && bound.is_before(&self.last) {
            self.last = bound;
        }
    }
}

fn dot(p: &Vector, q: &Vector) -> BigInt {
    p.iter().zip(q).map(|(a, b)| a * b).sum()
}

fn cross(p: &Vector, q: &Vector) -> Vector {
    [(1, 2), (2, 0), (0, 1)].map(|(i, j)| &p[i] * &q[j] - &p[j] * &q[i])
}
