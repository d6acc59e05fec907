//! Cutting a facet down, in coordinates that make each cut one along an axis.

/// A point's heights over a facet's three sides and over its plane, and then the two coordinates of its shadow.
pub type Corner = [f64; 6];

/// A triangle gains at most a corner from each of five cuts. Rounding may add some that do not matter.
pub const MOST_CORNERS: usize = 16;

/// What is left of a facet.
#[derive(Default)]
pub struct Clipped {
    /// Each cut goes from one to the other.
    lists: [[Corner; MOST_CORNERS]; 2],
    current: usize,
    count: usize,
}

impl Clipped {
    #[inline]
    pub fn start(&mut self, corners: [Corner; 3]) {
        self.lists[0][..3].copy_from_slice(&corners);
        (self.current, self.count) = (0, 3);
    }

    #[inline]
    pub fn corners(&self) -> &[Corner] {
        &self.lists[self.current][..self.count]
    }

    /// Cuts off where `excess`, which must be linear, is above 0.
    #[inline(always)]
    pub fn cut(&mut self, excess: impl Fn(&Corner) -> f64) {
        let [first, second] = &mut self.lists;
        let (old, new) = if self.current == 0 { (first, second) } else { (second, first) };
        let (old, mut count) = (&old[..self.count], 0);
        let Some(mut from) = old.last() else { return };
        let mut start = excess(from);
        for to in old {
            let end = excess(to);
            if (start < 0.0) & (end > 0.0) | (start > 0.0) & (end < 0.0) {
                // Always from the inner end, so that facets that share an edge get the same point.
                let (inner, outer, share) = match start < 0.0 {
                    true => (from, to, start / (start - end)),
                    false => (to, from, end / (end - start)),
                };
                new[count % MOST_CORNERS] =
                    std::array::from_fn(|at| inner[at] + (outer[at] - inner[at]) * share);
                count += 1;
            }
            new[count % MOST_CORNERS] = *to;
            count += usize::from(end <= 0.0);
            (from, start) = (to, end);
        }
        (self.current, self.count) = (1 - self.current, count.min(MOST_CORNERS));
    }
}
