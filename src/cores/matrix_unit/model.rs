//! What a dot product gives, defined on values alone.

use num_bigint::{BigInt, BigUint};

use super::{Flag, Window};
use crate::blocks::float::microscaling::{BLOCK, SCALE_NAN, SCALE_ONE};
use crate::blocks::float::number::{Class, signed};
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

/// `a`, or a column of `B`.
#[derive(Clone, Debug)]
pub(crate) struct Operand {
    pub elements: Vec<u64>,
    /// For each block. Those that are missing are 1.
    pub scales: Vec<u8>,
}

impl From<Vec<u64>> for Operand {
    fn from(elements: Vec<u64>) -> Self {
        Self { elements, scales: Vec::new() }
    }
}

impl Operand {
    pub fn scale(&self, block: usize) -> u8 {
        self.scales.get(block).copied().unwrap_or(SCALE_ONE)
    }
}

/// A finite term: `magnitude × 2^unit`.
struct Term {
    negative: bool,
    magnitude: u128,
    unit: i64,
    nominal_exponent: i64,
}

impl Term {
    /// As a multiple of `2^unit`, which is no more than its own unit.
    fn in_units_of(&self, unit: i64) -> BigInt {
        signed(self.negative, BigUint::from(self.magnitude) << (self.unit - unit))
    }

    /// As a multiple of `2^unit`, which is odd if that loses anything; and whether it does.
    fn rounded_to_odd(&self, unit: i64) -> (i128, bool) {
        let excess = unit - self.unit;
        let (left, right) = ((-excess).max(0), excess.clamp(0, 127));
        let cut = i64::from(self.magnitude.trailing_zeros()) < right;
        let kept = (self.magnitude << left >> right | u128::from(cut)) as i128;
        (if self.negative { -kept } else { kept }, cut)
    }
}

impl Arithmetic {
    /// `a · b + c`, all as bit patterns.
    pub fn dot(&self, a: &[u64], b: &[u64], c: u64) -> (u64, Flags) {
        self.scaled_dot(&a.to_vec().into(), &b.to_vec().into(), c)
    }

    /// The same with the scales of the blocks.
    pub fn scaled_dot(&self, a: &Operand, b: &Operand, c: u64) -> (u64, Flags) {
        let pairs = a.elements.iter().copied().zip(b.elements.iter().copied());
        if self.output.is_integer() {
            return self.integer_dot(pairs, c);
        }
        let scale = |i: usize| {
            let unbiased = |of: &Operand| i64::from(of.scale(i / BLOCK)) - i64::from(SCALE_ONE);
            unbiased(a) + unbiased(b)
        };
        let products = pairs.enumerate().map(|(i, (x, y))| (self.input, x, y, scale(i)));
        let one = (self.output.bias() as u64) << self.output.fraction_bits();
        let (mut terms, mut infinities) = (Vec::with_capacity(a.elements.len() + 1), [false; 2]);
        let mut nan = a.scales.contains(&SCALE_NAN) || b.scales.contains(&SCALE_NAN);
        let mut invalid = false;
        for (format, x, y, scale) in products.chain([(self.output, c, one, 0)]) {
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
                    unit: x_exponent + y_exponent + scale - 2 * format.block_fraction_bits() as i64,
                    nominal_exponent: x_exponent + y_exponent + scale,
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

    fn integer_dot(&self, pairs: impl Iterator<Item = (u64, u64)>, c: u64) -> (u64, Flags) {
        let products = pairs.map(|(x, y)| self.input.whole(x) * self.input.whole(y));
        let sum = products.sum::<i64>() + self.output.whole(c);
        let bits = self.output.wrap(sum);
        (bits, Flags { overflow: self.output.whole(bits) != sum, ..Flags::default() })
    }

    pub fn flush(&self, format: Format, bits: u64) -> u64 {
        let flushed = self.subnormals == Subnormals::Flush && format.is_subnormal(bits);
        if flushed { format.zero(format.is_negative(bits)) } else { bits }
    }

    fn sum(&self, terms: &[Term]) -> (u64, Flags) {
        let nonzero = || terms.iter().filter(|term| term.magnitude != 0);
        let Some(largest) = nonzero().map(|term| term.nominal_exponent).max() else {
            return (self.output.zero(terms.iter().all(|term| term.negative)), Flags::default());
        };
        let (input, output) =
            (self.input.block_fraction_bits() as i64, self.output.fraction_bits() as i64);
        let unit = match self.window {
            Window::Fused => largest - (2 * input).max(output) - 3,
            Window::Narrow => largest - output - 8,
            Window::Exact => nonzero().map(|term| term.unit).min().unwrap_or(0),
        };
        let (sum, any_cut) = match self.window {
            Window::Exact => (nonzero().map(|term| term.in_units_of(unit)).sum(), false),
            _ => {
                let kept = nonzero().map(|term| term.rounded_to_odd(unit));
                let (sum, cut) = kept.fold((0, false), |(sum, any), (x, cut)| (sum + x, any | cut));
                (BigInt::from(sum), cut)
            }
        };
        let rounded = self.output.round(&sum, unit);
        let bits = self.flush(self.output, rounded.bits);
        let inexact = any_cut || rounded.inexact || bits != rounded.bits;
        (bits, Flags { invalid: false, overflow: rounded.overflow, inexact })
    }
}
