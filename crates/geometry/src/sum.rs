//! Adding up many terms, most of which cancel.

/// A sum that keeps what each addition rounds away, so that the order of its terms hardly matters.
#[derive(Clone, Copy, Default)]
pub struct CompensatedSum {
    rounded: f64,
    lost: f64,
}

impl CompensatedSum {
    #[inline]
    pub fn add(&mut self, term: f64) {
        let sum = self.rounded + term;
        let taken = sum - self.rounded;
        self.lost += (self.rounded - (sum - taken)) + (term - taken);
        self.rounded = sum;
    }

    #[inline]
    pub fn total(self) -> f64 {
        self.rounded + self.lost
    }
}
