//! The numbers that programs add and compare.

use super::{Bit, field};
use crate::{Error, Result};

/// The columns of the deepest memory.
const MOST_COLUMNS: usize = 4096;

/// A whole number at the same place in every word. It has eight bits in each column, and starts
/// with its lowest, so the bytes of `to_le_bytes` load it. It needs `byte_bits` of 8 or more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    col: usize,
    bits: usize,
    signed: bool,
}

impl Field {
    /// A number from 0 up, of `bits` bits from column `col`.
    ///
    /// # Errors
    /// If it has no bits, or ends beyond the deepest memory.
    pub fn unsigned(col: usize, bits: usize) -> Result<Self> {
        if bits == 0 || col.saturating_add(bits.div_ceil(8)) > MOST_COLUMNS {
            let cause = format!("no memory has a field of {bits} bits at column {col}");
            let help = format!("give it at least one bit, within {MOST_COLUMNS} columns");
            return Err(Error::input(cause).with_help(help));
        }
        Ok(Self { col, bits, signed: false })
    }

    /// The same in two's complement.
    ///
    /// # Errors
    /// As for [`unsigned`](Self::unsigned).
    pub fn signed(col: usize, bits: usize) -> Result<Self> {
        Ok(Self { signed: true, ..Self::unsigned(col, bits)? })
    }

    pub(super) fn bits(self) -> Vec<Bit> {
        field(self.col, self.bits)
    }
}

/// A binary digit of an operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Digit {
    Stored(Bit),
    Constant(bool),
}

/// A [`Field`], or an `i64` that is the same for every word. Both convert into it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Operand {
    /// In two's complement, from the lowest to the sign.
    digits: Vec<Digit>,
}

impl Operand {
    fn new(digits: impl Iterator<Item = Digit>, signed: bool) -> Self {
        Self { digits: digits.chain((!signed).then_some(Digit::Constant(false))).collect() }
    }

    /// The number in `bits`, the lowest first.
    pub(crate) fn stored(bits: &[Bit], signed: bool) -> Self {
        Self::new(bits.iter().copied().map(Digit::Stored), signed)
    }

    /// The number in `bytes`, the lowest first.
    pub(crate) fn constant(bytes: &[u8], signed: bool) -> Self {
        let digit = |i: usize| Digit::Constant(bytes[i / 8] >> (i % 8) & 1 == 1);
        let mut own = Self::new((0..8 * bytes.len()).map(digit), signed);
        while matches!(own.digits[..], [.., below, sign] if below == sign) {
            own.digits.pop();
        }
        own
    }

    /// `value` in the words that have `flag` set, and 0 in the others.
    pub(super) fn gated(value: u16, flag: Bit) -> Self {
        let digit =
            |i| if value >> i & 1 == 1_u16 { Digit::Stored(flag) } else { Digit::Constant(false) };
        Self::new((0..u16::BITS).map(digit), false)
    }

    pub(super) fn len(&self) -> usize {
        self.digits.len()
    }

    /// Above its last digit, a number repeats its sign.
    pub(super) fn digit(&self, place: usize) -> Digit {
        self.digits[place.min(self.len() - 1)]
    }

    pub(super) fn reads(&self, bit: Bit) -> bool {
        self.digits.contains(&Digit::Stored(bit))
    }
}

impl From<Field> for Operand {
    fn from(field: Field) -> Self {
        Self::stored(&field.bits(), field.signed)
    }
}

impl From<i64> for Operand {
    fn from(value: i64) -> Self {
        Self::constant(&value.to_le_bytes(), true)
    }
}

/// The stored bits of the words in which these digits have these values; `None` if no word can.
pub(super) fn pattern(digits: &[(Digit, bool)]) -> Option<Vec<(Bit, bool)>> {
    let mut bits = Vec::new();
    for &(digit, value) in digits {
        match digit {
            Digit::Constant(own) if own == value => {}
            Digit::Stored(bit) if !bits.contains(&(bit, !value)) => bits.push((bit, value)),
            _ => return None,
        }
    }
    Some(bits)
}
