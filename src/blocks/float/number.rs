//! Numbers in software, as big integers.

use num_bigint::{BigInt, BigUint, Sign};

use super::Format;

/// The meaning of a bit pattern, apart from its sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    /// `significand × 2^(exponent − fraction bits)`. A subnormal number has the smallest normal exponent.
    Finite {
        significand: u64,
        exponent: i64,
    },
    Infinite,
    Nan {
        signalling: bool,
    },
}

/// A number rounded to a format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Rounded {
    pub bits: u64,
    pub overflow: bool,
    pub inexact: bool,
}

impl Format {
    pub(crate) fn is_negative(self, bits: u64) -> bool {
        bits & self.sign_bit() != 0
    }

    pub(crate) fn is_subnormal(self, bits: u64) -> bool {
        (1..1 << self.fraction_bits()).contains(&(bits % self.sign_bit()))
    }

    pub(crate) fn classify(self, bits: u64) -> Class {
        let (magnitude, hidden) = (bits % self.sign_bit(), 1 << self.fraction_bits());
        if self.is_integer() {
            return Class::Finite { significand: self.whole(bits).unsigned_abs(), exponent: 0 };
        }
        if magnitude == self.beyond_finite() && self.has_infinity() {
            return Class::Infinite;
        }
        if magnitude >= self.beyond_finite() {
            return Class::Nan { signalling: magnitude & (hidden / 2) == 0 };
        }
        let (field, fraction) = (magnitude / hidden, magnitude % hidden);
        let significand = if field == 0 { fraction } else { hidden + fraction };
        Class::Finite { significand, exponent: field.max(1) as i64 - self.bias() as i64 }
    }

    /// Infinity; failing that NaN, and failing that the largest number.
    pub(crate) fn infinity(self, negative: bool) -> u64 {
        match self.has_nan() {
            true => self.beyond_finite() | self.zero(negative && self.has_infinity()),
            false => self.largest(negative),
        }
    }

    /// The value of an integer's `bits`.
    pub(crate) fn whole(self, bits: u64) -> i64 {
        let unused = 64 - self.bits();
        (bits << unused) as i64 >> unused
    }

    /// The low bits of `value`, as an integer of this format.
    pub(crate) fn wrap(self, value: i64) -> u64 {
        value as u64 % (2 * self.sign_bit())
    }

    /// `value × 2^unit` to the nearest number, ties to even.
    pub(crate) fn round(self, value: &BigInt, unit: i64) -> Rounded {
        let (negative, magnitude) = (value.sign() == Sign::Minus, value.magnitude());
        if value.sign() == Sign::NoSign {
            return Rounded { bits: 0, overflow: false, inexact: false };
        }
        let lowest = self.bottom_exponent() as i64 - self.bias() as i64;
        let leading = unit + magnitude.bits() as i64 - 1;
        let exponent = if self.is_integer() { lowest } else { leading.max(lowest) };
        let excess = exponent - self.fraction_bits() as i64 - unit;
        let (mut steps, inexact) = shift_right(magnitude, excess);
        if inexact {
            let (halves, past_half) = shift_right(magnitude, excess - 1);
            steps += u8::from(halves.bit(0) && (past_half || steps.bit(0)));
        }
        // Codes are in the order of their values, so a carry moves on to the next exponent.
        let code = steps + (BigUint::from((exponent - lowest) as u64) << self.fraction_bits());
        let limit = self.beyond_finite() + u64::from(negative && self.is_integer());
        match u64::try_from(code).ok().filter(|&code| code < limit) {
            Some(code) if negative && self.is_integer() => {
                Rounded { bits: self.wrap(-(code as i64)), overflow: false, inexact }
            }
            Some(code) => Rounded { bits: code | self.zero(negative), overflow: false, inexact },
            None => Rounded { bits: self.infinity(negative), overflow: true, inexact: true },
        }
    }

    /// The bits of the number nearest to `value`, ties to even. Too large a value gives infinity,
    /// or NaN in [`E4m3`](Self::E4m3). A format that has neither saturates, and takes NaN as 0.
    pub fn encode(self, value: f64) -> u64 {
        let negative = value.is_sign_negative();
        match Self::Fp64.classify(value.to_bits()) {
            Class::Nan { .. } => self.nan(),
            Class::Infinite => self.infinity(negative),
            Class::Finite { significand: 0, .. } => self.zero(negative),
            Class::Finite { significand, exponent } => {
                self.round(&signed(negative, significand.into()), exponent - 52).bits
            }
        }
    }

    /// As [`encode`](Self::encode), but too large a value gives the largest finite number.
    pub(crate) fn encode_saturating(self, value: f64) -> u64 {
        let [low, high] = [true, false].map(|negative| self.decode(self.largest(negative)));
        self.encode(value.clamp(low, high))
    }

    /// The value of the low [`bits`](Self::bits) of `bits`. It is exact.
    pub fn decode(self, bits: u64) -> f64 {
        let magnitude = match self.classify(bits) {
            Class::Nan { .. } => return f64::NAN,
            Class::Infinite => f64::INFINITY,
            Class::Finite { significand, exponent } => {
                let power = f64::from_bits(((exponent + 1023) as u64) << 52);
                significand as f64 / (1u64 << self.fraction_bits()) as f64 * power
            }
        };
        if self.is_negative(bits) { -magnitude } else { magnitude }
    }
}

pub(crate) fn signed(negative: bool, magnitude: BigUint) -> BigInt {
    BigInt::from_biguint(if negative { Sign::Minus } else { Sign::Plus }, magnitude)
}

/// `value × 2^−places` rounded down, and whether that changed it. `places` may be negative.
pub(crate) fn shift_right(value: &BigUint, places: i64) -> (BigUint, bool) {
    match u64::try_from(places) {
        Ok(places) => (value >> places, value.trailing_zeros().is_some_and(|zeros| zeros < places)),
        Err(_) => (value << places.unsigned_abs(), false),
    }
}
