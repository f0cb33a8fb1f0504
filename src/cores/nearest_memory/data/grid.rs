//! Quantising: the evenly spaced numbers for which a core's words stand.

/// What is known of all the numbers of a run.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extent {
    pub least: f64,
    pub greatest: f64,
    pub is_whole: bool,
}

impl Default for Extent {
    fn default() -> Self {
        Self { least: f64::INFINITY, greatest: f64::NEG_INFINITY, is_whole: true }
    }
}

impl Extent {
    pub fn include(&mut self, number: f64) {
        (self.least, self.greatest) = (self.least.min(number), self.greatest.max(number));
        self.is_whole &= number.fract() == 0.0;
    }

    /// Whether all are whole numbers from 0 up.
    pub fn is_natural(&self) -> bool {
        self.is_whole && self.least >= 0.0
    }
}

/// The word w stands for `offset` + w × `step`. All dimensions share the step, so distances keep
/// their proportions.
#[derive(Debug)]
pub(super) struct Grid {
    pub offset: f64,
    pub step: f64,
    /// Every number lies on the grid, whose step is 1.
    pub is_exact: bool,
    greatest_error: f64,
    squared_errors: f64,
    rounded: u64,
}

impl Grid {
    /// Whole numbers stay exact if words of `bits` can hold them. Any others are spread over all the
    /// values of such a word.
    pub fn new(extent: Extent, bits: usize) -> Self {
        let offset = if extent.is_natural() { 0.0 } else { extent.least };
        let span = extent.greatest - offset;
        let is_exact = extent.is_whole && span < f64::from(1 << bits);
        let step = span / f64::from((1 << bits) - 1);
        let step = if is_exact || step == 0.0 { 1.0 } else { step };
        Self { offset, step, is_exact, greatest_error: 0.0, squared_errors: 0.0, rounded: 0 }
    }

    pub fn word(&self, number: f64) -> u16 {
        ((number - self.offset) / self.step).round() as u16
    }

    /// Counts `numbers` in the [`errors`](Self::errors).
    pub fn measure(&mut self, numbers: &[f64]) {
        for &number in numbers {
            let error = (number - self.offset - f64::from(self.word(number)) * self.step).abs();
            self.greatest_error = self.greatest_error.max(error);
            self.squared_errors += error * error;
        }
        self.rounded += numbers.len() as u64;
    }

    /// The greatest difference between a number and what its word stands for, and their root mean
    /// square.
    pub fn errors(&self) -> [f64; 2] {
        [self.greatest_error, (self.squared_errors / self.rounded as f64).sqrt()]
    }
}
