//! One probe and one target: the row that the scalar functions would give.

use st3d_geometry::simd::Simd;
use st3d_geometry::{
    Aabb, BATCH, Facet, Point, facets_intersect, first_hit_on_facet, point_distances,
    point_meets_facet,
};
use st3d_prepared::StoredError;
use st3d_query::distance::Goal;
use st3d_query::probe::{Line, Position};

use super::mesh::Visit;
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
        if !needs_line {
            return Self::of_point(asked, probe);
        }
        // A line is only as precise as its start, and only a first hit cares which end that is.
        let ([start, end], middle) = (probe.0, targets.bounds.center());
        let is_turned = !matches!(asked, Asked::FirstHit { .. })
            && (start - middle).max_abs() > 1e3 * (end - middle).max_abs();
        let ends = if is_turned { [end, start] } else { [start, end] };
        Self { asked, probe, line: Some(Line::between(ends, &targets.bounds)) }
    }

    /// Not for a first hit.
    #[inline(always)]
    pub fn of_point(asked: Asked, probe: &'a Probe) -> Self {
        Self { asked, probe, line: None }
    }

    /// `None` unless a target's header decides. The limit is a point's.
    #[inline(always)]
    pub fn by_header(&self, target: &Object, limit: f64) -> Option<Outcome> {
        match self.asked {
            Asked::Distance(Query { kind: Kind::Within { measured: false, .. }, .. })
                if limit > 0.0 && self.line.is_none() =>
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
    pub fn of_facet(&self, simd: impl Simd, facet: &Facet, cutoff: f64) -> Outcome {
        let point = self.probe.0[0];
        match self.asked {
            Asked::Contained | Asked::Never => None,
            Asked::FirstHit { skip } => first_hit_on_facet(self.probe.0, facet, skip)
                .map(|hit| (hit.distance, hit.location)),
            _ if self.line.is_some() => row_if(facets_intersect(&self.probe.facet(), facet), 0.0),
            _ if point_meets_facet(point, facet) => row_if(true, 0.0),
            _ => {
                let way = facet[0] - point;
                // The same bits, where no square underflows: scaling by a power of two changes none.
                let distance = match facet[0] == facet[1] && way.max_abs() > 1e-130 {
                    true => way.length(),
                    false => point_distances(simd, point, [facet; BATCH])[0],
                };
                row_if(distance <= cutoff, distance)
            }
        }
    }

    /// A row whose measure is above the cutoff may be given or not.
    #[inline(always)]
    pub fn of_mesh(
        &self,
        mesh: &mut Visit<impl Simd>,
        cutoff: f64,
    ) -> Result<Outcome, StoredError> {
        let ends @ [start, _] = self.probe.0;
        let position = if self.asked.uses_interiors() { mesh.position(start)? } else { None };
        Ok(match (self.asked, &self.line) {
            (Asked::FirstHit { skip }, Some(line)) => {
                let hit = mesh.first_hit((ends, line), [skip, cutoff])?;
                hit.map(|hit| (hit.distance, hit.location))
            }
            (Asked::Distance(_), _) if position.is_some_and(|it| it != Position::Outside) => {
                row_if(true, 0.0)
            }
            (Asked::Distance(_), Some(line)) => row_if(mesh.meets((ends, line))?, 0.0),
            (Asked::Distance(_), None) if position.is_some() && cutoff == 0.0 => None,
            (Asked::Distance(query), None) => {
                let is_measured = !matches!(query.kind, Kind::Within { measured: false, .. });
                let distance = mesh.distance(start, Goal::of_limit(cutoff, is_measured))?;
                row_if(distance <= cutoff, distance)
            }
            _ if position != Some(Position::Inside) => None,
            (_, Some(line)) => row_if(!mesh.meets((ends, line))?, 0.0),
            (_, None) => row_if(true, 0.0),
        })
    }
}
