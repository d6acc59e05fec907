//! Adding up heights, most of which cancel.

use st3d_geometry::CompensatedSum;

/// A sum that knows how large its terms were.
#[derive(Default)]
pub struct Sum {
    terms: CompensatedSum,
    magnitude: f64,
}

impl Sum {
    #[inline]
    pub fn add(&mut self, term: f64) {
        self.terms.add(term);
        self.magnitude += term.abs();
    }

    /// 0 unless it is more than the rounding of its terms could make.
    pub fn beyond_rounding(&self) -> f64 {
        let total = self.terms.total();
        if total > 16.0 * f64::EPSILON * self.magnitude { total } else { 0.0 }
    }
}
