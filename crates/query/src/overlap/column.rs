//! The facets above and below a point, in an order on which they all agree.
//!
//! Each facet's plane is rounded once, to the coefficients of a height over the plan. Two facets
//! are compared by the differences of those, which are exact where they nearly coincide. So faces
//! in contact stand in one true order, however rounding has mixed them. Equal ones go by number.

use st3d_geometry::{Aabb, Facet, Point, vec3};
use st3d_prepared::interior::{Rules, turn_around};
use st3d_prepared::leaf_search::{RayProbe, found_if};

use crate::nearby::flat::Spot;
use crate::nearby::{Member, Placed, Stored};

/// In the shared frame. Far more than rounding, and far less than the slack of the stored boxes.
pub const MARGIN: f64 = 1e-9;

/// A share of the coordinates, beyond which corners alone tell what is higher.
const CLEAR: f64 = 1e-6;

/// Shells, and how often they wind around a point.
pub type Windings = Vec<(u32, i64)>;

#[inline]
pub fn plan([a, b, c]: &Facet) -> [Spot; 3] {
    [[a.x, a.y], [b.x, b.y], [c.x, c.y]]
}

/// A plane, as a height over the plan.
#[derive(Clone, Copy)]
pub struct Height {
    slopes: [f64; 2],
    at_origin: f64,
}

impl Height {
    /// `None` for an upright facet.
    #[inline]
    pub fn of(&[a, b, c]: &Facet) -> Option<Self> {
        let normal = (b - a).cross(c - a);
        let slopes = [-normal.x / normal.z, -normal.y / normal.z];
        let at_origin = a.z - slopes[0] * a.x - slopes[1] * a.y;
        at_origin.is_finite().then_some(Self { slopes, at_origin })
    }

    #[inline]
    pub fn at(&self, [x, y]: Spot) -> f64 {
        self.slopes[0] * x + self.slopes[1] * y + self.at_origin
    }

    #[inline]
    pub fn over(&self, other: &Self) -> Self {
        let slopes = [self.slopes[0] - other.slopes[0], self.slopes[1] - other.slopes[1]];
        Self { slopes, at_origin: self.at_origin - other.at_origin }
    }
}

/// A point of a facet.
pub struct Station {
    pub spot: Spot,
    pub height: Height,
    /// The rank of the facet's mesh, and its number in that.
    pub order: (usize, u32),
}

pub struct Solid<'a> {
    pub mesh: Placed<'a>,
    pub rules: Rules<'a>,
    /// 0 for one of the two meshes, and 1 for the other.
    pub rank: usize,
}

impl Solid<'_> {
    /// For a point that is clear of the surface.
    pub fn holds(&self, point: Point, windings: &mut Windings) -> Stored<bool> {
        self.wind_at(point, windings)?;
        self.rules.ends_inside(windings)
    }

    /// [`Self::wind`] for a point that is clear of the surface.
    pub fn wind_at(&self, point: Point, steps: &mut Windings) -> Stored<bool> {
        let height = Height { slopes: [0.0; 2], at_origin: point.z };
        self.wind(&Station { spot: [point.x, point.y], height, order: (usize::MAX, 0) }, steps)
    }

    /// For a station on its own facet, which faces up or not: 1 if the interior ends there on the way
    /// up, -1 if it begins, and otherwise 0.
    pub fn ends_at(
        &self,
        station: &Station,
        (facet, faces_up): (&Member, bool),
        windings: &mut Windings,
    ) -> Stored<i32> {
        let is_above = self.wind(station, windings)?;
        let near = i32::from(self.rules.ends_inside(windings)?);
        let weight = i64::from(facet.weight);
        windings.push((facet.shell, if is_above == faces_up { weight } else { -weight }));
        let far = i32::from(self.rules.ends_inside(windings)?);
        Ok(if is_above { far - near } else { near - far })
    }

    /// Lists the steps of the shorter vertical way in to a station, and says whether that is from above.
    pub fn wind(&self, station: &Station, steps: &mut Windings) -> Stored<bool> {
        steps.clear();
        let (spot, bounds) = (station.spot, self.mesh.bounds.widened(MARGIN));
        let start = vec3(spot[0], spot[1], station.height.at(spot));
        let rises = start.z > bounds.center().z;
        if !(0..3).all(|axis| (bounds.low[axis]..=bounds.high[axis]).contains(&start[axis])) {
            return Ok(rises);
        }
        let probe = RayProbe::new(start, 2, rises, &self.mesh.frame);
        let [low, high] = [bounds.low.z, bounds.high.z].map(|z| Point { z, ..start });
        let outcome = self.mesh.search(probe, &Aabb { low, high }, |voxel, place| {
            let facet = self.mesh.facet(voxel, place);
            let turn = turn_around(spot, plan(&facet));
            if turn == 0 {
                return found_if(false);
            }
            let order = (self.rank, voxel.facet_number(place));
            let (shell, weight) = self.rules.shell_and_weight(voxel, place)?;
            let lead = lead_over(&facet, station, start.z);
            let is_above = if lead == 0.0 { order > station.order } else { lead > 0.0 };
            if weight != 0 && order != station.order && is_above == rises {
                let sign = i64::from(if rises { turn } else { -turn });
                st3d_geometry::memory::make_room(steps, 1);
                steps.push((shell, sign * i64::from(weight)));
            }
            found_if(false)
        });
        outcome.map(|_| rises)
    }
}

/// Positive if a facet is above a station whose height is `z`, and 0 if their planes are one.
#[inline]
fn lead_over(facet: &Facet, station: &Station, z: f64) -> f64 {
    // The plane of a sliver, or of what is all but upright, can stray far from its corners.
    let [a, b, c] = facet.map(|corner| corner.z - z);
    let clearance = CLEAR * facet.iter().fold(1.0, |size, corner| corner.max_abs().max(size));
    if a.min(b).min(c) > clearance || a.max(b).max(c) < -clearance {
        return a;
    }
    Height::of(facet).map_or(a, |height| height.over(&station.height).at(station.spot))
}
