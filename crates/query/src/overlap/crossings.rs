//! Where other facets pass through a facet. Only there can it start or stop bounding the overlap.

use st3d_geometry::memory::make_room;
use st3d_geometry::{Facet, Plane, Point};

use super::column::{Height, plan};
use crate::nearby::flat::{Spot, along, triangle_area, zero_between};
use crate::nearby::{Member, Prism};

/// Facets count as touching within this share of their coordinates. More only costs time.
const TOUCH: f64 = 1e-11;

/// At a smaller sine of their angle, rounding moves the line in which two planes meet too far.
const LEAST_STEEP_SINE: f64 = 1.0 / 64.0;

/// A facet that rises from a shared corner by so many tolerances leaves the other's rounded plane at once.
const LIFT: f64 = 1e5;

/// A segment in the plan.
#[derive(Clone, Copy)]
pub struct Crossing {
    pub ends: [Spot; 2],
    /// The shell that passes through, and how much more it winds around the left side than around
    /// the right. `None` where it lies too flat on the facet to tell.
    pub step: Option<(u32, i32)>,
}

impl Crossing {
    /// What a straight path on the facet gains in winding here, if it passes over the segment.
    pub fn step_over(&self, [start, end]: [Spot; 2]) -> Option<(u32, i64)> {
        let ([from, to], (shell, weight)) = (self.ends, self.step?);
        let is_left = |a, b, spot| triangle_area(a, b, spot) > 0.0;
        let ends_left = is_left(from, to, end);
        let passes = is_left(from, to, start) != ends_left
            && is_left(start, end, from) != is_left(start, end, to);
        passes.then_some((shell, if ends_left { i64::from(weight) } else { -i64::from(weight) }))
    }
}

/// How another facet of the same mesh lies to a facet.
pub enum Relation {
    /// It has at most a corner in common.
    Apart,
    /// It has just this edge in common, and runs along it the other way or not.
    Hinged {
        edge: usize,
        is_opposed: bool,
    },
    Touching,
}

/// A facet that is not upright.
pub struct Sheet {
    pub member: Member,
    pub prism: Prism,
    pub height: Height,
    pub tolerance: f64,
}

impl Sheet {
    /// `None` if its plan has no area to speak of.
    #[inline]
    pub fn of(member: Member) -> Option<Self> {
        let (height, prism) = (Height::of(&member.facet)?, Prism::of(&member.facet)?);
        let size = member.bounds.max_abs();
        let tolerance = TOUCH * size + 16.0 * prism.plane_error;
        let has_plan = prism.plane.normal.z.abs() * prism.width > f64::EPSILON * prism.length;
        has_plan.then_some(Self { member, prism, height, tolerance })
    }

    pub fn faces_up(&self) -> bool {
        self.prism.plane.normal.z > 0.0
    }

    #[inline]
    fn tolerance_with(&self, other: &Member) -> f64 {
        self.tolerance + TOUCH * other.bounds.size().max_abs()
    }

    /// False only if they are apart by more than the tolerance.
    #[inline]
    pub fn touches(&self, other: &Member) -> bool {
        let tolerance = self.tolerance_with(other);
        let parts = |prism: &Prism, facet: &Facet, tolerance: f64| {
            let [a, b, c] = prism.sides.each_ref().map(|side| least(heights(side, facet)));
            let over = heights(&prism.plane, facet);
            [a, b, c, least(over), least(over.map(|it| -it))]
                .iter()
                .fold(false, |any, &gap| any | (gap > tolerance))
        };
        !parts(&self.prism, &other.facet, tolerance)
            && !Prism::of(&other.facet).is_some_and(|prism| {
                parts(&prism, &self.member.facet, tolerance + 16.0 * prism.plane_error)
            })
    }

    #[inline]
    pub fn relation(&self, other: &Member) -> Relation {
        let (own, tolerance) = (&self.member.facet, self.tolerance_with(other));
        let places = other.facet.map(|corner| own.iter().position(|&own| own == corner));
        for first in 0..3 {
            let [second, third] = [(first + 1) % 3, (first + 2) % 3];
            match [places[first], places[second], places[third]] {
                [Some(from), Some(to), None] => {
                    let is_opposed = (to + 1) % 3 == from;
                    let (edge, tip) = (if is_opposed { to } else { from }, other.facet[third]);
                    // The rounded planes of a sharp fold may cross well away from its edge.
                    let beyond = self.prism.sides[edge].height(tip);
                    let is_hinged = beyond > tolerance
                        || self.prism.plane.height(tip).abs()
                            > tolerance - beyond * LEAST_STEEP_SINE;
                    return if is_hinged {
                        Relation::Hinged { edge, is_opposed }
                    } else {
                        Relation::Touching
                    };
                }
                [Some(corner), None, None] => {
                    let (tips, own_tips) = (tips(&other.facet, first), tips(own, corner));
                    let is_apart = leans_away(&self.prism, corner, tips, tolerance)
                        || Prism::of(&other.facet).is_some_and(|prism| {
                            leans_away(&prism, first, own_tips, tolerance + prism.plane_error)
                        });
                    return if is_apart { Relation::Apart } else { Relation::Touching };
                }
                _ => {}
            }
        }
        if self.touches(other) { Relation::Touching } else { Relation::Apart }
    }

    /// For a facet that touches it.
    pub fn add_crossings(&self, other: &Member, crossings: &mut Vec<Crossing>) {
        make_room(crossings, 5);
        let (spots, heights) = (plan(&other.facet), heights(&self.prism.plane, &other.facet));
        let [a, b, c] = other.facet;
        let normal = (b - a).cross(c - a);
        let is_steep = normal.cross(self.prism.plane.normal).length_squared()
            > LEAST_STEEP_SINE * LEAST_STEEP_SINE * normal.length_squared();
        let Some(height) = (!is_steep).then(|| Height::of(&other.facet)).flatten() else {
            let weight = if self.faces_up() { other.weight } else { other.weight.wrapping_neg() };
            let step = is_steep.then_some((other.shell, weight));
            return crossings.extend(section(spots, heights).map(|ends| Crossing { ends, step }));
        };
        // The rounded planes decide which is the higher. Those of neighbours need not meet in their
        // edge, so that the order can also change there.
        let (lead, tolerance) = (height.over(&self.height), self.tolerance_with(other));
        let meeting = section(spots, spots.map(|spot| lead.at(spot)));
        let edges = [[0, 1], [1, 2], [2, 0]].into_iter().filter_map(|edge| {
            near_zero(edge.map(|at| spots[at]), edge.map(|at| heights[at]), tolerance)
        });
        // One without length says that something lies flat here, also where nothing else does.
        let segments = meeting.into_iter().chain(edges).chain([[spots[0]; 2]]);
        crossings.extend(segments.map(|ends| Crossing { ends, step: None }));
    }
}

#[inline]
fn heights(plane: &Plane, &[a, b, c]: &Facet) -> [f64; 3] {
    [plane.height(a), plane.height(b), plane.height(c)]
}

#[inline]
fn least([a, b, c]: [f64; 3]) -> f64 {
    let least = if a < b { a } else { b };
    if least < c { least } else { c }
}

#[inline]
fn tips(facet: &Facet, corner: usize) -> [Point; 2] {
    [facet[(corner + 1) % 3], facet[(corner + 2) % 3]]
}

/// Whether a plane through the corner has the prism's facet on one side, and both tips clear on the other.
#[inline]
fn leans_away(prism: &Prism, corner: usize, tips: [Point; 2], tolerance: f64) -> bool {
    let over = |plane: &Plane| [plane.height(tips[0]), plane.height(tips[1])];
    let [up, next, last] =
        [over(&prism.plane), over(&prism.sides[corner]), over(&prism.sides[(corner + 2) % 3])];
    let between = [next[0] + last[0], next[1] + last[1]];
    let clear = |[p, q]: [f64; 2], margin: f64| p > margin && q > margin;
    [next, last, between].into_iter().any(|heights| clear(heights, tolerance))
        || clear(up, LIFT * tolerance)
        || clear([-up[0], -up[1]], LIFT * tolerance)
}

/// Where a triangle's heights are 0: from where its border falls to where it rises. Seen from the
/// front of the plane, the triangle's back is then on the left.
#[inline]
fn section(spots: [Spot; 3], heights: [f64; 3]) -> Option<[Spot; 2]> {
    let mut ends = [None; 2];
    for [from, to] in [[0, 1], [1, 2], [2, 0]] {
        if (heights[from] > 0.0) != (heights[to] > 0.0) {
            ends[usize::from(heights[to] > 0.0)] =
                Some(zero_between([spots[from], spots[to]], [heights[from], heights[to]]));
        }
    }
    Some([ends[0]?, ends[1]?])
}

/// The part of a segment whose heights are within the tolerance.
fn near_zero(ends: [Spot; 2], [start, end]: [f64; 2], tolerance: f64) -> Option<[Spot; 2]> {
    if start.min(end) > tolerance || start.max(end) < -tolerance {
        return None;
    }
    let trimmed = |spot: Spot, height: f64| match height.clamp(-tolerance, tolerance) {
        limit if limit == height => spot,
        limit => along(ends, (limit - start) / (end - start)),
    };
    Some([trimmed(ends[0], start), trimmed(ends[1], end)])
}
