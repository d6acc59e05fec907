//! A forest that a tornado has crossed, in metres.

use std::f64::consts::TAU;

use fastrand::Rng;
use st3d_geometry::{Mesh, vec3};

use crate::between;
use crate::shapes::tube;

const DEPTH: f64 = 985.0;
const TREES_PER_METRE_OF_LENGTH: f64 = 4.035;
const TRACK_HALF_WIDTH: f64 = 110.0;

pub struct Tree {
    pub is_standing: bool,
    /// The truth that a survey has to recover: whether it grew in the storm's track.
    pub is_in_track: bool,
    pub mesh: Mesh,
}

/// At a length of 1,400 there are about 3,200 standing and 2,450 fallen trees.
pub fn forest(rng: &mut Rng, length: f64) -> impl Iterator<Item = Tree> {
    (0..(length * TREES_PER_METRE_OF_LENGTH) as usize).map(move |_| {
        let foot = vec3(between(rng, 0.0, length), between(rng, 0.0, DEPTH), 0.0);
        let off_track = foot.y - (300.0 + 0.28 * foot.x + 70.0 * (foot.x / 190.0).sin());
        // Wind has also thrown a quarter of the trees elsewhere, so that fallen ones alone show little.
        let storm = 1.0 / (1.0 + ((off_track.abs() - TRACK_HALF_WIDTH) / 8.0).exp());
        let is_standing = rng.f64() > 0.28 + 0.69 * storm;
        // Near the track they lie towards it.
        let heading = if rng.f64() < storm {
            -off_track / TRACK_HALF_WIDTH + between(rng, -0.4, 0.8)
        } else {
            between(rng, 0.0, TAU)
        };
        let axis = if is_standing {
            vec3(0.01, 0.0, 1.0)
        } else {
            vec3(heading.cos(), heading.sin(), 0.1)
        };
        let (height, crown) = (
            between(rng, 16.0, 28.0),
            between(rng, 2.5, 4.5) * if is_standing { 1.0 } else { 0.5 },
        );
        let profile = [
            (0.0, 0.0),
            (0.3, 0.0),
            (0.36, 0.7),
            (0.5, 1.0),
            (0.65, 0.9),
            (0.8, 0.6),
            (0.92, 0.3),
            (1.0, 0.0),
        ];
        let path = profile.map(|(share, width)| {
            (foot + axis * (share * height), 0.3 + width * crown * between(rng, 0.85, 1.15))
        });
        Tree { is_standing, is_in_track: off_track.abs() < TRACK_HALF_WIDTH, mesh: tube(&path, 12) }
    })
}
