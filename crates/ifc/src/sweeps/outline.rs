//! Ellipses, as polygons that keep close to them.

use std::f64::consts::{PI, TAU};

use st3d_geometry::{Point, vec3};

/// How far a chord may be from its arc, in metres. It is half the default tolerance of a clash report.
const GREATEST_SAG: f64 = 0.001;

/// ifc-lite gives every circular profile so many.
const FEWEST_SIDES: usize = 36;
const MOST_SIDES: usize = 1024;

/// A multiple of 4, so that the ends of both axes are corners.
pub(super) fn sides_for(radius_in_metres: f64) -> usize {
    let sides = PI / (1.0 - GREATEST_SAG / radius_in_metres).max(0.0).acos();
    (sides.ceil() as usize).clamp(FEWEST_SIDES, MOST_SIDES).next_multiple_of(4)
}

/// About the origin, in the plane z = 0.
pub(super) fn ellipse([a, b]: [f64; 2], sides: usize) -> Vec<Point> {
    let angles = (0..sides).map(|at| TAU * at as f64 / sides as f64);
    angles.map(|angle| vec3(a * angle.cos(), b * angle.sin(), 0.0)).collect()
}
