//! The products, in big integers.

use num_bigint::BigInt;

use super::Multiplier;
use crate::netlist::Bits;

impl Multiplier {
    /// The `result` for these inputs. A mode past the last acts as the last, and `independent`
    /// counts only if the core has it.
    pub fn model(
        &self,
        mode: usize,
        independent: bool,
        x: impl Into<Bits>,
        y: impl Into<Bits>,
    ) -> Bits {
        let (level, independent) = (mode.min(self.levels), independent && self.independent);
        let (x, y, side, bits) = (x.into(), y.into(), 1 << level, self.width >> level);
        let element = |word: &Bits, index: usize| self.value(&word.slice(index * bits, bits));
        let result = |j: usize| match independent {
            true => element(&x, j) * element(&y, j),
            false => (0..side).map(|i| element(&x, i) * element(&y, j * side + i)).sum(),
        };
        let (count, width) = self.fields(level, independent);
        let field = |value: BigInt| Bits::from_fn(width, |i| value.bit(i as u64));
        Bits::concat((0..count).map(result).map(field)).resize(self.result_bits())
    }

    pub(super) fn value(&self, bits: &Bits) -> BigInt {
        let wrap = u8::from(self.signed && bits.is_negative());
        BigInt::from(bits.to_big()) - (BigInt::from(wrap) << bits.width())
    }
}
