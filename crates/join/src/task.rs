//! What a join works out: distances, or any other question.

use std::sync::Arc;

use st3d_geometry::Aabb;
use st3d_prepared::StoredError;
use st3d_query::distance::Searcher;
use st3d_query::{Answer, Profile, Question, Shape};

use crate::boxes::BoxesOverlap;
use crate::query::{Kind, Query};

/// Made from a [`Query`], or by [`Task::asking`].
#[derive(Clone)]
pub struct Task {
    /// For a question, the pairs within its reach: those that the filter has to find.
    pub(crate) query: Query,
    pub(crate) profile: Profile,
    pub(crate) question: Option<Arc<dyn AnyQuestion>>,
    pub(crate) one_row_is_enough: bool,
    /// Whether a pair that passes the question's test of boxes has a row.
    pub(crate) boxes_decide: bool,
    /// By right object, if only some may have rows.
    pub(crate) eligible: Option<Arc<[bool]>>,
}

impl From<Query> for Task {
    fn from(query: Query) -> Self {
        let is_symmetric = matches!(query.kind, Kind::Within { .. });
        let profile = Profile { is_symmetric, uses_interiors: query.solid, ..Profile::default() };
        Self {
            query,
            profile,
            question: None,
            one_row_is_enough: false,
            boxes_decide: false,
            eligible: None,
        }
    }
}

impl Task {
    /// `exclude_self` skips pairs of equal keys.
    pub fn asking(question: impl Question + 'static, exclude_self: bool) -> Self {
        let mut profile = question.profile();
        // The least of one object's rows is not the least of the other's.
        profile.is_symmetric &= !profile.keeps_least;
        let kind = Kind::Within { limit: profile.reach, measured: false };
        let query = Query { kind, exclude_self, solid: false };
        Self { profile, question: Some(Arc::new(question)), ..query.into() }
    }

    /// The pairs whose boxes overlap or touch. No mesh is read.
    pub fn of_overlapping_boxes() -> Self {
        Self { boxes_decide: true, ..Self::asking(BoxesOverlap, false) }
    }

    /// For an EXISTS: a left row that has rows may get any one or more of them.
    pub fn stopping_at_first_row(self) -> Self {
        Self { one_row_is_enough: true, ..self }
    }

    pub fn excludes_self(&self) -> bool {
        self.query.exclude_self
    }

    /// Whether each left mesh must be one segment.
    pub fn casts_rays(&self) -> bool {
        matches!(self.profile.shortcut, Some(st3d_query::Shortcut::FirstHit { .. }))
    }

    /// If a row whose box is farther than this from all others plays no part at all: it gives no
    /// pair, raises no error, and is not counted as open.
    pub fn reach_of_boxes(&self) -> Option<f64> {
        let Kind::Within { limit, .. } = self.query.kind else { return None };
        (limit.is_finite() && !self.profile.uses_interiors && !self.casts_rays()).then_some(limit)
    }

    /// Whether small meshes' sketches can be expected to decide most of their pairs.
    pub fn sketches_decide(&self) -> bool {
        self.question.is_none()
            && !self.query.kind.needs_distances()
            && !matches!(self.query.kind, Kind::Within { limit: 0.0, .. })
    }

    /// Whether the objects' keys play a part.
    pub fn needs_keys(&self) -> bool {
        self.query.exclude_self || self.compares_partners()
    }

    /// Whether a left object's pairs compete, so that they stay together and keys break their ties.
    #[inline]
    pub(crate) fn compares_partners(&self) -> bool {
        self.profile.keeps_least || matches!(self.query.kind, Kind::Nearest { .. })
    }
}

/// [`Question::answer`], with one thread's searcher and scratch.
pub(crate) type Answerer<'a> =
    Box<dyn FnMut([&Shape; 2], f64) -> Result<Option<Answer>, StoredError> + 'a>;

/// A [`Question`] with the type of its scratch hidden, so that the driver is compiled once.
pub(crate) trait AnyQuestion: Send + Sync {
    fn boxes_can_match(&self, left: &Aabb, right: &Aabb) -> bool;

    fn answerer(&self, searcher: Searcher) -> Answerer<'_>;
}

impl<Q: Question> AnyQuestion for Q {
    fn boxes_can_match(&self, left: &Aabb, right: &Aabb) -> bool {
        Question::boxes_can_match(self, left, right)
    }

    fn answerer(&self, mut searcher: Searcher) -> Answerer<'_> {
        let mut scratch = Q::Scratch::default();
        Box::new(move |shapes, cutoff| self.answer(&mut searcher, &mut scratch, shapes, cutoff))
    }
}
