//! The layouts of numbers.

use crate::base::choice::{Choice, choice};

/// A binary number format: floating point, with a sign, a biased exponent and a fraction; or an
/// integer in two's complement.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// IEEE 754 binary64.
    #[default]
    Fp64,
    /// IEEE 754 binary32.
    Fp32,
    /// IEEE 754 binary16.
    Fp16,
    /// bfloat16: the top half of a binary32.
    Bf16,
    /// OCP 8-bit E5M2: the top half of a binary16.
    E5m2,
    /// OCP 8-bit E4M3. It has no infinities, and is NaN only when exponent and fraction are all ones.
    E4m3,
    /// OCP 4-bit E2M1. All its numbers are finite, and the largest is 6.
    E2m1,
    /// Integers from −128 to 127.
    Int8,
    /// Integers from −8 to 7.
    Int4,
    /// The sums of the integer formats. It is never the format of a factor.
    Int32,
}

/// Users choose among the formats of factors.
impl Choice for Format {
    const ALL: &'static [Self] = &[
        Self::Fp64,
        Self::Fp32,
        Self::Fp16,
        Self::Bf16,
        Self::E5m2,
        Self::E4m3,
        Self::E2m1,
        Self::Int8,
        Self::Int4,
    ];

    fn name(self) -> &'static str {
        match self {
            Self::Fp64 => "fp64",
            Self::Fp32 => "fp32",
            Self::Fp16 => "fp16",
            Self::Bf16 => "bf16",
            Self::E5m2 => "e5m2",
            Self::E4m3 => "e4m3",
            Self::E2m1 => "e2m1",
            Self::Int8 => "int8",
            Self::Int4 => "int4",
            Self::Int32 => "int32",
        }
    }
}

impl std::fmt::Display for Format {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.name())
    }
}

choice! {
    /// What becomes of numbers below the smallest normal one.
    pub enum Subnormals {
        /// Gradual underflow, as in IEEE 754.
        Keep = "keep",
        /// A subnormal input, or a result that rounds to one, is a zero of the same sign.
        Flush = "flush",
    }
}

impl Format {
    /// The width of a number.
    pub fn bits(self) -> usize {
        match self {
            Self::Int32 => 32,
            Self::Int8 => 8,
            Self::Int4 => 4,
            _ => 1 + self.exponent_bits() + self.fraction_bits(),
        }
    }

    /// The width of the exponent field; 0 for an integer.
    pub fn exponent_bits(self) -> usize {
        match self {
            Self::Fp64 => 11,
            Self::Fp32 | Self::Bf16 => 8,
            Self::Fp16 | Self::E5m2 => 5,
            Self::E4m3 => 4,
            Self::E2m1 => 2,
            Self::Int8 | Self::Int4 | Self::Int32 => 0,
        }
    }

    /// The width of the fraction field, without the hidden bit; 0 for an integer.
    pub fn fraction_bits(self) -> usize {
        match self {
            Self::Fp64 => 52,
            Self::Fp32 => 23,
            Self::Fp16 => 10,
            Self::Bf16 => 7,
            Self::E5m2 => 2,
            Self::E4m3 => 3,
            Self::E2m1 => 1,
            Self::Int8 | Self::Int4 | Self::Int32 => 0,
        }
    }

    pub(crate) fn is_integer(self) -> bool {
        self.exponent_bits() == 0
    }

    /// An integer's significand is its magnitude.
    pub(crate) fn significand_bits(self) -> usize {
        if self.is_integer() { self.bits() } else { self.fraction_bits() + 1 }
    }

    pub(crate) fn bias(self) -> usize {
        (1 << self.exponent_bits().saturating_sub(1)) - 1
    }

    pub(crate) fn has_infinity(self) -> bool {
        self.has_nan() && self != Self::E4m3
    }

    pub(crate) fn has_nan(self) -> bool {
        !self.is_integer() && self != Self::E2m1
    }

    /// The exponent field of the smallest normal number.
    pub(crate) fn bottom_exponent(self) -> usize {
        usize::from(!self.is_integer())
    }

    /// The exponent field of the largest finite number.
    pub(crate) fn top_exponent(self) -> usize {
        (1 << self.exponent_bits()) - 1 - usize::from(self.has_infinity())
    }

    pub(crate) fn sign_bit(self) -> u64 {
        1 << (self.bits() - 1)
    }

    /// The first code past the positive finite numbers: infinity, or NaN where there is only that.
    pub(crate) fn beyond_finite(self) -> u64 {
        let specials = if self.has_infinity() { 1 << self.fraction_bits() } else { 1 };
        self.sign_bit() - if self.has_nan() { specials } else { 0 }
    }

    /// The finite number that is furthest from zero on one side.
    pub(crate) fn largest(self, negative: bool) -> u64 {
        match self.is_integer() {
            true => self.sign_bit() - u64::from(!negative),
            false => (self.beyond_finite() - 1) | self.zero(negative),
        }
    }

    pub(crate) fn zero(self, negative: bool) -> u64 {
        if negative && !self.is_integer() { self.sign_bit() } else { 0 }
    }

    /// The one NaN that arithmetic gives: positive, quiet, and with no payload. A format without
    /// one gives 0.
    pub(crate) fn nan(self) -> u64 {
        if self.has_nan() { self.beyond_finite() | 1 << (self.fraction_bits() - 1) } else { 0 }
    }
}
