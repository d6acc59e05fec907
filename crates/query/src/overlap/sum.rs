//! Adding up heights, most of which cancel.

/// A sum that keeps what each addition rounds away.
#[derive(Default)]
pub struct Sum {
    rounded: f64,
    lost: f64,
    magnitude: f64,
}

impl Sum {
    #[inline]
    pub fn add(&mut self, term: f64) {
        let sum = self.rounded + term;
        let taken = sum - self.rounded;
        self.lost += (self.rounded - (sum - taken)) + (term - taken);
        (self.rounded, self.magnitude) = (sum, self.magnitude + term.abs());
    }

    /// 0 unless it is more than the rounding of its terms could make.
    pub fn beyond_rounding(&self) -> f64 {
        let total = self.rounded + self.lost;
        if total > 16.0 * f64::EPSILON * self.magnitude { total } else { 0.0 }
    }
}
