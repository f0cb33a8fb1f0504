//! What a dot product gives, defined on values alone.

use num_bigint::{BigInt, BigUint};

use super::{Flag, Window};
use crate::blocks::float::number::{Class, shift_right, signed};
use crate::blocks::float::{Format, Subnormals};

/// The exceptions that one result raised.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Flags {
    /// An input was a signalling NaN, a product was ∞ × 0, or there were infinities of both signs.
    pub invalid: bool,
    /// The sum was finite and too large for the format.
    pub overflow: bool,
    /// A term was cut to the window, or rounding changed the sum. If not, the result is exact.
    pub inexact: bool,
}

impl Flags {
    /// As on the `flags` port.
    pub(crate) fn code(self) -> u64 {
        let bit = |raised: bool, flag: Flag| u64::from(raised) << flag as u32;
        bit(self.invalid, Flag::Invalid)
            | bit(self.overflow, Flag::Overflow)
            | bit(self.inexact, Flag::Inexact)
    }
}

/// The rules of one mode's arithmetic.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Arithmetic {
    pub input: Format,
    pub output: Format,
    pub window: Window,
    pub subnormals: Subnormals,
}

/// A finite term: `magnitude × 2^unit`.
struct Term {
    negative: bool,
    magnitude: u128,
    unit: i64,
    nominal_exponent: i64,
}

impl Arithmetic {
    /// `a · b + c`, all as bit patterns.
    pub fn dot(&self, a: &[u64], b: &[u64], c: u64) -> (u64, Flags) {
        let products = a.iter().zip(b).map(|(&a, &b)| (self.input, a, b));
        let one = (self.output.bias() as u64) << self.output.fraction_bits();
        let (mut terms, mut infinities) = (Vec::with_capacity(a.len() + 1), [false; 2]);
        let (mut nan, mut invalid) = (false, false);
        for (format, x, y) in products.chain([(self.output, c, one)]) {
            let negative = format.is_negative(x ^ y);
            let factors = [x, y].map(|bits| format.classify(self.flush(format, bits)));
            let has_zero =
                factors.iter().any(|f| matches!(f, Class::Finite { significand: 0, .. }));
            invalid |= factors.contains(&Class::Nan { signalling: true });
            match factors {
                [Class::Nan { .. }, _] | [_, Class::Nan { .. }] => nan = true,
                [Class::Infinite, _] | [_, Class::Infinite] if has_zero => invalid = true,
                [Class::Infinite, _] | [_, Class::Infinite] => {
                    infinities[usize::from(negative)] = true
                }
                [
                    Class::Finite { significand: x, exponent: x_exponent },
                    Class::Finite { significand: y, exponent: y_exponent },
                ] => terms.push(Term {
                    negative,
                    magnitude: u128::from(x) * u128::from(y),
                    unit: x_exponent + y_exponent - 2 * format.fraction_bits() as i64,
                    nominal_exponent: x_exponent + y_exponent,
                }),
            }
        }
        invalid |= infinities == [true, true];
        match infinities {
            _ if nan || invalid => (self.output.nan(), Flags { invalid, ..Flags::default() }),
            [false, false] => self.sum(&terms),
            [_, negative] => (self.output.infinity(negative), Flags::default()),
        }
    }

    fn flush(&self, format: Format, bits: u64) -> u64 {
        let flushed = self.subnormals == Subnormals::Flush && format.is_subnormal(bits);
        if flushed { format.zero(format.is_negative(bits)) } else { bits }
    }

    fn sum(&self, terms: &[Term]) -> (u64, Flags) {
        let nonzero = || terms.iter().filter(|term| term.magnitude != 0);
        let Some(largest) = nonzero().map(|term| term.nominal_exponent).max() else {
            return (self.output.zero(terms.iter().all(|term| term.negative)), Flags::default());
        };
        let (input, output) =
            (self.input.fraction_bits() as i64, self.output.fraction_bits() as i64);
        let unit = match self.window {
            Window::Fused => largest - (2 * input).max(output) - 3,
            Window::Narrow => largest - output - 8,
            Window::Exact => nonzero().map(|term| term.unit).min().unwrap_or(0),
        };
        let (mut sum, mut any_cut) = (BigInt::ZERO, false);
        for term in nonzero() {
            let (mut kept, cut) = shift_right(&BigUint::from(term.magnitude), unit - term.unit);
            if cut {
                kept.set_bit(0, true);
            }
            sum += signed(term.negative, kept);
            any_cut |= cut;
        }
        let rounded = self.output.round(&sum, unit);
        let bits = self.flush(self.output, rounded.bits);
        let inexact = any_cut || rounded.inexact || bits != rounded.bits;
        (bits, Flags { invalid: false, overflow: rounded.overflow, inexact })
    }
}
