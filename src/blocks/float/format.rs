//! The layouts of floating-point numbers.

use crate::base::choice::choice;

choice! {
    /// A binary floating-point format: a sign, a biased exponent and a fraction.
    pub enum Format {
        /// IEEE 754 binary64.
        Fp64 = "fp64",
        /// IEEE 754 binary32.
        Fp32 = "fp32",
        /// IEEE 754 binary16.
        Fp16 = "fp16",
        /// bfloat16: the top half of a binary32.
        Bf16 = "bf16",
        /// OCP 8-bit E5M2: the top half of a binary16.
        E5m2 = "e5m2",
        /// OCP 8-bit E4M3. It has no infinities, and is NaN only when exponent and fraction are all ones.
        E4m3 = "e4m3",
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
        1 + self.exponent_bits() + self.fraction_bits()
    }

    /// The width of the exponent field.
    pub fn exponent_bits(self) -> usize {
        match self {
            Self::Fp64 => 11,
            Self::Fp32 | Self::Bf16 => 8,
            Self::Fp16 | Self::E5m2 => 5,
            Self::E4m3 => 4,
        }
    }

    /// The width of the fraction field, without the hidden bit.
    pub fn fraction_bits(self) -> usize {
        match self {
            Self::Fp64 => 52,
            Self::Fp32 => 23,
            Self::Fp16 => 10,
            Self::Bf16 => 7,
            Self::E5m2 => 2,
            Self::E4m3 => 3,
        }
    }

    pub(crate) fn significand_bits(self) -> usize {
        self.fraction_bits() + 1
    }

    pub(crate) fn bias(self) -> usize {
        (1 << (self.exponent_bits() - 1)) - 1
    }

    pub(crate) fn has_infinity(self) -> bool {
        self != Self::E4m3
    }

    /// The exponent field of the largest finite number.
    pub(crate) fn top_exponent(self) -> usize {
        (1 << self.exponent_bits()) - 1 - usize::from(self.has_infinity())
    }

    pub(crate) fn sign_bit(self) -> u64 {
        1 << (self.bits() - 1)
    }

    /// The first code past the finite numbers: positive infinity, or NaN where there is none.
    pub(crate) fn beyond_finite(self) -> u64 {
        let fraction = if self.has_infinity() { (1 << self.fraction_bits()) - 1 } else { 0 };
        self.sign_bit() - 1 - fraction
    }

    /// The one NaN that arithmetic gives: positive, quiet, and with no payload.
    pub(crate) fn nan(self) -> u64 {
        self.beyond_finite() | 1 << (self.fraction_bits() - 1)
    }
}
