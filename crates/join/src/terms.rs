//! What a row asks of its partners, besides what the join asks of all pairs.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Terms {
    /// No partner may be farther. It counts only in a join for the pairs within an infinite limit.
    pub limit: f64,
    /// Only rows of one group are paired.
    pub group: u32,
}

impl Terms {
    pub const NONE: Self = Self { limit: f64::INFINITY, group: 0 };

    /// The limit of a pair, in a join with this one. Most joins never have to look at `terms`.
    #[inline(always)]
    pub(crate) fn limit_of_pair(of_join: f64, terms: impl FnOnce() -> [Self; 2]) -> f64 {
        if of_join < f64::INFINITY {
            return of_join;
        }
        let [a, b] = terms();
        a.limit.min(b.limit)
    }
}
