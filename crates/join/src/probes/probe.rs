//! Which rows are probes, and what a join asks of them.

use st3d_geometry::{Aabb, Facet, Point};
use st3d_query::Shortcut;

use crate::query::{Kind, Query};
use crate::task::Task;
use crate::terms::Terms;

/// A mesh that is the one facet `[start, end, end]`: a segment, or a point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Probe(pub(crate) [Point; 2]);

impl Probe {
    /// `None` for other orders of the corners, whose distances may differ in the last bit.
    #[inline]
    pub(crate) fn of(&[start, end, last]: &Facet) -> Option<Self> {
        // Ends that differ only in the sign of a zero are one point, and must be prepared as one.
        (end == last).then_some(Self([start, if end == start { start } else { end }]))
    }

    #[inline(always)]
    pub(crate) fn is_point(&self) -> bool {
        self.0[0] == self.0[1]
    }

    #[inline(always)]
    pub(crate) fn facet(&self) -> Facet {
        [self.0[0], self.0[1], self.0[1]]
    }

    #[inline(always)]
    pub(crate) fn bounds(&self) -> Aabb {
        Aabb { low: self.0[0].min(self.0[1]), high: self.0[0].max(self.0[1]) }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct ProbeRow {
    pub probe: Probe,
    pub key: i64,
    /// Its [`Terms`], which would take more room as one field.
    pub limit: f64,
    pub group: u32,
    /// Its number among its side's rows.
    pub row: u32,
}

impl ProbeRow {
    #[inline(always)]
    pub fn terms(&self) -> Terms {
        Terms { limit: self.limit, group: self.group }
    }
}

/// What gives a row, for a probe and a target.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Asked {
    Distance(Query),
    /// The target contains the probe.
    Contained,
    FirstHit {
        skip: f64,
    },
    /// The probe contains the target, which it never does.
    Never,
}

impl Asked {
    /// `None` if probes have no path for this task.
    pub fn of_left_probes(task: &Task) -> Option<Self> {
        match task.profile.shortcut {
            None => task.question.is_none().then_some(Self::Distance(task.query)),
            Some(Shortcut::LeftContainsRight) => Some(Self::Never),
            Some(Shortcut::RightContainsLeft) => Some(Self::Contained),
            Some(Shortcut::FirstHit { skip }) => Some(Self::FirstHit { skip }),
        }
    }

    /// With the left meshes as the targets. `None` also where a left mesh's partners compete.
    pub fn of_right_probes(task: &Task) -> Option<Self> {
        match Self::of_left_probes(task).filter(|_| !task.compares_partners())? {
            Self::Never => Some(Self::Contained),
            Self::Contained => Some(Self::Never),
            symmetric => Some(symmetric),
        }
    }

    /// A segment is a probe only where the question is what it touches.
    #[inline]
    pub fn takes(self, probe: &Probe) -> bool {
        match self {
            Self::Distance(Query { kind: Kind::Within { limit: 0.0, .. }, .. }) => true,
            Self::Distance(_) => probe.is_point(),
            Self::Contained | Self::FirstHit { .. } | Self::Never => true,
        }
    }

    /// Targets that are farther from a probe give no row.
    #[inline(always)]
    pub fn reach(self) -> f64 {
        match self {
            Self::Distance(Query { kind: Kind::Within { limit, .. }, .. }) => limit,
            Self::Distance(_) => f64::INFINITY,
            Self::Contained | Self::FirstHit { .. } | Self::Never => 0.0,
        }
    }

    /// Whether the rows' own limits count.
    #[inline(always)]
    pub fn has_own_limits(self) -> bool {
        matches!(
            self,
            Self::Distance(Query { kind: Kind::Within { limit: f64::INFINITY, .. }, .. })
        )
    }

    /// How many rows a probe gets, if its targets compete for them.
    #[inline(always)]
    pub fn places(self) -> Option<usize> {
        match self {
            Self::Distance(Query { kind: Kind::Nearest { k, .. }, .. }) => Some(k),
            Self::FirstHit { .. } => Some(1),
            _ => None,
        }
    }

    pub fn gives_measures(self) -> bool {
        match self {
            Self::Distance(query) => query.kind.needs_distances(),
            other => matches!(other, Self::FirstHit { .. }),
        }
    }

    pub fn gives_ranks(self) -> bool {
        matches!(self, Self::Distance(Query { kind: Kind::Nearest { ranked: true, .. }, .. }))
    }

    pub fn uses_interiors(self) -> bool {
        matches!(self, Self::Distance(Query { solid: true, .. }) | Self::Contained)
    }
}
