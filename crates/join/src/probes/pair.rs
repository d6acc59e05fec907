//! One probe and one target: the row that the scalar functions would give.

use st3d_geometry::simd::Simd;
use st3d_geometry::{
    Aabb, BATCH, Facet, Point, facets_intersect, first_hit_on_facet, point_distances,
    point_meets_facet,
};
use st3d_prepared::{Closedness, StoredError};
use st3d_query::distance::Goal;
use st3d_query::probe::{Line, NumberedShape, Position, Prober};

use super::probe::{Asked, Probe};
use super::targets::Targets;
use crate::object::Object;
use crate::query::{Kind, Query};

/// A row's measure, or 0 where it has none, and the place of a first hit.
pub(super) type Outcome = Option<(f64, Point)>;

#[inline(always)]
fn row_if(is_row: bool, measure: f64) -> Outcome {
    is_row.then(|| (measure, Point::default()))
}

pub(super) struct Asking<'a> {
    pub asked: Asked,
    pub probe: &'a Probe,
    /// For a segment, and for any probe that is asked for its first hit.
    pub line: Option<Line>,
}

impl<'a> Asking<'a> {
    #[inline(always)]
    pub fn new(targets: &Targets, probe: &'a Probe) -> Self {
        let asked = targets.asked;
        let needs_line = !probe.is_point() || matches!(asked, Asked::FirstHit { .. });
        Self { asked, probe, line: needs_line.then(|| Line::between(probe.0, &targets.bounds)) }
    }

    /// `None` unless a target's header decides.
    #[inline(always)]
    pub fn by_header(&self, target: &Object) -> Option<Outcome> {
        match self.asked {
            Asked::Distance(Query { kind: Kind::Within { limit, measured: false }, .. })
                if limit > 0.0 =>
            {
                let slack = Aabb::slack(limit + target.bounds.size().max_abs());
                let is_near = (target.anchor - self.probe.0[0]).length() + slack <= limit;
                is_near.then(|| row_if(true, 0.0))
            }
            Asked::Contained => {
                let (inner, outer) = (self.probe.bounds(), &target.bounds);
                let is_within =
                    |axis| outer.low[axis] < inner.low[axis] && inner.high[axis] < outer.high[axis];
                (!target.closedness.may_be_closed() || !(0..3).all(is_within)).then_some(None)
            }
            _ => None,
        }
    }

    /// For a target that is one point or segment, and so has no interior.
    #[inline(always)]
    pub fn of_facet(&self, simd: impl Simd, facet: &Facet) -> Outcome {
        let point = self.probe.0[0];
        match self.asked {
            Asked::Contained | Asked::Never => None,
            Asked::FirstHit { skip } => first_hit_on_facet(self.probe.0, facet, skip)
                .map(|hit| (hit.distance, hit.location)),
            _ if self.line.is_some() => row_if(facets_intersect(&self.probe.facet(), facet), 0.0),
            _ if point_meets_facet(point, facet) => row_if(true, 0.0),
            _ => {
                let distance = point_distances(simd, point, [facet; BATCH])[0];
                row_if(distance <= self.asked.reach(), distance)
            }
        }
    }

    /// A row whose measure is above the cutoff may be given or not.
    #[inline(always)]
    pub fn of_mesh(
        &self,
        simd: impl Simd,
        prober: &mut Prober,
        mesh: NumberedShape,
        cutoff: f64,
    ) -> Result<Outcome, StoredError> {
        let (ends @ [start, _], summary) = (self.probe.0, mesh.shape.mesh.summary());
        let is_solid = self.asked.uses_interiors()
            && summary.closedness == Closedness::Closed
            && summary.bounds.contains(&Aabb { low: start, high: start });
        let position = if is_solid { Some(prober.position(simd, mesh, start)?) } else { None };
        Ok(match (self.asked, &self.line) {
            (Asked::FirstHit { skip }, Some(line)) => {
                let hit = prober.first_hit(simd, mesh, (ends, line), [skip, cutoff])?;
                hit.map(|hit| (hit.distance, hit.location))
            }
            (Asked::Distance(_), _) if position.is_some_and(|it| it != Position::Outside) => {
                row_if(true, 0.0)
            }
            (Asked::Distance(_), Some(line)) => {
                row_if(prober.meets(simd, mesh, (ends, line))?, 0.0)
            }
            (Asked::Distance(_), None) if is_solid && cutoff == 0.0 => None,
            (Asked::Distance(query), None) => {
                let is_measured = !matches!(query.kind, Kind::Within { measured: false, .. });
                let distance =
                    prober.distance(simd, mesh, start, Goal::of_limit(cutoff, is_measured))?;
                row_if(distance <= cutoff, distance)
            }
            _ if position != Some(Position::Inside) => None,
            (_, Some(line)) => row_if(!prober.meets(simd, mesh, (ends, line))?, 0.0),
            (_, None) => row_if(true, 0.0),
        })
    }
}
