//! Between a table's real numbers and the core's whole ones.

use super::DataGenerator;

/// The digits to which a range is kept, counted from the first of its span.
const DIGITS: i32 = 6;

/// The values of one column: `low` to `high`, in units of ten to the power `exponent`. Whole numbers
/// make a saved range exactly the one that was trained with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Range {
    pub low: i64,
    pub high: i64,
    pub exponent: i32,
}

impl Range {
    pub const MOST_EXPONENT: i32 = 300;

    /// The range that covers `low` to `high`, which are finite.
    pub fn covering(low: f64, high: f64) -> Self {
        // A span that is tiny beside the values still has to fit 64 bits.
        let span = (high - low).max(low.abs().max(high.abs()) * 1e-9);
        let exponent = if span > 0.0 { span.log10().floor() as i32 + 1 - DIGITS } else { 0 };
        let exponent = exponent.clamp(-Self::MOST_EXPONENT, Self::MOST_EXPONENT);
        let units = |value: f64| (value / 10_f64.powi(exponent)).round() as i64;
        Self { low: units(low), high: units(high), exponent }
    }

    fn span(self) -> f64 {
        self.high as f64 - self.low as f64
    }

    /// The nearest component, and whether `value` lies beyond the range.
    pub fn encode(self, core: &DataGenerator, value: f64) -> (u32, bool) {
        let (top, offset) = (top(core), value / 10_f64.powi(self.exponent) - self.low as f64);
        let code = if self.high == self.low { 0.0 } else { (offset / self.span() * top).round() };
        (code.clamp(0.0, top) as u32, !(0.0..=top).contains(&code))
    }

    pub fn decode(self, core: &DataGenerator, component: u32) -> f64 {
        let units = (self.low as f64 + f64::from(component) / top(core) * self.span()).round();
        // Dividing by a power of ten gives the shortest decimal, which multiplying does not.
        let power = 10_f64.powi(self.exponent.abs());
        if self.exponent < 0 { units / power } else { units * power }
    }
}

fn top(core: &DataGenerator) -> f64 {
    f64::from((1_u32 << core.data_width) - 1)
}

/// What a run with `--scale` has fitted to its table.
#[derive(Clone, Debug)]
pub(super) struct Scaling {
    pub width_log2: usize,
    /// For each component, the inputs first.
    pub ranges: Vec<Range>,
}

impl Scaling {
    /// The components for `values`, and whether any was beyond its range.
    pub fn encode(&self, core: &DataGenerator, values: &[f64]) -> (Vec<u32>, bool) {
        let encoded = self.ranges.iter().zip(values).map(|(range, &it)| range.encode(core, it));
        let (components, beyond): (Vec<u32>, Vec<bool>) = encoded.unzip();
        (components, beyond.contains(&true))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ends_of_a_range_are_the_ends_of_the_core() {
        let core = &DataGenerator::builder().build().unwrap();
        for (low, high) in [(-0.107, 0.111), (25.0, 346.0), (1e-30, 3e-30), (1e12, 1e12 + 5000.0)] {
            let range = Range::covering(low, high);
            let codes = [low, high, 2.0 * high - low].map(|value| range.encode(core, value));
            assert_eq!(codes, [(0, false), (255, false), (255, true)]);
            assert!((range.decode(core, 255) - high).abs() <= 1e-5 * (high - low));
        }
        assert_eq!(Range::covering(7.5, 7.5).decode(core, 100), 7.5);
    }
}
