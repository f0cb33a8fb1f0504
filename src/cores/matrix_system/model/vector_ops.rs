//! What `maximum`, `minimum` and `convert` give for one number, defined on values alone.

use num_bigint::BigUint;

use crate::blocks::float::Format;
use crate::blocks::float::number::{Class, signed};
use crate::cores::matrix_system::command::FACTOR;
use crate::cores::matrix_unit::{Arithmetic, Flags};

fn is_signalling(format: Format, bits: u64) -> bool {
    format.classify(bits) == Class::Nan { signalling: true }
}

impl Arithmetic {
    pub(super) fn extremum(&self, a: u64, c: u64, minimum: bool) -> (u64, Flags) {
        let format = self.output;
        let [a, c] = [a, c].map(|bits| self.flush(format, bits));
        let (x, y) = (format.decode(a), format.decode(c));
        if x.is_nan() || y.is_nan() {
            let invalid = is_signalling(format, a) || is_signalling(format, c);
            return (format.nan(), Flags { invalid, ..Flags::default() });
        }
        (if x.total_cmp(&y).is_lt() == minimum { a } else { c }, Flags::default())
    }

    /// `c × factor` in the input format, whose elements have `fraction_bits`.
    pub(super) fn convert(&self, c: u64, factor: u64, fraction_bits: usize) -> (u64, Flags) {
        let (from, to) = (self.output, self.input);
        let (c, factor) = (self.flush(from, c), self.flush(FACTOR, factor));
        let negative = from.is_negative(c) != FACTOR.is_negative(factor);
        let saturated =
            (to.largest(negative), Flags { invalid: false, overflow: true, inexact: true });
        let (x, y) = (from.decode(c), FACTOR.decode(factor));
        if (x * y).is_nan() {
            let is_undefined = !x.is_nan() && !y.is_nan();
            let signals = is_signalling(from, c) || is_signalling(FACTOR, factor);
            let invalid = is_undefined || signals || !to.has_nan();
            return (to.nan(), Flags { invalid, ..Flags::default() });
        }
        let (
            Class::Finite { significand: x, exponent: x_exponent },
            Class::Finite { significand: y, exponent: y_exponent },
        ) = (from.classify(c), FACTOR.classify(factor))
        else {
            return saturated;
        };
        if x == 0 || y == 0 {
            return (to.zero(negative), Flags::default());
        }
        let places = from.fraction_bits() + FACTOR.fraction_bits() + to.fraction_bits();
        let unit = x_exponent + y_exponent + fraction_bits as i64 - places as i64;
        let rounded = to.round(&signed(negative, BigUint::from(x) * y), unit);
        let bits = self.flush(to, rounded.bits);
        let inexact = rounded.inexact || bits != rounded.bits;
        if rounded.overflow { saturated } else { (bits, Flags { inexact, ..Flags::default() }) }
    }
}
